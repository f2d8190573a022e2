//! The loop for small linear cases, side by side in vector lanes and in one sea.
//!
//! It does the arithmetic of [`super::Simulation`] in the same order, so the two agree to the last bit.
//! Each stretch of steps is first taken and then scored, since the registers cannot hold both jobs.

use std::sync::Arc;

use pulp::{Arch, Simd, WithSimd};
use wavetank_plant::lanes::{Bank, Feedback, MAX_STATES, Moment};
use wavetank_plant::sea::BLOCK;
use wavetank_plant::step::{Pack, WIDEST};

use super::waves::{ELEVATION, FIRST_EXCITATION};
use super::{Case, Driver, Outcome, RunResult, Stability, Timeline, Watch, bare, outcome};
use crate::scenario::{Closure, Scenario};
use crate::score::{Stepped, Surface, Tally};
use crate::signals::Quantity;

/// Steps between scorings: few enough that their history stays in the fastest cache.
const STRETCH: usize = BLOCK / 2;

/// A case to be run beside others.
pub struct Lane<'a> {
    /// It must [fit](fits).
    pub case: &'a Case<'a>,
    /// Of its loop.
    pub stability: Stability,
    /// In lockstep. Without one, the scenario's own feedback runs in the lanes too.
    pub driver: Option<&'a mut dyn Driver>,
}

/// Whether a scenario's cases can run here, if their plants are small enough.
pub fn suits(scenario: &Scenario, is_outside: bool) -> bool {
    let at_hand = |&column: &usize| {
        use Quantity::*;
        matches!(
            scenario.signals[column].quantity,
            Elevation | Position(_) | Velocity(_) | Excitation(_) | Pto(_)
        )
    };
    bare::is_bare(scenario)
        && (is_outside || scenario.controller.closure == Closure::Gains)
        && scenario.device().ptos() == [0]
        && scenario.device().coordinates.len() == 1
        && (!is_outside || scenario.link.sensors.iter().all(at_hand))
}

/// Whether a case can run here.
pub fn fits(case: &Case, is_outside: bool) -> bool {
    let model = &case.device_file.model;
    suits(case.scenario, is_outside) && model.states() <= MAX_STATES && model.feedthrough().is_none()
}

/// Whether two cases share their waves, their clock and the start of their score.
pub fn go_together(one: &Case, other: &Case) -> bool {
    let timing = |case: &Case| (case.scenario.clock, case.scenario.scoring.first_step);
    Arc::ptr_eq(&one.waves, &other.waves) && timing(one) == timing(other)
}

/// Runs cases that [go together](go_together), all with a driver or all without. A case that diverges
/// or whose driver fails has no result: running it alone finds the step at which that happened.
pub fn run(mut lanes: Vec<Lane>, watch: &Watch) -> Vec<Option<RunResult>> {
    let Some(first) = lanes.first().map(|lane| lane.case) else { return Vec::new() };
    let (waves, clock, first_scored) =
        (&first.waves, first.scenario.clock, first.scenario.scoring.first_step);
    let mut teams: Vec<Team> = lanes.chunks_mut(WIDEST).map(Team::new).collect();
    let (mut history, mut surface) = ([Moment::default(); STRETCH], Surface::default());

    // Each signal over one block of steps, after its last value of the block before.
    let mut signals = [[0.0; 1 + BLOCK]; 2];
    let fill = |signals: &mut [[f64; 1 + BLOCK]; 2], block: u64| {
        for (values, signal) in signals.iter_mut().zip([ELEVATION, FIRST_EXCITATION]) {
            values[0] = values[BLOCK];
            waves.fill(signal, block, values.last_chunk_mut().expect("it is longer than a block"));
        }
    };
    fill(&mut signals, 0);
    let (mut step, mut at) = (0, 1);
    while step < clock.steps() && watch.allows(step) {
        if at == BLOCK {
            fill(&mut signals, (step + 1) / BLOCK as u64);
            at = 0;
        }
        if step == first_scored {
            teams.iter_mut().for_each(Team::open_score);
            surface = Surface::default();
        }
        let limit = if step < first_scored { first_scored } else { clock.steps() };
        let length = (limit - step).min((BLOCK - at) as u64) as usize;
        let [elevation, excitation] = signals.each_ref().map(|values| &values[at..=at + length]);
        for team in &mut teams {
            for from in (0..length).step_by(STRETCH) {
                let to = length.min(from + STRETCH);
                team.advance(
                    step + from as u64,
                    &elevation[from..=to],
                    &excitation[from..=to],
                    &mut history[..to - from],
                );
            }
        }
        elevation[1..].iter().for_each(|&value| surface.add(value));
        (step, at) = (step + length as u64, at + length);
    }
    let finish = |mut team: Team| {
        // The last sample is answered like any other, though no period follows it.
        if step == clock.steps() {
            team.sample(step, signals[0][at], signals[1][at]);
        }
        (0..team.lanes.len()).map(|lane| team.result(lane, step, surface)).collect::<Vec<_>>()
    };
    teams.into_iter().flat_map(finish).collect()
}

