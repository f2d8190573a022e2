//! Sums up a campaign's rows as they pass, one variant at a time, so that memory does not grow with the cases.

use wavetank_engine::{Outcome, Verdict};
use wavetank_scenarios::scenario::Mishap;

use super::influence::{Influence, Moments};
use super::quantiles::Sketch;
use super::{Distribution, Plan, Row, Share};

/// The cases of one variant: one controller in one sea, at one point of the sweeps.
#[derive(Clone, Debug, Default)]
pub struct Group {
    /// An index into [`Plan::variants`].
    pub variant: usize,
    /// How many of its cases are counted here.
    pub cases: u64,
    repeats: u64,
    /// For each of [`Outcome::ALL`], how many cases ended so, and the first of them.
    outcomes: [(u64, u64); Outcome::ALL.len()],
    negative_power: u64,
    /// Cases whose plant is not passive.
    pub not_passive: u64,
    /// For each of [`Outcome::ALL`], how many of those ended so.
    not_passive_outcomes: [u64; Outcome::ALL.len()],
    /// Cases whose stability is known.
    pub analysed: u64,
    /// The highest growth rate of an unstable case, or zero if only limit cycles were found, and that case.
    pub least_stable: Option<(f64, u64)>,
    /// For each requirement, the cases that did not meet it.
    pub broken: Vec<u64>,
    /// For each requirement, what the cases that completed measured.
    pub required: Vec<Option<Distribution>>,
    /// In the order of the columns.
    pub metrics: Vec<Option<Distribution>>,
    /// For each trait, its influence on the mean power and on whether a case fails.
    pub influences: Vec<[Option<Influence>; 2]>,
}

impl Group {
    /// `count` of its cases.
    pub fn share(&self, count: u64) -> Share {
        Share { count, of: self.cases, repeats: self.repeats }
    }

    /// How many cases ended so.
    pub fn ended(&self, outcome: Outcome) -> u64 {
        self.outcomes[outcome as usize].0
    }

    /// The cases that ended so, out of those whose plant is passive, or out of the others.
    pub fn ended_among(&self, outcome: Outcome, is_passive: bool) -> Share {
        let (count, of) = (self.not_passive_outcomes[outcome as usize], self.not_passive);
        let (count, of) =
            if is_passive { (self.ended(outcome) - count, self.cases - of) } else { (count, of) };
        Share { count, of, repeats: self.repeats }
    }

    /// The first case that ended so.
    pub fn first(&self, outcome: Outcome) -> Option<u64> {
        let (count, first) = self.outcomes[outcome as usize];
        (count > 0).then_some(first)
    }

    /// Whether any of its cases could have shown a mishap. If none could, a count of zero means nothing.
    pub fn could_show(&self, mishap: Mishap) -> bool {
        match mishap {
            Mishap::Outcome(Outcome::Unstable) => self.analysed > 0,
            Mishap::NegativePower => self.ended(Outcome::Completed) > 0,
            _ => true,
        }
    }

    /// The cases that had a mishap.
    pub fn affected(&self, mishap: Mishap) -> Share {
        self.share(match mishap {
            Mishap::Outcome(outcome) => self.ended(outcome),
            Mishap::Incomplete => self.cases - self.ended(Outcome::Completed),
            Mishap::NegativePower => self.negative_power,
        })
    }

    /// The cases that count against a limit on a mishap: also those that could not be cleared of it.
    pub fn against(&self, mishap: Mishap) -> Share {
        let unknown = match mishap {
            Mishap::NegativePower => self.affected(Mishap::Incomplete).count,
            Mishap::Outcome(Outcome::Unstable) => self.cases - self.analysed,
            _ => 0,
        };
        self.share(self.affected(mishap).count + unknown)
    }
}

/// The groups so far.
pub struct Counts<'a> {
    plan: &'a Plan,
    closed: Vec<Group>,
    open: Option<Open>,
}

/// The group that rows are still coming for.
struct Open {
    group: Group,
    required: Vec<Sketch>,
    metrics: Vec<Sketch>,
    moments: Vec<[Moments; 2]>,
}

impl<'a> Counts<'a> {
    /// With no rows yet.
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, closed: Vec::new(), open: None }
    }

    /// Counts a row. They must come in order.
    pub fn add(&mut self, row: &Row) {
        let (plan, variant) = (self.plan, self.plan.address(row.case).variant);
        self.closed.extend(self.open.take_if(|open| open.group.variant != variant).map(Open::close));
        let Open { group, required, metrics, moments } =
            self.open.get_or_insert_with(|| Open::new(plan, variant));
        let power = row.metrics[Plan::MEAN_POWER];

        group.cases += 1;
        let (count, first) = &mut group.outcomes[row.outcome as usize];
        (*count, *first) = (*count + 1, if *count == 0 { row.case } else { *first });
        group.negative_power += u64::from(power < 0.0);
        group.not_passive += u64::from(!row.is_passive);
        group.not_passive_outcomes[row.outcome as usize] += u64::from(!row.is_passive);
        group.analysed += u64::from(row.verdict != Verdict::Unknown);
        if row.outcome == Outcome::Unstable
            && group.least_stable.is_none_or(|(rate, _)| row.growth_rate > rate)
        {
            group.least_stable = Some((row.growth_rate.max(0.0), row.case));
        }
        for (index, requirement) in plan.variants[variant].scenario.requirements.iter().enumerate() {
            group.broken[index] += u64::from(!requirement.is_met_by(row.required[index]));
            required[index].add(row.case, row.required[index]);
        }
        metrics.iter_mut().zip(&row.metrics).for_each(|(sketch, &value)| sketch.add(row.case, value));
        for ([on_power, on_failure], &value) in moments.iter_mut().zip(&row.traits) {
            on_power.add(value, power);
            on_failure.add(value, f64::from(!row.passed));
        }
    }

    /// Every group that has a row, in order.
    pub fn groups(mut self) -> Vec<Group> {
        self.closed.extend(self.open.map(Open::close));
        self.closed
    }
}

impl Open {
    fn new(plan: &Plan, variant: usize) -> Self {
        let requirements = plan.variants[variant].scenario.requirements.len();
        let repeats = if plan.plants > 1 { plan.realisations } else { 1 };
        Self {
            group: Group { variant, repeats, broken: vec![0; requirements], ..Group::default() },
            required: vec![Sketch::default(); requirements],
            metrics: vec![Sketch::default(); plan.columns.metrics.len()],
            moments: vec![Default::default(); plan.columns.traits.len()],
        }
    }

    fn close(self) -> Group {
        Group {
            required: self.required.iter().map(Sketch::distribution).collect(),
            metrics: self.metrics.iter().map(Sketch::distribution).collect(),
            influences: self.moments.iter().map(|pair| pair.each_ref().map(Moments::influence)).collect(),
            ..self.group
        }
    }
}
