//! Reference controllers and estimators. They see measurements and a nominal model, never the true plant.
//!
//! Each is designed once, which may be costly, and then started for each run, which is cheap.

mod admittance;
mod bound;
pub mod estimate;
mod forecast;
mod lite_con;
pub mod moment;
pub mod mpc;
mod nominal;
mod pi;
mod pto;
mod sampled;
mod solve;

use std::fmt::Debug;

pub use admittance::Admittance;
pub use bound::conjugate_bound;
pub use lite_con::LiteCon;
pub use nominal::{Nominal, Refusal, sea_lines};
pub use pi::{MatchError, Pi};
pub use pto::{Efficiency, Limits};

/// A control law, called once a controller period.
pub trait Controller: Send {
    /// Writes one force for each PTO. Allocates nothing, unless it solves a problem as it goes.
    fn command(&mut self, time: f64, sensors: &[f64], forces: &mut [f64]);

    /// All that a linear law remembers, for the analysis of its loop.
    fn memory(&mut self) -> &mut [f64] {
        &mut []
    }

    /// Tells it that the wall clock is running, so that an answer can be late.
    fn keep_time(&mut self) {}

    /// What it has to say of its run so far.
    fn report(&self) -> Report {
        Report::default()
    }
}

/// A controller that is ready to run.
pub trait Design: Debug + Send + Sync {
    /// One in its starting state.
    fn start(&self) -> Box<dyn Controller>;
}

/// A controller that has not run is its own design. Those with large gains share them between copies.
impl<T: Controller + Clone + Debug + Sync + 'static> Design for T {
    fn start(&self) -> Box<dyn Controller> {
        Box::new(self.clone())
    }
}

/// What an optimising controller says of its run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Report {
    /// Solves that found no answer.
    pub failed_solves: u64,
    /// Solves that ran out of time.
    pub late_solves: u64,
    /// The mean power that a plan gives on the worst plant that it was made for, in watts.
    pub planned_power: f64,
}

/// The usual sensors: position and then velocity at each PTO.
pub fn position_and_velocity(ptos: &[&str]) -> Vec<String> {
    ptos.iter().flat_map(|pto| [format!("{pto}.position"), format!("{pto}.velocity")]).collect()
}
