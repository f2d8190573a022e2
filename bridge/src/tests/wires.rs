//! Both ends of each kind of wire.

use std::net::{SocketAddr, UdpSocket};
use std::time::Duration;

use crate::can::bus::slcan::Slcan;
use crate::can::bus::{Bus, Incoming};
use crate::can::tests::{CanEnd, rates, standard};
use crate::can::{Bitrates, Line, Port, Role};
use crate::session::Stamp;
use crate::udp::codec::{self, Kind};
use crate::{Description, Link, Settings, Signal, UdpListener};

const POLL: Duration = Duration::from_millis(5);

/// With the tank's role.
#[derive(Clone, Copy)]
pub enum Wire {
    Udp,
    Listening(Role),
    Connecting(Role),
    #[cfg(target_os = "linux")]
    Serial(Role),
    Cannelloni,
    SocketCan,
    Fd(&'static Wire),
}

/// Enough signals that a sample and a command each take two classic frames.
pub fn description() -> Description {
    let signals = |names: &[&str], range| names.iter().map(|name| Signal::new(*name, "m", range)).collect();
    Description {
        period: 0.001,
        sensors: signals(&["fore.position", "fore.velocity", "aft.position"], 1024.0),
        commands: signals(&["fore.pto", "aft.pto"], f64::INFINITY),
    }
}

pub enum Received {
    Sample(Stamp, Vec<f64>),
    End,
}

/// The controller's end, which moves whole messages and keeps no rules.
pub trait End: Send {
    /// Waits for a moment.
    fn receive(&mut self) -> Option<Received>;
    fn send(&mut self, stamp: Stamp, forces: &[f64]);
}

/// Makes the controller's end, afresh each time.
pub type Connector = Box<dyn FnMut() -> Box<dyn End> + Send>;

fn loopback() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(POLL)).unwrap();
    socket
}

impl Wire {
    /// The tank's end of a CAN bus, and what makes the other end.
    pub fn bus(self, rates: Bitrates) -> (Port, Box<dyn FnMut() -> Box<dyn Bus> + Send>) {
        let opposite = |role| if role == Role::Host { Role::Adapter } else { Role::Host };
        match self {
            Self::Udp => panic!("UDP is no CAN bus"),
            Self::Fd(wire) => wire.bus(rates),
            Self::Listening(role) => {
                let port = Port::slcan(Line::Listen("0"), role, rates).unwrap();
                let address = port.environment().1;
                (
                    port,
                    Box::new(move || {
                        Port::slcan(Line::Connect(&address), opposite(role), rates).unwrap().bus
                    }),
                )
            }
            Self::Connecting(role) => {
                let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
                let port =
                    Port::slcan(Line::Connect(&listener.local_addr().unwrap().to_string()), role, rates)
                        .unwrap();
                let stream = move || {
                    Box::new(crate::can::bus::stream::Tcp::accepting(listener.try_clone().unwrap()).unwrap())
                };
                (port, Box::new(move || Box::new(Slcan::new(stream(), opposite(role), rates).unwrap())))
            }
            #[cfg(target_os = "linux")]
            Self::Serial(role) => {
                use serialport::SerialPort;
                let (master, slave) = serialport::TTYPort::pair().unwrap();
                let port = Port::slcan(Line::Serial(&slave.name().unwrap(), 115_200), role, rates).unwrap();
                let master = crate::os::linux::unblock(master).unwrap();
                let stream = move || {
                    Box::new(crate::can::bus::stream::Serial::new(
                        master.try_clone().unwrap(),
                        serialport::new("", 0),
                    ))
                };
                (port, Box::new(move || Box::new(Slcan::new(stream(), opposite(role), rates).unwrap())))
            }
            Self::Cannelloni => {
                let port = Port::cannelloni("0", None, rates).unwrap();
                let address = port.environment().1;
                (port, Box::new(move || Port::cannelloni("0", Some(&address), rates).unwrap().bus))
            }
            Self::SocketCan => (
                Port::socketcan("vcan0", rates).unwrap(),
                Box::new(move || Port::socketcan("vcan0", rates).unwrap().bus),
            ),
        }
    }

    pub fn open(self, settings: Settings) -> (Box<dyn Link>, Connector) {
        let (wire, rates) = match self {
            Self::Udp => return udp(settings),
            Self::Fd(wire) => (*wire, rates(true)),
            wire => (wire, rates(false)),
        };
        let (port, mut connect) = wire.bus(rates);
        let layout = standard(&description(), rates);
        let link = port.into_link(layout.clone(), &description(), settings, None);
        let announces = matches!(wire, Self::Cannelloni);
        let connect = move || {
            Box::new(BusEnd { bus: connect(), end: CanEnd::new(layout.clone()), announces }) as Box<dyn End>
        };
        (link, Box::new(connect))
    }
}

struct BusEnd {
    bus: Box<dyn Bus>,
    end: CanEnd,
    /// A tunnel with no named peer must hear from one first.
    announces: bool,
}

impl End for BusEnd {
    fn receive(&mut self) -> Option<Received> {
        if self.announces {
            self.bus.send(&[]).unwrap();
        }
        // A terminal whose other end has closed gives an error.
        let Incoming::Frame(frame) = self.bus.receive(POLL, false).ok()?? else { return None };
        self.announces = false;
        if self.end.is_end(&frame) {
            return Some(Received::End);
        }
        self.end.take(&frame).map(|(stamp, sensors)| Received::Sample(stamp, sensors.to_vec()))
    }

    fn send(&mut self, stamp: Stamp, forces: &[f64]) {
        for frame in self.end.command(stamp, forces) {
            // What the tank no longer takes is lost, as on any wire.
            let _ = self.bus.send(&[frame]);
        }
    }
}

fn udp(settings: Settings) -> (Box<dyn Link>, Connector) {
    let listener = UdpListener::bind("0", &description()).unwrap();
    let tank = listener.address();
    let connect = move || Box::new(UdpEnd { socket: loopback(), tank, has_joined: false }) as Box<dyn End>;
    (listener.into_link(settings, None), Box::new(connect))
}

struct UdpEnd {
    socket: UdpSocket,
    tank: SocketAddr,
    has_joined: bool,
}

impl End for UdpEnd {
    fn receive(&mut self) -> Option<Received> {
        if !self.has_joined {
            self.socket
                .send_to(&codec::encode_text(Kind::Hello, Stamp::default(), 0.0, ""), self.tank)
                .unwrap();
        }
        let mut datagram = [0; 2048];
        let length = self.socket.recv(&mut datagram).ok()?;
        let message = codec::decode(&datagram[..length]).unwrap();
        self.has_joined = true;
        match message.kind {
            Kind::Sample => Some(Received::Sample(message.stamp, message.values().collect())),
            Kind::End => Some(Received::End),
            _ => None,
        }
    }

    fn send(&mut self, stamp: Stamp, forces: &[f64]) {
        let mut datagram = Vec::new();
        codec::encode(&mut datagram, Kind::Command, stamp, 0.0, forces);
        self.socket.send_to(&datagram, self.tank).unwrap();
    }
}
