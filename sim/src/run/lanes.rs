//! The loop for small linear cases, side by side in vector lanes with every state in a register.
//!
//! It does the arithmetic of [`super::Simulation`] in the same order, so the two agree to the last bit.

use pulp::{Arch, Simd, WithSimd};
use wavetank_plant::sea::BLOCK;
use wavetank_plant::step::accumulate;

use super::waves::{ELEVATION, FIRST_EXCITATION};
use super::{Case, Ending, Outcome, RunResult, Watch, outcome};
use crate::score::{Stepped, Surface, Tally};

/// With more states than this, the registers run out.
const MAX_STATES: usize = 16;

/// Whether a case under its built-in controller can run here.
pub fn fits(case: &Case) -> bool {
    let scenario = case.scenario;
    let model = &case.device_file.model;
    let plain = scenario.forcing.is_empty() && !scenario.fixed_body && !scenario.scoring.energy_balance;
    let one_window = scenario.requirements.iter().all(|requirement| requirement.window.is_none());
    plain
        && one_window
        && case.rig.is_ideal()
        && scenario.faults.is_empty()
        && case.device_file.excitation_gain == 1.0
        && scenario.device().ptos() == [0]
        && model.coordinates() == 1
        && model.states() <= MAX_STATES
        && model.feedthrough().is_none()
}

/// Runs cases that [fit](fits) and share their clock, score and waves.
/// Of a case that diverges, only that fact is known: not the step, nor the metrics.
pub fn run(cases: &[&Case], watch: &Watch) -> Vec<RunResult> {
    Arch::new().dispatch(Batch { cases, watch })
}

struct Batch<'a> {
    cases: &'a [&'a Case<'a>],
    watch: &'a Watch,
}

impl WithSimd for Batch<'_> {
    type Output = Vec<RunResult>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let mut results = Vec::with_capacity(self.cases.len());
        for cases in self.cases.chunks(S::F64_LANES) {
            // Spare states have no gains, stay at zero and change no sum.
            let ends = match cases.iter().map(|case| case.discrete.transition.nrows()).max() {
                Some(..=5) => step_all::<S, 5>(simd, cases, self.watch),
                Some(6) => step_all::<S, 6>(simd, cases, self.watch),
                Some(7..=8) => step_all::<S, 8>(simd, cases, self.watch),
                Some(9..=10) => step_all::<S, 10>(simd, cases, self.watch),
                Some(11..=12) => step_all::<S, 12>(simd, cases, self.watch),
                _ => step_all::<S, MAX_STATES>(simd, cases, self.watch),
            };
            results.extend(cases.iter().enumerate().map(|(lane, case)| ends.result(lane, case)));
        }
        results
    }
}

/// One number from each case. Spare lanes repeat the last case.
fn gather<V: bytemuck::Pod>(cases: &[&Case], number: impl Fn(&Case) -> f64) -> V {
    let mut vector = V::zeroed();
    for (lane, entry) in bytemuck::cast_slice_mut(std::slice::from_mut(&mut vector)).iter_mut().enumerate() {
        *entry = number(cases[lane.min(cases.len() - 1)]);
    }
    vector
}

fn lane_of<V: bytemuck::Pod>(vector: V, lane: usize) -> f64 {
    bytemuck::cast_slice(&[vector])[lane]
}

/// The constants of the loop, a column of gains for each operand of the step.
struct Gains<V, const N: usize> {
    start: [V; N],
    end: [V; N],
    transition: [[V; N]; N],
    held: [V; N],
    negative_damping: V,
    stiffness: V,
}

impl<V: bytemuck::Pod, const N: usize> Gains<V, N> {
    fn new(cases: &[&Case]) -> Self {
        type Matrix = for<'a> fn(&'a Case) -> &'a nalgebra::DMatrix<f64>;
        let column = |matrix: Matrix, column: usize| {
            std::array::from_fn(|row| {
                gather(cases, |case| matrix(case).get((row, column)).copied().unwrap_or(0.0))
            })
        };
        Self {
            start: column(|case| &case.discrete.start, 0),
            end: column(|case| &case.discrete.end, 0),
            transition: std::array::from_fn(|index| column(|case| &case.discrete.transition, index)),
            held: column(|case| &case.discrete.held, 0),
            negative_damping: gather(cases, |case| -case.scenario.controller.feedback.damping[0]),
            stiffness: gather(cases, |case| case.scenario.controller.feedback.stiffness[0]),
        }
    }
}

/// What changes from step to step.
#[derive(Clone, Copy)]
struct Running<V, const N: usize> {
    state: [V; N],
    force: V,
    steps_to_sample: u64,
    tally: Tally<V>,
    peak_work: V,
    surface: Surface,
}

/// Where the lanes stood when they stopped.
struct Ends<V> {
    steps: u64,
    tally: Tally<V>,
    peak_work: V,
    surface: Surface,
    /// The peak position before the score began.
    early_peak: V,
    position: V,
}

