//! Estimators of the wave force. Every one is a linear filter of its sensors.

mod inverse;
mod kalman;
mod observer;
mod pad2ef;
mod speed;
mod uio;
mod w2ef;

pub use kalman::{Kalman, Measurement, Motion};
pub use observer::Observer;
pub use pad2ef::{Pad2ef, Velocity};
pub use speed::best_pole_speed;
pub use uio::unknown_input_observer;
pub use w2ef::{Kernel, W2ef};

use crate::Refusal;
use crate::forecast::Forecast;
use crate::sampled::Sampled;

/// An estimator and its state. A copy of one that has not run is ready for a new run.
#[derive(Clone, Debug)]
pub struct Estimator {
    /// The names of the signals it reads, in the order it takes them.
    pub sensors: Vec<String>,
    /// Whether each coordinate's velocity follows the forces among its estimates.
    pub estimates_velocity: bool,
    filter: Sampled,
    /// What the first sensor's future adds to each force.
    ahead: Option<Forecast>,
}

impl Estimator {
    fn new(sensors: Vec<String>, filter: Option<Sampled>) -> Result<Self, Refusal> {
        let filter = filter.ok_or_else(no_design)?;
        Ok(Self { sensors, estimates_velocity: false, filter, ahead: None })
    }

    /// Takes a period's sample and writes the estimates: the wave force on each coordinate first. Allocates nothing.
    pub fn estimate(&mut self, sensors: &[f64], estimates: &mut [f64]) {
        let count = estimates.len();
        estimates.copy_from_slice(&self.filter.step(sensors)[..count]);
        if let Some(ahead) = &mut self.ahead {
            ahead.push(sensors[0]);
            estimates.iter_mut().enumerate().for_each(|(index, force)| *force += ahead.predict(index));
        }
    }

    /// All that it remembers of the device's motion.
    pub fn memory(&mut self) -> &mut [f64] {
        self.filter.memory()
    }
}

fn no_design() -> Refusal {
    Refusal::new(
        "kind",
        "no stable estimator of this kind comes out for this device and period",
        "try a shorter [controller] period, or another kind",
    )
}
