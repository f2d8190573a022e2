//! What a real rig adds to the linear model: a PTO with limits, nonlinear forces, sensors and an imperfect tank.

mod basin;
mod delay;
mod forces;
mod friction;
mod hull;
mod pressure;
mod pto;
mod sensor;
mod surface;

pub use basin::Basin;
pub use delay::Delay;
pub use forces::{EndStop, Losses, NonlinearForces};
pub use hull::WettedHull;
pub use pressure::{DENSITY, PressureField, PressureTaps};
pub use pto::{Pto, PtoSpec};
pub use sensor::{Sensor, SensorFault, SensorSpec};
