//! Reference controllers. They see measurements and a nominal model, never the true plant.

mod pi;

pub use pi::{MatchError, Pi};

/// A control law, called once a controller period.
pub trait Controller: Send {
    /// The names of the signals it reads, in the order it takes them, given the names of the PTOs.
    fn sensors(&self, ptos: &[&str]) -> Vec<String> {
        position_and_velocity(ptos)
    }

    /// Writes one force for each PTO. Must not allocate.
    fn command(&mut self, time: f64, sensors: &[f64], forces: &mut [f64]);
}

/// The usual sensors: position and then velocity at each PTO.
pub fn position_and_velocity(ptos: &[&str]) -> Vec<String> {
    ptos.iter().flat_map(|pto| [format!("{pto}.position"), format!("{pto}.velocity")]).collect()
}
