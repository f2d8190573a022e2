//! Opening a CAN interface, and making a link on it.

use std::io::Write;
use std::net::SocketAddr;

use super::bus::slcan::{Role, Slcan};
use super::bus::stream::{Serial, Stream, Tcp};
use super::bus::tunnel::Tunnel;
use super::bus::{Bus, socket};
use super::canopen::{CanopenTransport, Profile};
use super::log::Log;
use super::transport::CanTransport;
use super::wire::Wire;
use super::{Bitrates, Layout};
use crate::address::{reachable, resolve};
use crate::connection::Connection;
use crate::{Description, Error, Link, Program, Settings};

/// What SLCAN runs over. An address is `ADDRESS:PORT`, or `PORT` for loopback.
#[derive(Clone, Copy, Debug)]
pub enum Line<'a> {
    /// A serial port's name and its baud rate.
    Serial(&'a str, u32),
    /// TCP, listening at this address. Port 0 is any free one.
    Listen(&'a str),
    /// TCP, connecting to this address once something listens there.
    Connect(&'a str),
}

/// An open CAN interface.
pub struct Port {
    pub(crate) bus: Box<dyn Bus>,
    rates: Bitrates,
    environment: (&'static str, String),
    /// The interface's name in the log.
    channel: String,
    log: Option<Log>,
}

impl Port {
    pub(crate) fn new(bus: Box<dyn Bus>, rates: Bitrates, variable: &'static str, place: String) -> Self {
        Self { bus, rates, environment: (variable, place), channel: "can0".to_owned(), log: None }
    }

    /// A SocketCAN interface, which must be up.
    pub fn socketcan(interface: &str, rates: Bitrates) -> Result<Self, Error> {
        let bus = socket::open(interface, rates)?;
        Ok(Self {
            channel: interface.to_owned(),
            ..Self::new(bus, rates, "WAVETANK_CAN", interface.to_owned())
        })
    }

    /// SLCAN, with the tank in the given role.
    pub fn slcan(line: Line, role: Role, rates: Bitrates) -> Result<Self, Error> {
        let (stream, place): (Box<dyn Stream>, _) = match line {
            Line::Serial(name, baud) => (Box::new(Serial::open(name, baud)?), name.to_owned()),
            Line::Listen(address) => {
                let (tcp, address) = Tcp::listen(resolve(address)?)?;
                (Box::new(tcp), reachable(address).to_string())
            }
            Line::Connect(address) => {
                let address = resolve_peer(address)?;
                (Box::new(Tcp::connect(address)), address.to_string())
            }
        };
        Ok(Self::new(Box::new(Slcan::new(stream, role, rates)?), rates, "WAVETANK_SLCAN", place))
    }

    /// A cannelloni tunnel from the UDP address `local`. Without a `peer` to send to, the tank
    /// waits for a datagram and sends to where it came from.
    pub fn cannelloni(local: &str, peer: Option<&str>, rates: Bitrates) -> Result<Self, Error> {
        let (tunnel, address) = Tunnel::bind(resolve(local)?, peer.map(resolve_peer).transpose()?)?;
        Ok(Self::new(Box::new(tunnel), rates, "WAVETANK_CANNELLONI", reachable(address).to_string()))
    }

    /// The variable and value that lead a program on this machine to the bus.
    pub fn environment(&self) -> (&'static str, String) {
        self.environment.clone()
    }

    /// Logs every frame, sent or received, in candump's format.
    pub fn log_to(&mut self, file: impl Write + Send + 'static) {
        self.log = Some(Log::start(Box::new(file), self.channel.clone()));
    }

    /// The link on this bus. `program` is the controller, if the tank started it.
    /// A layout with no [counter](Layout::has_counter) is for real time only.
    pub fn into_link(
        self,
        layout: Layout,
        description: &Description,
        settings: Settings,
        program: Option<Program>,
    ) -> Box<dyn Link> {
        let wire = Wire::new(self.bus, self.log, &layout, self.rates, description.period);
        let transport = CanTransport::new(wire, layout, description, settings.timeout);
        Box::new(Connection::new(transport, description, settings, program))
    }

    /// The link on this bus on which each PTO is a CANopen drive.
    pub fn into_canopen_link(
        self,
        profile: &Profile,
        description: &Description,
        settings: Settings,
        program: Option<Program>,
    ) -> Box<dyn Link> {
        let wire = Wire::new(self.bus, self.log, &profile.schedule(), self.rates, description.period);
        let transport = CanopenTransport::new(wire, profile, description, settings.timeout);
        Box::new(Connection::new(transport, description, settings, program))
    }
}

fn resolve_peer(address: &str) -> Result<SocketAddr, Error> {
    let peer = resolve(address)?;
    if peer.port() == 0 {
        return Err(Error::Bus(format!(
            "`{address}` needs the port that the other end listens on, which cannot be 0"
        )));
    }
    Ok(peer)
}
