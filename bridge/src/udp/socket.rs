//! The tank's real socket.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use super::transport::{self, Network, UdpTransport};
use crate::address::{reachable, resolve, unless_idle};
use crate::connection::{BRIEF_WAIT, Connection, Wait};
use crate::{Description, Error, Link, Program, Settings, os};

/// The environment variable that tells a program the tank's `ADDRESS:PORT`.
pub const ADDRESS_VARIABLE: &str = "WAVETANK_UDP";

/// A bound UDP port that has no controller yet.
pub struct UdpListener {
    socket: UdpSocket,
    address: SocketAddr,
    description: Description,
    describe: Vec<u8>,
}

impl UdpListener {
    /// Binds `ADDRESS:PORT`. `PORT` and `:PORT` mean loopback, and port 0 any free port.
    pub fn bind(address: &str, description: &Description) -> Result<Self, Error> {
        let describe = transport::describe(description)?;
        let address = resolve(address)?;
        let bind = || {
            let socket = UdpSocket::bind(address)?;
            // Set once, so that a lockstep exchange is just a send and a receive.
            socket.set_read_timeout(Some(BRIEF_WAIT))?;
            let address = socket.local_addr()?;
            Ok(Self { socket, address, description: description.clone(), describe })
        };
        bind().map_err(|cause| Error::Bind { address, cause })
    }

    /// The address and port really bound.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The variable and value that lead a program on this machine to this port.
    pub fn environment(&self) -> (&'static str, String) {
        (ADDRESS_VARIABLE, reachable(self.address).to_string())
    }

    /// The link on this port. `program` is the controller, if the tank started it.
    pub fn into_link(self, settings: Settings, program: Option<Program>) -> Box<dyn Link> {
        let network = Socket { socket: self.socket, blocking: true };
        let transport = UdpTransport::new(network, self.describe, settings.timeout);
        Box::new(Connection::new(transport, &self.description, settings, program))
    }
}

/// Blocks in lockstep. In real time it does not, so a full send queue cannot hold up the plant.
struct Socket {
    socket: UdpSocket,
    blocking: bool,
}

impl Network for Socket {
    fn now(&self) -> Instant {
        Instant::now()
    }

    fn sleep(&mut self, duration: Duration) {
        std::thread::sleep(duration);
    }

    fn send(&mut self, datagram: &[u8], to: SocketAddr) -> io::Result<()> {
        self.socket.send_to(datagram, to).map(drop)
    }

    fn receive(&mut self, buffer: &mut [u8], wait: Wait) -> io::Result<Option<(usize, SocketAddr)>> {
        let blocking = matches!(wait, Wait::Briefly);
        if blocking != self.blocking {
            self.socket.set_nonblocking(!blocking)?;
            self.blocking = blocking;
        }
        if let Wait::AtMost(limit) = wait
            && !limit.is_zero()
            && !os::await_readable(&self.socket, limit)
        {
            return Ok(None);
        }
        unless_idle(self.socket.recv_from(buffer))
    }
}
