//! UDP, version 1.

mod client;
mod client_session;
mod codec;
mod socket;
mod tank;
#[cfg(test)]
mod tests;

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};

pub use client::{Client, Event};
pub use client_session::Sample;
pub use socket::UdpListener;

use crate::Error;

/// The environment variable that tells a program the tank's `ADDRESS:PORT`.
pub const ADDRESS_VARIABLE: &str = "WAVETANK_UDP";

/// Reads `ADDRESS:PORT`, or `PORT` or `:PORT` for loopback. A name with both kinds of address
/// gives its IPv4 one, which is what a small client will try.
fn resolve(address: &str) -> Result<SocketAddr, Error> {
    let port = address.strip_prefix(':').unwrap_or(address);
    let full = if port.bytes().all(|byte| byte.is_ascii_digit()) {
        format!("127.0.0.1:{port}")
    } else {
        address.to_owned()
    };
    full.to_socket_addrs()
        .and_then(|found| found.min_by_key(SocketAddr::is_ipv6).ok_or(io::ErrorKind::NotFound.into()))
        .map_err(|cause| Error::Address { address: address.to_owned(), cause })
}

/// Turns into `None` the errors that only mean that nothing came, such as the system's report
/// that an earlier datagram found nobody listening.
fn unless_quiet<T>(received: io::Result<T>) -> io::Result<Option<T>> {
    use io::ErrorKind::*;
    match received {
        Ok(value) => Ok(Some(value)),
        Err(cause) => match cause.kind() {
            WouldBlock | TimedOut | Interrupted | ConnectionRefused | ConnectionReset | HostUnreachable
            | NetworkUnreachable => Ok(None),
            _ => Err(cause),
        },
    }
}
