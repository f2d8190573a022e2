//! UDP, version 1.

mod client;
pub(crate) mod client_session;
pub(crate) mod codec;
mod socket;
#[cfg(test)]
mod tests;
mod transport;

pub use client::{Client, Event};
pub use client_session::Sample;
pub use socket::{ADDRESS_VARIABLE, UdpListener};
