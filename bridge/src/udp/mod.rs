//! UDP, version 1.

mod client;
pub(crate) mod client_session;
pub(crate) mod codec;
mod socket;
mod tank;
#[cfg(test)]
mod tests;

pub use client::{Client, Event};
pub use client_session::Sample;
pub use socket::UdpListener;

/// The environment variable that tells a program the tank's `ADDRESS:PORT`.
pub const ADDRESS_VARIABLE: &str = "WAVETANK_UDP";
