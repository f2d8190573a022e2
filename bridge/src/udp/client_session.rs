//! The controller's side of the rules. There is no I/O here, and the time is an argument.

use std::time::{Duration, Instant};

use super::codec::{self, Kind, Message};
use crate::session::Stamp;
use crate::{Description, Error};

pub const HELLO_INTERVAL: Duration = Duration::from_millis(50);

/// The sensors at one controller period.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sample {
    /// Counts the runs of this connection from 0.
    pub run: u32,
    /// Controller periods since the run began. In real time some may be skipped.
    pub step: u32,
    /// Simulated seconds.
    pub time: f64,
    /// In the description's order.
    pub sensors: Vec<f64>,
    /// This is the first sample seen of its run, so the controller should start afresh.
    pub reset: bool,
}

pub struct ClientSession {
    pub description: Option<Description>,
    pub summary: Option<String>,
    /// The newest sample received.
    pub sample: Sample,
    newest: Option<Stamp>,
    /// The sample last handed to the controller.
    taken: Option<Stamp>,
    answered: Option<Stamp>,
    /// The `hello`, and later the latest command.
    outgoing: Vec<u8>,
    last_hello: Option<Instant>,
}

impl ClientSession {
    pub fn new() -> Self {
        Self {
            description: None,
            summary: None,
            sample: Sample::default(),
            newest: None,
            taken: None,
            answered: None,
            outgoing: codec::encode_text(Kind::Hello, Stamp::default(), 0.0, ""),
            last_hello: None,
        }
    }

    /// The `hello`, if it is time to send one.
    pub fn take_hello(&mut self, now: Instant) -> Option<&[u8]> {
        if self.description.is_some() || self.last_hello.is_some_and(|at| now - at < HELLO_INTERVAL) {
            return None;
        }
        self.last_hello = Some(now);
        Some(&self.outgoing)
    }

    /// Takes a datagram from the tank, and gives the one to send back at once, if any.
    pub fn on_datagram(&mut self, datagram: &[u8]) -> Result<Option<&[u8]>, Error> {
        let Ok(message) = codec::decode(datagram) else {
            return Ok(None);
        };
        match message.kind {
            Kind::Describe if self.description.is_none() => {
                self.description = Some(serde_json::from_str(message.text).map_err(Error::Description)?);
            }
            Kind::Sample => return Ok(self.on_sample(&message)),
            Kind::End => self.summary = Some(message.text.to_owned()),
            _ => {}
        }
        Ok(None)
    }

    fn on_sample(&mut self, message: &Message) -> Option<&[u8]> {
        // One that overtook `describe` can go: the tank sends it again, or a newer one.
        if message.values().len() != self.description.as_ref()?.sensors.len() {
            return None;
        }
        let stamp = Some(message.stamp);
        if stamp > self.newest {
            self.newest = stamp;
            self.sample.run = message.stamp.run;
            self.sample.step = message.stamp.step;
            self.sample.time = message.time;
            self.sample.sensors.clear();
            self.sample.sensors.extend(message.values());
        }
        (stamp == self.newest && stamp == self.answered).then_some(&self.outgoing)
    }

    pub fn has_new_sample(&self) -> bool {
        self.newest > self.taken
    }

    /// Hands the newest sample to the controller.
    pub fn take_sample(&mut self) -> &Sample {
        self.sample.reset = self.taken.is_none_or(|taken| taken.run < self.sample.run);
        self.taken = self.newest;
        &self.sample
    }

    /// The command that answers the sample last taken.
    pub fn answer(&mut self, forces: &[f64]) -> &[u8] {
        self.answered = self.taken;
        let stamp = self.taken.unwrap_or_default();
        codec::encode(&mut self.outgoing, Kind::Command, stamp, self.sample.time, forces);
        &self.outgoing
    }
}
