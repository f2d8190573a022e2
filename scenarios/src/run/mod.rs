//! Running one case of a scenario.

mod bare;
mod bound;
mod bus;
mod case;
pub mod drivers;
mod instruments;
pub mod lanes;
mod outcome;
mod probe;
mod simulation;
mod tank;
mod timeline;
mod waves;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

pub use case::Case;
pub use drivers::Driver;
pub use outcome::{Check, Ending, Outcome, RunResult, Stability};
pub use simulation::{Paused, Simulation};
pub use timeline::{Occurrence, Timeline};

/// What is told of a run as it goes. Neither call may block a real-time run for long.
pub trait Observer {
    /// A row of the trace: the time, and then each signal.
    fn row(&mut self, row: &[f64]);

    /// The commands in force from this plant step on, and any estimates from outside, whenever they change.
    fn commands(&mut self, _step: u64, _commands: &[f64]) {}
}

/// What other threads may see of a run, and how they stop it.
#[derive(Debug, Default)]
pub struct Watch {
    /// Set this to end the run as interrupted.
    pub interrupt: Arc<AtomicBool>,
    /// Plant steps done.
    pub steps: AtomicU64,
}

impl Watch {
    /// Notes the progress, and says whether to go on.
    #[inline]
    fn allows(&self, steps: u64) -> bool {
        self.steps.store(steps, Ordering::Relaxed);
        !self.interrupt.load(Ordering::Relaxed)
    }
}

/// Runs a case under its built-in controller for its metrics alone, by the quickest means that applies.
pub fn score(case: &Case, watch: &Watch) -> RunResult {
    let stability = case.stability();
    let lane = lanes::fits(case, false).then_some(lanes::Lane { case, stability, driver: None });
    let in_lane = lanes::run(lane.into_iter().collect(), watch).pop().flatten();
    in_lane.unwrap_or_else(|| score_outside_lanes(case, stability, watch))
}

/// The same, for a case that does not fit the lanes or has failed in them.
pub fn score_outside_lanes(case: &Case, stability: Stability, watch: &Watch) -> RunResult {
    bare::run(case, stability, watch).unwrap_or_else(|| {
        let mut driver = drivers::BuiltIn::new(case);
        Simulation::with_stability(case, &driver, false, stability).run(&mut driver, None, watch)
    })
}
