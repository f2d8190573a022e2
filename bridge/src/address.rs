//! Parsing network addresses, and the socket errors that can be ignored.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};

use crate::Error;

/// Reads `ADDRESS:PORT`, or `PORT` or `:PORT` for loopback. A name with both kinds of address
/// gives its IPv4 one, which is what a small client will try.
pub fn resolve(address: &str) -> Result<SocketAddr, Error> {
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
pub fn unless_idle<T>(received: io::Result<T>) -> io::Result<Option<T>> {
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

/// Where a program on this machine finds a socket that is bound to `address`.
pub fn reachable(mut address: SocketAddr) -> SocketAddr {
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => address.set_ip(Ipv4Addr::LOCALHOST.into()),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => address.set_ip(Ipv6Addr::LOCALHOST.into()),
        _ => {}
    }
    address
}
