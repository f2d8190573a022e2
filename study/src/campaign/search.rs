//! The search for the plant of a family that hurts a metric most.
//!
//! From each of the worst samples, a compass search moves over the family's unit cube. It needs no
//! derivatives, which a peak or a change of outcome does not have, and its trials run side by side.

use wavetank_engine::Outcome;
use wavetank_input::{InputError, Result};
use wavetank_scenarios::family::{Family, Plant};

use super::{Address, Cases, Plan, Row, ThreadPool};

/// How many of the worst samples it starts from.
const STARTS: usize = 4;
const FIRST_STRIDE: f64 = 0.25;
const LAST_STRIDE: f64 = 1e-3;
/// A distribution with tails has no worst member, so it is cut where a normal one is at three deviations.
const TAIL: f64 = 0.001_35;

/// What counts as worse.
#[derive(Clone, Copy, Debug)]
pub struct Harm {
    /// Among the plan's columns; without one, the growth rate of the closed loop.
    pub metric: Option<usize>,
    /// Whether a higher value is worse.
    pub is_upward: bool,
    /// Whether to pass over plants that do not complete, which are otherwise the worst of all.
    pub completed_only: bool,
}

impl Harm {
    /// What a case measured.
    pub fn value(self, row: &Row) -> f64 {
        self.metric.map_or(row.growth_rate, |metric| row.metrics[metric])
    }

    /// Which end of the metric is sought, in a word.
    pub fn direction(self) -> &'static str {
        if self.is_upward { "highest" } else { "lowest" }
    }

    /// Ordered so that worse is greater. `None` for a case that does not count.
    fn of(self, row: &Row) -> Option<(u8, f64)> {
        let value = self.value(row);
        match row.outcome {
            Outcome::Completed => {
                value.is_finite().then_some((0, if self.is_upward { value } else { -value }))
            }
            _ if self.completed_only => None,
            Outcome::Unstable => Some((2, row.growth_rate)),
            _ => Some((1, 0.0)),
        }
    }
}

/// A sample, and the worst plant found from it so far.
#[derive(Clone, Debug)]
pub struct Climber {
    /// The sample's results.
    pub sample: Row,
    /// The present plant's.
    pub row: Row,
    /// The sample's variant and realisation, which stay.
    pub address: Address,
    point: Vec<f64>,
    /// How far the point may go along each dimension.
    limits: Vec<(f64, f64)>,
    stride: f64,
}

impl Climber {
    fn new(plan: &Plan, sample: Row) -> Self {
        let address = plan.address(sample.case);
        let scenario = &plan.variants[address.variant].scenario;
        let family = &scenario.family;
        let point = family.sampling.point(&family.dimensions, scenario.seed, address.plant, plan.plants);
        let limits = family.dimensions.iter().zip(&point).map(|(dimension, &at)| match dimension.has_tails {
            true => (TAIL.min(at), (1.0 - TAIL).max(at)),
            false => (0.0, 1.0),
        });
        Self { row: sample.clone(), sample, address, limits: limits.collect(), point, stride: FIRST_STRIDE }
    }

    /// The present plant.
    pub fn plant(&self, plan: &Plan) -> Result<Plant> {
        match self.point.is_empty() {
            true => Cases::plant(plan, self.sample.case),
            false => family(plan, self.address).plant_at(&self.point),
        }
    }

    /// Each dimension, and where a stride either way along it leads.
    fn moves(&self) -> Vec<(usize, f64)> {
        let along = |dimension: usize| {
            let (at, (low, high)) = (self.point[dimension], self.limits[dimension]);
            let ends = [-self.stride, self.stride].map(|stride| (at + stride).clamp(low, high));
            ends.into_iter().filter(move |&end| end != at).map(move |end| (dimension, end))
        };
        (0..self.point.len()).flat_map(along).collect()
    }

    fn moved(&self, moves: &[(usize, f64)]) -> Vec<f64> {
        let mut point = self.point.clone();
        moves.iter().for_each(|&(dimension, to)| point[dimension] = to);
        point
    }
}

fn family(plan: &Plan, address: Address) -> &Family {
    &plan.variants[address.variant].scenario.family
}

/// Points of one variant's family, as cases.
struct Trials<'a> {
    plan: &'a Plan,
    address: Address,
    points: &'a [Vec<f64>],
}

