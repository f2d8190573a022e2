//! The tank's end of the UDP wire: the handshake, and who the controller is. The network and the
//! clock are behind a trait, so all of it runs in virtual time too.

use std::io;
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use super::codec::{self, Kind};
use crate::connection::{Transport, Wait};
use crate::session::{Problem, Session, Stamp};
use crate::{Description, Error};

/// Nothing acknowledges `end`, so it is repeated, with gaps to outlast a burst of losses.
const END_COPIES: usize = 6;
const END_GAP: Duration = Duration::from_millis(1);

/// A datagram socket and its clock.
pub trait Network: Send {
    fn now(&self) -> Instant;
    fn sleep(&mut self, duration: Duration);
    fn send(&mut self, datagram: &[u8], to: SocketAddr) -> io::Result<()>;
    fn receive(&mut self, buffer: &mut [u8], wait: Wait) -> io::Result<Option<(usize, SocketAddr)>>;
}

struct Controller {
    address: SocketAddr,
    joined: Instant,
    has_commanded: bool,
}

pub struct UdpTransport<N> {
    network: N,
    controller: Option<Controller>,
    /// The silence after which a `hello` is a restart.
    restart_after: Duration,
    describe: Vec<u8>,
    outgoing: Vec<u8>,
    incoming: Vec<u8>,
}

/// The `describe` datagram. If it fits then so does a sample, which takes less for each signal.
pub fn describe(description: &Description) -> Result<Vec<u8>, Error> {
    let text = serde_json::to_string(description).map_err(Error::Description)?;
    if text.len() > codec::LONGEST_TEXT {
        let signals = description.sensors.len() + description.commands.len();
        return Err(Error::TooManySignals { signals });
    }
    Ok(codec::encode_text(Kind::Describe, Stamp::default(), 0.0, &text))
}

impl<N: Network> UdpTransport<N> {
    pub fn new(network: N, describe: Vec<u8>, timeout: Duration) -> Self {
        Self {
            network,
            controller: None,
            restart_after: timeout / 5,
            outgoing: Vec::with_capacity(describe.len()),
            describe,
            incoming: vec![0; codec::RECEIVE_BUFFER],
        }
    }

    /// Decides whether a `hello` comes from the controller, which it may thereby become.
    fn admit(&mut self, now: Instant, address: SocketAddr, session: &mut Session) -> bool {
        if let Some(controller) = &self.controller {
            // One that has just rejoined gets as long to answer as the one that it replaced.
            let silent = session.silence(now).min(now - controller.joined) >= self.restart_after;
            let same = controller.address == address;
            // A board with a fixed port restarts from the same address. But until it has
            // commanded, its hellos only mean that `describe` has not reached it.
            if !silent || (same && !controller.has_commanded) {
                return same;
            }
            session.counts.restarts += 1;
        }
        self.controller = Some(Controller { address, joined: now, has_commanded: false });
        true
    }

    fn send_outgoing(&mut self, session: &mut Session) {
        if let Some(controller) = &self.controller {
            let sent = self.network.send(&self.outgoing, controller.address);
            session.counts.send_errors += u64::from(sent.is_err());
        }
    }
}

impl<N: Network> Transport for UdpTransport<N> {
    fn now(&self) -> Instant {
        self.network.now()
    }

    fn is_connected(&self) -> bool {
        self.controller.is_some()
    }

    fn send_sample(&mut self, session: &mut Session) {
        if let Some(sample) = session.current() {
            codec::encode(&mut self.outgoing, Kind::Sample, sample.stamp, sample.time, sample.sensors);
            self.send_outgoing(session);
        }
    }

    fn receive(&mut self, wait: Wait, session: &mut Session) -> io::Result<bool> {
        let Some((length, from)) = self.network.receive(&mut self.incoming, wait)? else {
            return Ok(false);
        };
        let now = self.network.now();
        let controller = self.controller.as_mut().filter(|controller| controller.address == from);
        match (codec::decode(&self.incoming[..length]), controller) {
            (Err(cause), _) => session.on_malformed(Problem::Unreadable(cause)),
            (Ok(message), _) if message.kind == Kind::Hello => {
                if self.admit(now, from, session) {
                    self.outgoing.clone_from(&self.describe);
                    self.send_outgoing(session);
                    self.send_sample(session);
                } else {
                    session.counts.foreign += 1;
                }
            }
            (Ok(message), Some(controller)) if message.kind == Kind::Command => {
                controller.has_commanded |= session.on_command(now, message.stamp, message.values());
            }
            (Ok(_), Some(_)) => {
                session.on_malformed(Problem::Unreadable("a datagram was neither hello nor command"));
            }
            (Ok(_), None) => session.on_foreign(),
        }
        Ok(true)
    }

    fn send_end(&mut self, summary: &str, session: &mut Session) -> bool {
        let (stamp, time) = session.current().map(|last| (last.stamp, last.time)).unwrap_or_default();
        self.outgoing = codec::encode_text(Kind::End, stamp, time, &codec::fit_summary(summary));
        self.send_outgoing(session);
        for _ in 1..END_COPIES {
            self.network.sleep(END_GAP);
            self.send_outgoing(session);
        }
        true
    }
}
