//! The loop for one linear case that is too large for the lanes, under its own gains and with nobody watching.
//!
//! It does the arithmetic of [`super::Simulation`] in the same order, so the two agree to the last bit.

use pulp::{Arch, Simd, WithSimd};
use wavetank_plant::step::Stepper;

use super::waves::{Cursor, ELEVATION, FIRST_EXCITATION};
use super::{Case, Ending, Outcome, RunResult, Stability, Timeline, Watch, outcome};
use crate::scenario::{Closure, Scenario};
use crate::score::{Score, Stepped};

/// Whether nothing stands between a scenario's linear model, its controller and a single score.
pub(super) fn is_bare(scenario: &Scenario) -> bool {
    scenario.forcing.is_empty()
        && !scenario.fixed_body
        && !scenario.scoring.energy_balance
        && scenario.requirements.iter().all(|requirement| requirement.window.is_none())
        && scenario.estimator.is_none()
        && scenario.rig.is_ideal()
        && scenario.faults.is_empty()
}

/// The result of a case under its built-in controller, if it can run here.
pub(super) fn run(case: &Case, stability: Stability, watch: &Watch) -> Option<RunResult> {
    let scenario = case.scenario;
    let has_gains = scenario.controller.closure == Closure::Gains;
    (has_gains && is_bare(scenario) && case.device_file.model.feedthrough().is_none()).then(|| {
        let mut scores = outcome::blank_scores(case, &Timeline::default());
        let (ending, steps) = Arch::new().dispatch(Loop { case, watch, score: &mut scores[0] });
        RunResult::new(scenario, ending, stability, steps, &scores)
    })
}

struct Loop<'a> {
    case: &'a Case<'a>,
    watch: &'a Watch,
    score: &'a mut Score,
}

impl WithSimd for Loop<'_> {
    /// How it ended, and after how many steps.
    type Output = (Ending, u64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { case, watch, score } = self;
        let (scenario, n) = (case.scenario, case.scenario.initial.len());
        let (clock, gains, ptos) = (scenario.clock, &scenario.controller.feedback, scenario.device().ptos());
        let coordinates = &scenario.device().coordinates[..n];
        let (mut stepper, mut waves) = (Stepper::new(&case.discrete), Cursor::at(case, 0));
        stepper.state_mut()[..n].copy_from_slice(&scenario.initial);
        let (mut held, mut stepped) = (vec![0.0; n], vec![Stepped::default(); n]);
        let (held, stepped) = (&mut held[..n], &mut stepped[..n]);
        stepped.iter_mut().zip(&scenario.initial).for_each(|(own, &start)| own.position = start);

        let (mut step, mut steps_to_sample) = (0, 0);
        let ending = 'run: loop {
            if steps_to_sample == 0 {
                if !watch.allows(step) {
                    break Outcome::Interrupted.into();
                }
                for (row, &coordinate) in ptos.iter().enumerate() {
                    let motions = ptos.iter().map(|&own| (stepped[own].position, stepped[own].velocity));
                    held[coordinate] = gains.force(row, motions);
                    if !held[coordinate].is_finite() {
                        break 'run Ending::not_finite(scenario, row, held[coordinate]);
                    }
                }
                if step == clock.steps() {
                    break Outcome::Completed.into();
                }
                steps_to_sample = clock.steps_per_period;
            }
            if step == score.window.start {
                score.open(|index| (stepped[index].position, stepped[index].velocity));
            }
            waves.advance();
            let [start, end] = [&waves.before, &waves.now].map(|signals| &signals[FIRST_EXCITATION..][..n]);
            stepper.advance_with(simd, start, end, held);
            let state = &stepper.state()[..2 * n];
            for (index, own) in stepped.iter_mut().enumerate() {
                *own = Stepped {
                    position: state[index],
                    velocity: state[n + index],
                    excitation: end[index],
                    pto: held[index],
                    displacement: state[index] - own.position,
                };
            }
            if step >= score.window.start {
                score.add(waves.now[ELEVATION], stepped);
            }
            (step, steps_to_sample) = (step + 1, steps_to_sample - 1);
            if let Err(ending) = outcome::check_bounds(coordinates, stepped) {
                break ending;
            }
        };
        (ending, step)
    }
}
