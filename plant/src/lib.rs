//! The physics of wavetank. Nothing here reads a clock, a file or a socket.

pub mod device;
pub mod energy;
pub mod excitation;
pub mod family;
pub mod forcing;
pub mod geometry;
pub mod hydro;
pub mod interpolate;
pub mod lanes;
pub mod least_squares;
pub mod linalg;
pub mod model;
pub mod random;
pub mod rig;
pub mod sea;
pub mod stability;
pub mod state_space;
pub mod step;

/// Acceleration of gravity, m/s².
pub const GRAVITY: f64 = 9.81;
