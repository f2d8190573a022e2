//! The water's pressure on a hull.

mod pressure;
mod surface;
mod wetted;

pub use pressure::{DENSITY, PressureField, PressureTaps};
pub use wetted::WettedHull;
