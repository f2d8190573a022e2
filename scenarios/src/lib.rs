//! The built-in devices, scenarios and suites, and the readers of such files.

pub mod catalogue;
pub mod device;
pub mod family;
pub mod run;
pub mod scenario;
pub mod score;
pub mod signals;
pub mod weight;

/// The version of the scenario, device and result formats.
pub const FORMAT: i64 = 1;
