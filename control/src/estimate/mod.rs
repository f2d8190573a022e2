//! Estimators of the wave force. Every one is a linear filter of its sensors.

mod estimator;
mod inverse;
mod kalman;
mod observer;
mod pad2ef;
mod speed;
mod uio;
mod w2ef;

pub use estimator::{Estimating, Estimator};
pub use kalman::{Kalman, Measurement, Motion};
pub use observer::Observer;
pub use pad2ef::{Pad2ef, Velocity};
pub use speed::best_pole_speed;
pub use uio::unknown_input_observer;
pub use w2ef::{Kernel, W2ef};
