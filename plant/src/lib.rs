//! The physics of wavetank. Nothing here reads a clock, a file or a socket.

pub mod hydro;
pub mod linalg;
pub mod state_space;