/// The cases of one bank, and their sums.
struct Team<'t, 'a> {
    lanes: &'t mut [Lane<'a>],
    bank: Bank,
    sums: Sums,
    /// The peak position before the score began.
    early_peak: Pack,
    has_failed: [bool; WIDEST],
    sensors: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
struct Sums {
    tally: Tally<Pack>,
    peak_work: Pack,
    /// Where the next step starts from.
    position: Pack,
}

impl<'t, 'a> Team<'t, 'a> {
    fn new(lanes: &'t mut [Lane<'a>]) -> Self {
        let gather = |number: fn(&Case) -> f64| {
            Pack(std::array::from_fn(|lane| lanes.get(lane).map_or(0.0, |lane| number(lane.case))))
        };
        let feedback = lanes[0].driver.is_none().then(|| Feedback {
            damping: gather(|case| case.scenario.controller.feedback.damping[0]),
            stiffness: gather(|case| case.scenario.controller.feedback.stiffness[0]),
            steps_per_period: lanes[0].case.scenario.clock.steps_per_period,
        });
        let mut bank = Bank::new(&lanes.iter().map(|lane| &lane.case.discrete).collect::<Vec<_>>(), feedback);
        bank.state[0] = gather(|case| case.scenario.initial[0]);
        bank.wave_gain = gather(|case| case.device_file.excitation_gain);
        let has_failed = std::array::from_fn(|lane| {
            lanes
                .get_mut(lane)
                .and_then(|lane| lane.driver.as_mut())
                .is_some_and(|driver| driver.begin().is_err())
        });
        let sums = Sums { position: bank.state[0], ..Sums::default() };
        Self { lanes, bank, sums, early_peak: Pack::default(), has_failed, sensors: Vec::new() }
    }

    fn open_score(&mut self) {
        let state = &self.bank.state;
        self.early_peak = self.sums.tally.position.peak;
        self.sums.peak_work = Pack::default();
        for lane in 0..WIDEST {
            let opened = Tally::open(pulp::Scalar::new(), state[0].0[lane], state[1].0[lane]);
            self.sums.tally.store(opened, |pack, value| pack.0[lane] = value);
        }
    }

    /// Takes and scores a step for each of `history`. The signals begin at `step`.
    fn advance(&mut self, step: u64, elevation: &[f64], excitation: &[f64], history: &mut [Moment]) {
        if self.lanes[0].driver.is_none() {
            self.bank.advance(excitation, history);
        } else {
            let period = self.lanes[0].case.scenario.clock.steps_per_period;
            let (mut done, mut within) = (0, step % period);
            while done < history.len() {
                if within == 0 {
                    self.sample(step + done as u64, elevation[done], excitation[done]);
                }
                let end = done + (period - within).min((history.len() - done) as u64) as usize;
                self.bank.advance(&excitation[done..=end], &mut history[done..end]);
                (done, within) = (end, 0);
            }
        }
        let (lanes, wave_gain) = (self.lanes.len(), &self.bank.wave_gain);
        Arch::new().dispatch(Scoring {
            sums: &mut self.sums,
            lanes,
            wave_gain,
            excitation: &excitation[1..],
            history,
        });
    }

    /// Asks each driver for its force.
    fn sample(&mut self, step: u64, elevation: f64, excitation: f64) {
        let Self { lanes, bank, has_failed, sensors, .. } = self;
        let time = lanes[0].case.scenario.clock.time(step);
        for (index, (lane, has_failed)) in lanes.iter_mut().zip(has_failed).enumerate() {
            let (scenario, position) = (lane.case.scenario, bank.state[0].0[index]);
            // A controller is never shown what comes after the end of its run.
            *has_failed |= !is_within_bound(scenario, position);
            let Some(driver) = lane.driver.as_mut().filter(|_| !*has_failed) else { continue };
            sensors.clear();
            sensors.extend(driver.sensors().iter().map(|&column| match scenario.signals[column].quantity {
                Quantity::Position(_) => position,
                Quantity::Velocity(_) => bank.state[1].0[index],
                Quantity::Elevation => elevation,
                Quantity::Excitation(_) => excitation * bank.wave_gain.0[index],
                _ => bank.force.0[index],
            }));
            let force = &mut bank.force.0[index..=index];
            *has_failed = driver.sample(step, time, sensors, force).is_err() || !force[0].is_finite();
        }
    }

    fn result(&mut self, index: usize, steps: u64, surface: Surface) -> Option<RunResult> {
        let (lane, sums) = (&mut self.lanes[index], &self.sums);
        let scenario = lane.case.scenario;
        lane.driver.iter_mut().for_each(|driver| driver.end());
        let reached = [self.early_peak, sums.tally.position.peak, sums.position];
        if self.has_failed[index] || !reached.iter().all(|pack| is_within_bound(scenario, pack.0[index])) {
            return None;
        }
        let mut scores = outcome::blank_scores(lane.case, &Timeline::default());
        let score = &mut scores[0];
        score.steps = steps.saturating_sub(score.window.start);
        score.tallies[0] = sums.tally.map(|pack| pack.0[index]);
        (score.peak_work, score.surface) = (sums.peak_work.0[index], surface);
        let outcome = if steps == scenario.clock.steps() { Outcome::Completed } else { Outcome::Interrupted };
        Some(RunResult::new(scenario, outcome.into(), lane.stability, steps, &scores))
    }
}