impl Cases for Trials<'_> {
    fn address(&self, _case: u64) -> Address {
        self.address
    }

    fn plant(&self, case: u64) -> Result<Plant> {
        family(self.plan, self.address).plant_at(&self.points[case as usize])
    }
}

/// A search in progress.
pub struct Search<'s, 'a> {
    /// What is searched.
    pub plan: &'a Plan,
    /// The threads that run the cases.
    pub pool: &'s mut ThreadPool<'a>,
    /// What is sought.
    pub harm: Harm,
    /// Called with the size of each finished batch of cases.
    pub progress: &'s dyn Fn(usize),
}

impl Search<'_, '_> {
    /// Runs the cases `samples`, and climbs from the worst of them in at most `budget` more.
    /// `None` if it was interrupted.
    pub fn run(&mut self, samples: std::ops::Range<u64>, mut budget: usize) -> Result<Option<Climber>> {
        let (plan, harm) = (self.plan, self.harm);
        let worst_first = |a: &Row, b: &Row| harm.of(b).partial_cmp(&harm.of(a)).expect("no harm is NaN");
        let (mut worst, mut left) = (Vec::<Row>::new(), samples.end - samples.start);
        self.pool.run(plan, samples, &mut |rows| {
            (self.progress)(rows.len());
            left -= rows.len() as u64;
            worst.extend(rows.into_iter().filter(|row| harm.of(row).is_some()));
            worst.sort_by(worst_first);
            worst.truncate(STARTS);
            Ok(())
        })?;
        if left > 0 {
            return Ok(None);
        }
        let mut climbers: Vec<Climber> = worst.into_iter().map(|row| Climber::new(plan, row)).collect();
        // They take turns, so that the budget is shared.
        loop {
            let before = budget;
            for climber in climbers.iter_mut().filter(|climber| climber.stride >= LAST_STRIDE) {
                let moves = climber.moves();
                if !moves.is_empty() && moves.len() < budget {
                    let Some(spent) = self.climb(climber, &moves)? else { return Ok(None) };
                    budget -= spent;
                }
            }
            if budget == before {
                break;
            }
        }
        let found = climbers.into_iter().min_by(|a, b| worst_first(&a.row, &b.row));
        found.map(Some).ok_or_else(|| {
            InputError::new("no sample completed with this metric, so there is nowhere to start")
        })
    }

    /// Tries each move, and then all that did harm at once. Returns how many cases that took.
    fn climb(&mut self, climber: &mut Climber, moves: &[(usize, f64)]) -> Result<Option<usize>> {
        let harm = self.harm;
        let points: Vec<_> = moves.iter().map(|&one| climber.moved(&[one])).collect();
        let Some(rows) = self.evaluate(climber.address, &points)? else { return Ok(None) };
        let mut harmful: Vec<_> =
            moves.iter().copied().zip(rows).filter(|(_, row)| harm.of(row) > harm.of(&climber.row)).collect();
        harmful.sort_by(|a, b| harm.of(&a.1).partial_cmp(&harm.of(&b.1)).expect("no harm is NaN"));
        let together = climber.moved(&harmful.iter().map(|(step, _)| *step).collect::<Vec<_>>());
        let Some((best, row)) = harmful.pop() else {
            climber.stride /= 2.0;
            return Ok(Some(moves.len()));
        };
        (climber.point, climber.row) = (climber.moved(&[best]), row);
        if together == climber.point {
            return Ok(Some(moves.len()));
        }
        let Some(mut rows) = self.evaluate(climber.address, std::slice::from_ref(&together))? else {
            return Ok(None);
        };
        if let Some(row) = rows.pop().filter(|row| harm.of(row) > harm.of(&climber.row)) {
            (climber.point, climber.row) = (together, row);
        }
        Ok(Some(moves.len() + 1))
    }

    fn evaluate(&mut self, address: Address, points: &[Vec<f64>]) -> Result<Option<Vec<Row>>> {
        let mut all = Vec::new();
        self.pool.run(&Trials { plan: self.plan, address, points }, 0..points.len() as u64, &mut |rows| {
            (self.progress)(rows.len());
            all.extend(rows);
            Ok(())
        })?;
        Ok((all.len() == points.len()).then_some(all))
    }
}
