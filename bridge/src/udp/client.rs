//! The controller's end of the wire, on a real socket.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use super::client_session::{ClientSession, HELLO_INTERVAL, Sample};
use super::codec;
use crate::address::{resolve, unless_idle};
use crate::{Description, Error, os};

/// A controller's connection to a tank.
///
/// ```no_run
/// use std::time::Duration;
/// use wavetank_bridge::{Client, Event};
///
/// # fn main() -> Result<(), wavetank_bridge::Error> {
/// let mut tank = Client::connect("127.0.0.1:5005", Duration::from_secs(30))?;
/// while let Event::Sample(sample) = tank.receive()? {
///     let force = -20.0 * sample.sensors[1];
///     tank.send(&[force])?;
/// }
/// # Ok(())
/// # }
/// ```
pub struct Client {
    connection: Connection,
    description: Description,
}

/// A message from the tank.
#[derive(Debug, PartialEq)]
pub enum Event<'a> {
    /// Answer this with [`Client::send`].
    Sample(&'a Sample),
    /// Nothing is left to run. This is the summary, as JSON.
    End(&'a str),
}

impl Client {
    /// Says hello until a tank answers; it need not be listening yet. The client gives up after a
    /// silence of `timeout`, now or later.
    pub fn connect(address: &str, timeout: Duration) -> Result<Self, Error> {
        let address = resolve(address)?;
        let mut connection = Connection {
            socket: open(address).map_err(|cause| Error::Socket { address, cause })?,
            address,
            timeout,
            session: ClientSession::new(),
            buffer: vec![0; codec::RECEIVE_BUFFER],
        };
        let began = Instant::now();
        loop {
            if let Some(description) = connection.session.description.clone() {
                return Ok(Self { connection, description });
            }
            if began.elapsed() >= timeout {
                return Err(Error::NoTank { address, waited: timeout });
            }
            if let Some(hello) = connection.session.take_hello(Instant::now()) {
                transmit(&connection.socket, address, hello)?;
            }
            connection.read(UdpSocket::recv)?;
        }
    }

    /// The sensors, commands and period.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Waits for a new sample or the end. Of several queued samples it gives the newest, so that a
    /// delay does not become a lasting lag.
    pub fn receive(&mut self) -> Result<Event<'_>, Error> {
        let connection = &mut self.connection;
        let mut heard = Instant::now();
        while !connection.session.has_new_sample() && connection.session.summary.is_none() {
            if connection.read(UdpSocket::recv)? {
                heard = Instant::now();
            } else if heard.elapsed() >= connection.timeout {
                return Err(Error::Silence { address: connection.address, waited: connection.timeout });
            }
        }
        while connection.read(os::receive_queued)? {}
        Ok(match connection.session.summary {
            Some(ref summary) => Event::End(summary),
            None => Event::Sample(connection.session.take_sample()),
        })
    }

    /// Answers the sample last received, with one force for each PTO.
    pub fn send(&mut self, forces: &[f64]) -> Result<(), Error> {
        let (given, expected) = (forces.len(), self.description.commands.len());
        if given != expected {
            return Err(Error::CommandLength { expected, given });
        }
        let Connection { socket, address, session, .. } = &mut self.connection;
        transmit(socket, *address, session.answer(forces))
    }
}

struct Connection {
    socket: UdpSocket,
    address: SocketAddr,
    timeout: Duration,
    session: ClientSession,
    buffer: Vec<u8>,
}

impl Connection {
    /// Handles one datagram, and says whether there was one.
    fn read(&mut self, receive: fn(&UdpSocket, &mut [u8]) -> io::Result<usize>) -> Result<bool, Error> {
        let address = self.address;
        let received = unless_idle(receive(&self.socket, &mut self.buffer));
        let Some(length) = received.map_err(|cause| Error::Socket { address, cause })? else {
            return Ok(false);
        };
        if let Some(reply) = self.session.on_datagram(&self.buffer[..length])? {
            transmit(&self.socket, address, reply)?;
        }
        Ok(true)
    }
}

fn open(tank: SocketAddr) -> io::Result<UdpSocket> {
    let socket = UdpSocket::bind(if tank.is_ipv4() { "0.0.0.0:0" } else { "[::]:0" })?;
    socket.connect(tank)?;
    socket.set_read_timeout(Some(HELLO_INTERVAL))?;
    Ok(socket)
}

fn transmit(socket: &UdpSocket, address: SocketAddr, datagram: &[u8]) -> Result<(), Error> {
    unless_idle(socket.send(datagram)).map(drop).map_err(|cause| Error::Socket { address, cause })
}