fn is_within_bound(scenario: &Scenario, position: f64) -> bool {
    position.abs() <= scenario.device().coordinates[0].bound
}

/// Adds a stretch of steps to the sums.
struct Scoring<'a> {
    sums: &'a mut Sums,
    lanes: usize,
    wave_gain: &'a Pack,
    excitation: &'a [f64],
    history: &'a [Moment],
}

impl WithSimd for Scoring<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let sums = self.sums;
        for vector in 0..self.lanes.div_ceil(S::F64_LANES).min(WIDEST / S::F64_LANES) {
            let mut tally = sums.tally.map(|pack| pack.get::<S>(vector));
            let (mut peak_work, mut before) =
                (sums.peak_work.get::<S>(vector), sums.position.get::<S>(vector));
            let gain = self.wave_gain.get::<S>(vector);
            for (moment, &excitation) in self.history.iter().zip(self.excitation) {
                let position = moment.position.get::<S>(vector);
                let stepped = Stepped {
                    position,
                    velocity: moment.velocity.get::<S>(vector),
                    excitation: simd.mul_f64s(simd.splat_f64s(excitation), gain),
                    pto: moment.force.get::<S>(vector),
                    displacement: simd.sub_f64s(position, before),
                };
                peak_work = simd.max_f64s(simd.abs_f64s(tally.add(simd, stepped)), peak_work);
                before = position;
            }
            sums.tally.store(tally, |pack, value| pack.set::<S>(vector, value));
            sums.peak_work.set::<S>(vector, peak_work);
            sums.position.set::<S>(vector, before);
        }
    }
}
