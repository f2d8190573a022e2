//! A network, a clock and controllers, all simulated.

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crate::connection::{Connection, Wait};
use crate::session::Stamp;
use crate::udp::client_session::ClientSession;
use crate::udp::codec::{self, Kind, Message};
use crate::udp::transport::{self, Network, UdpTransport};
use crate::{Description, Link, Settings, Signal};

pub const MS: Duration = Duration::from_millis(1);
pub const LATENCY: Duration = Duration::from_micros(100);
const TICK: Duration = Duration::from_micros(50);
const TANK: u16 = 0;

/// The delay of each copy of a datagram that gets through.
type Fate = Box<dyn FnMut(&Message) -> Vec<Duration> + Send>;

pub fn description() -> Description {
    Description {
        period: 0.01,
        sensors: vec![Signal::new("heave.position", "m", 1.0)],
        commands: vec![Signal::new("heave.pto", "N", 100.0)],
    }
}

pub fn datagram(kind: Kind, run: u32, step: u32, values: &[f64]) -> Vec<u8> {
    let mut datagram = Vec::new();
    codec::encode(&mut datagram, kind, Stamp { run, step }, 0.0, values);
    datagram
}

pub fn hello() -> Vec<u8> {
    datagram(Kind::Hello, 0, 0, &[])
}

/// Commands `memory` times its last command plus the sensor. With memory, stepping twice shows.
pub struct Controller {
    pub port: u16,
    pub session: ClientSession,
    pub steps: u32,
    starts: Duration,
    memory: f64,
    force: f64,
}

struct Packet {
    due: Duration,
    from: u16,
    to: u16,
    bytes: Vec<u8>,
}

pub struct State {
    origin: Instant,
    pub elapsed: Duration,
    pub controllers: Vec<Controller>,
    pub fate: Fate,
    /// Datagrams that are due before this find the tank not listening.
    pub listening_from: Duration,
    /// The port, kind and stamp of all that the tank has sent.
    pub sent: Vec<(u16, Kind, Stamp)>,
    in_flight: Vec<Packet>,
}

impl State {
    pub fn start_controller(&mut self, port: u16, after: Duration, memory: f64) {
        let (session, starts) = (ClientSession::new(), self.elapsed + after);
        self.controllers.push(Controller { port, session, steps: 0, starts, memory, force: f64::NAN });
    }

    /// Makes bytes reach the tank from a port, whatever the network's faults.
    pub fn inject(&mut self, from: u16, after: Duration, bytes: Vec<u8>) {
        self.in_flight.push(Packet { due: self.elapsed + after, from, to: TANK, bytes });
    }

    fn post(&mut self, from: u16, to: u16, bytes: &[u8]) {
        for delay in (self.fate)(&codec::decode(bytes).unwrap()) {
            let due = self.elapsed + delay;
            if due >= self.listening_from {
                self.in_flight.push(Packet { due, from, to, bytes: bytes.to_vec() });
            }
        }
    }

    fn deliver(&mut self, to: u16) -> Option<Packet> {
        let arrived = |packet: &Packet| packet.to == to && packet.due <= self.elapsed;
        let queue = self.in_flight.iter().enumerate().filter(|(_, packet)| arrived(packet));
        let (index, _) = queue.min_by_key(|(_, packet)| packet.due)?;
        Some(self.in_flight.remove(index))
    }

    pub fn pass(&mut self, duration: Duration) {
        let until = self.elapsed + duration;
        assert!(until < Duration::from_secs(600), "the tank hangs");
        while self.elapsed < until {
            self.elapsed = until.min(self.elapsed + TICK);
            let mut controllers = std::mem::take(&mut self.controllers);
            controllers.iter_mut().for_each(|controller| self.run(controller));
            self.controllers = controllers;
        }
    }

    fn run(&mut self, controller: &mut Controller) {
        let Controller { port, session, steps, starts, memory, force } = controller;
        if self.elapsed < *starts {
            return;
        }
        if let Some(hello) = session.take_hello(self.origin + self.elapsed) {
            self.post(*port, TANK, hello);
        }
        while let Some(packet) = self.deliver(*port) {
            if let Some(reply) = session.on_datagram(&packet.bytes).unwrap() {
                self.post(*port, TANK, reply);
            }
        }
        if session.has_new_sample() {
            let sample = session.take_sample();
            *force = sample.sensors[0] + if sample.reset { 0.0 } else { *memory * *force };
            *steps += 1;
            self.post(*port, TANK, session.answer(&[*force]));
        }
    }
}

#[derive(Clone)]
pub struct World(Arc<Mutex<State>>);

impl World {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(State {
            origin: Instant::now(),
            elapsed: Duration::ZERO,
            controllers: Vec::new(),
            fate: Box::new(|_| vec![LATENCY]),
            listening_from: Duration::ZERO,
            sent: Vec::new(),
            in_flight: Vec::new(),
        })))
    }

    /// A world with a controller on port 1.
    pub fn with_controller(memory: f64) -> Self {
        let world = Self::new();
        world.state().start_controller(1, Duration::ZERO, memory);
        world
    }

    /// A world in which port 1 says hello, and then only what the test injects.
    pub fn scripted() -> Self {
        let world = Self::new();
        world.state().inject(1, Duration::ZERO, hello());
        world
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    pub fn elapsed(&self) -> Duration {
        self.state().elapsed
    }

    pub fn link(&self, settings: Settings) -> Box<dyn Link> {
        let describe = transport::describe(&description()).unwrap();
        let transport = UdpTransport::new(self.clone(), describe, settings.timeout);
        Box::new(Connection::new(transport, &description(), settings, None))
    }

    /// A connected link with the default settings: 5 s to time out, 100 ms to go stale.
    pub fn connect(&self) -> Box<dyn Link> {
        let mut link = self.link(Settings::default());
        link.connect().unwrap();
        link.begin_run();
        link
    }
}

impl Network for World {
    fn now(&self) -> Instant {
        let state = self.state();
        state.origin + state.elapsed
    }

    fn sleep(&mut self, duration: Duration) {
        self.state().pass(duration);
    }

    fn send(&mut self, datagram: &[u8], to: SocketAddr) -> io::Result<()> {
        let (mut state, message) = (self.state(), codec::decode(datagram).unwrap());
        state.sent.push((to.port(), message.kind, message.stamp));
        state.post(TANK, to.port(), datagram);
        Ok(())
    }

    fn receive(&mut self, buffer: &mut [u8], wait: Wait) -> io::Result<Option<(usize, SocketAddr)>> {
        let mut state = self.state();
        let until = state.elapsed
            + match wait {
                Wait::Briefly => 4 * MS,
                // Even looking takes time, or a spin would never end.
                Wait::AtMost(limit) => limit.max(Duration::from_micros(5)),
            };
        loop {
            if let Some(packet) = state.deliver(TANK) {
                buffer[..packet.bytes.len()].copy_from_slice(&packet.bytes);
                return Ok(Some((packet.bytes.len(), ([127, 0, 0, 1], packet.from).into())));
            }
            let left = until - state.elapsed;
            if left.is_zero() {
                return Ok(None);
            }
            state.pass(left.min(TICK));
        }
    }
}