#[inline(always)]
fn step_all<S: Simd, const N: usize>(simd: S, cases: &[&Case], watch: &Watch) -> Ends<S::f64s> {
    let (waves, clock, first_scored) =
        (&cases[0].waves, cases[0].scenario.clock, cases[0].scenario.scoring.first_step);
    let gains = Gains::<S::f64s, N>::new(cases);
    let zero = simd.splat_f64s(0.0);
    let mut state = [zero; N];
    state[0] = gather(cases, |case| case.scenario.initial[0]);
    let tally = Tally::open(simd, state[0], zero);
    let mut now = Running {
        state,
        force: zero,
        steps_to_sample: 0,
        tally,
        peak_work: zero,
        surface: Surface::default(),
    };
    let mut early_peak = zero;

    // Step k ends at sample k + 1, and starts at the sample before, which may be of the block before.
    let (mut elevation, mut excitation) = ([0.0; BLOCK], [0.0; BLOCK]);
    waves.fill(ELEVATION, 0, &mut elevation);
    waves.fill(FIRST_EXCITATION, 0, &mut excitation);
    let mut start = excitation[0];
    let mut step = 0;
    while step < clock.steps() && watch.allows(step) {
        let (block, index) = ((step + 1) / BLOCK as u64, (step + 1) as usize % BLOCK);
        if index == 0 {
            waves.fill(ELEVATION, block, &mut elevation);
            waves.fill(FIRST_EXCITATION, block, &mut excitation);
        }
        if step == first_scored {
            early_peak = now.tally.position.peak;
            let tally = Tally::open(simd, now.state[0], now.state[1]);
            now = Running { tally, peak_work: zero, surface: Surface::default(), ..now };
        }
        let limit = if step < first_scored { first_scored } else { clock.steps() };
        let span = index..index + (limit - step).min((BLOCK - index) as u64) as usize;
        now = step_span(
            simd,
            &gains,
            now,
            clock.steps_per_period,
            start,
            &excitation[span.clone()],
            &elevation[span.clone()],
        );
        start = excitation[span.end - 1];
        step += span.len() as u64;
    }
    Ends {
        steps: step,
        tally: now.tally,
        peak_work: now.peak_work,
        surface: now.surface,
        early_peak,
        position: now.state[0],
    }
}

#[inline(always)]
fn step_span<S: Simd, const N: usize>(
    simd: S,
    gains: &Gains<S::f64s, N>,
    mut now: Running<S::f64s, N>,
    steps_per_period: u64,
    start: f64,
    excitation: &[f64],
    elevation: &[f64],
) -> Running<S::f64s, N> {
    let mut start = simd.splat_f64s(start);
    for (&excitation, &elevation) in excitation.iter().zip(elevation) {
        if now.steps_to_sample == 0 {
            now.force = simd.sub_f64s(
                simd.mul_f64s(gains.negative_damping, now.state[1]),
                simd.mul_f64s(gains.stiffness, now.state[0]),
            );
            now.steps_to_sample = steps_per_period;
        }
        now.steps_to_sample -= 1;

        let end = simd.splat_f64s(excitation);
        let mut next = [simd.splat_f64s(0.0); N];
        accumulate(simd, &mut next, &gains.start, start);
        accumulate(simd, &mut next, &gains.end, end);
        for (column, &state) in gains.transition.iter().zip(&now.state) {
            accumulate(simd, &mut next, column, state);
        }
        accumulate(simd, &mut next, &gains.held, now.force);

        let displacement = simd.sub_f64s(next[0], now.state[0]);
        let work = now.tally.add(
            simd,
            Stepped { position: next[0], velocity: next[1], excitation: end, pto: now.force, displacement },
        );
        now.peak_work = simd.max_f64s(simd.abs_f64s(work), now.peak_work);
        now.surface.add(elevation);
        (now.state, start) = (next, end);
    }
    now
}

impl<V: bytemuck::Pod> Ends<V> {
    fn result(&self, lane: usize, case: &Case) -> RunResult {
        let scenario = case.scenario;
        let coordinate = &scenario.device().coordinates[0];
        let reached = [self.early_peak, self.tally.position.peak, self.position];
        let mut scores = outcome::blank_scores(scenario, &super::Timeline::default());
        let ending = if reached.iter().all(|&position| lane_of(position, lane).abs() <= coordinate.bound) {
            let score = &mut scores[0];
            score.steps = self.steps.saturating_sub(score.window.start);
            score.tallies[0] = self.tally.map(|vector| lane_of(vector, lane));
            (score.peak_work, score.surface) = (lane_of(self.peak_work, lane), self.surface);
            if self.steps == scenario.clock.steps() { Outcome::Completed } else { Outcome::Interrupted }
                .into()
        } else {
            Ending::diverged(coordinate)
        };
        RunResult::new(scenario, ending, case.stability(), self.steps, &scores)
    }
}
