//! The tank's end of a CAN bus: from samples to frames, and from frames to commands.

use std::io;
use std::time::{Duration, Instant};

use super::bus::{Bus, Incoming};
use super::frame::Frame;
use super::log::Log;
use super::{Bitrates, Layout, Message};
use crate::Description;
use crate::connection::{BRIEF_WAIT, Transport, Wait};
use crate::session::{Problem, Session, Stamp};

/// How soon frames that met a full queue are offered again: about one frame's time on the bus.
const RETRY_AFTER: Duration = Duration::from_micros(200);
const END_COPIES: usize = 3;
const END_GAP: Duration = Duration::from_millis(1);

pub struct CanTransport {
    bus: Box<dyn Bus>,
    layout: Layout,
    load: f64,
    log: Option<Log>,
    /// The silence after which an answer is taken to come from a restarted controller.
    restart_after: Duration,
    has_reconnected: bool,

    /// Frames that the bus has not taken yet. A newer sample drops them.
    outbox: Vec<Frame>,
    queued: Option<Stamp>,

    /// The command being gathered, and which of its frames have come.
    gathering: Option<Stamp>,
    arrived: Vec<bool>,
    forces: Vec<f64>,
}

impl CanTransport {
    pub fn new(
        bus: Box<dyn Bus>,
        layout: Layout,
        rates: Bitrates,
        description: &Description,
        timeout: Duration,
        log: Option<Log>,
    ) -> Self {
        Self {
            bus,
            load: layout.bus_load(rates, description.period),
            log,
            restart_after: timeout / 5,
            has_reconnected: false,
            outbox: Vec::with_capacity(2 * layout.samples.len() + 1),
            queued: None,
            gathering: None,
            arrived: vec![false; layout.commands.len()],
            forces: vec![0.0; description.commands.len()],
            layout,
        }
    }

    fn drop_unsent(&mut self, session: &mut Session) {
        if !self.outbox.is_empty() {
            session.counts.dropped_frames += self.outbox.len() as u64;
            session.note(Problem::Down(self.bus.why_blocked()));
            self.outbox.clear();
        }
    }

    /// Adds the current sample to the outbox.
    fn queue_sample(&mut self, session: &mut Session) {
        let Some(sample) = session.current() else { return };
        let is_new = self.queued.replace(sample.stamp) != Some(sample.stamp);
        let mut saturated = 0;
        for message in &self.layout.samples {
            if sample.stamp.step.is_multiple_of(message.every) {
                let (frame, count) = message.pack(sample.stamp, sample.sensors);
                self.outbox.push(frame);
                saturated += count;
            }
        }
        session.counts.saturated += if is_new { saturated } else { 0 };
    }

    fn flush(&mut self, session: &mut Session) {
        while !self.outbox.is_empty() {
            let taken = self.bus.send(&self.outbox).unwrap_or_else(|_| {
                session.counts.send_errors += 1;
                0
            });
            if taken == 0 {
                return;
            }
            session.counts.sent_frames += taken as u64;
            for frame in self.outbox.drain(..taken) {
                record(&mut self.log, &frame, session);
            }
        }
    }

    fn on_frame(&mut self, frame: &Frame, session: &mut Session) {
        record(&mut self.log, frame, session);
        let mut damage = None;
        for (place, message) in self.layout.commands.iter().enumerate() {
            match message.recognises(frame) {
                Ok(true) => return self.on_command_frame(place, frame, session),
                Ok(false) => {}
                Err(cause) => damage = Some(cause),
            }
        }
        match damage {
            Some(cause) => session.on_malformed(Problem::Unreadable(cause)),
            None => session.on_other_frame(),
        }
    }

    fn on_command_frame(&mut self, place: usize, frame: &Frame, session: &mut Session) {
        let Some(current) = session.current().map(|sample| sample.stamp) else {
            session.counts.dropped_commands += 1;
            return;
        };
        let (message, counted) = (&self.layout.commands[place], self.layout.has_counter());
        let stamp = message.stamp(frame, current);
        if counted {
            if !session.awaits(stamp) {
                return;
            }
            if Some(stamp) < self.gathering {
                session.counts.dropped_commands += 1;
                return;
            }
            if self.gathering.replace(stamp) != Some(stamp) {
                self.arrived.fill(false);
            }
        }
        session.counts.saturated += message.unpack(frame, &mut self.forces);
        self.arrived[place] = true;
        if self.arrived.contains(&false) {
            return session.note(Problem::Unreadable("only some of a command's frames came"));
        }
        self.arrived.fill(false);

        let now = self.bus.now();
        let was_away =
            std::mem::take(&mut self.has_reconnected) || session.silence(now) >= self.restart_after;
        session.counts.restarts += u64::from(was_away && session.counts.commands > 0);
        if !counted {
            session.reopen_step();
        }
        session.on_command(now, stamp, self.forces.iter().copied());
    }
}

fn record(log: &mut Option<Log>, frame: &Frame, session: &mut Session) {
    if let Some(log) = log {
        session.counts.unlogged_frames += u64::from(!log.record(frame));
    }
}

/// The bits of sensor values that a checksum covers, which a corruption fault may flip.
fn checked_bits(message: &Message) -> impl Iterator<Item = usize> {
    let values = message.values().filter(|_| message.every == 1 && message.checksum().is_some());
    values.flat_map(|(_, slot)| slot.field.places())
}

impl Transport for CanTransport {
    fn now(&self) -> Instant {
        self.bus.now()
    }

    fn is_connected(&self) -> bool {
        self.bus.is_connected()
    }

    fn has_handshake(&self) -> bool {
        false
    }

    fn allows_lockstep(&self) -> bool {
        self.layout.has_counter()
    }

    fn bus_load(&self) -> Option<f64> {
        Some(self.load)
    }

    fn unsent_frames(&self) -> u64 {
        self.outbox.len() as u64
    }

    fn send_sample(&mut self, session: &mut Session) {
        // Starting the same sample afresh could keep its last frames off a slow bus for ever.
        if self.outbox.is_empty() || self.queued != session.current().map(|sample| sample.stamp) {
            self.drop_unsent(session);
            self.queue_sample(session);
        } else {
            session.note(Problem::Down(self.bus.why_blocked()));
        }
        self.flush(session);
    }

    fn can_corrupt(&self) -> bool {
        self.layout.samples.iter().flat_map(checked_bits).next().is_some()
    }

    fn send_corrupted(&mut self, random: u64, then_clean: bool, session: &mut Session) {
        self.drop_unsent(session);
        self.queue_sample(session);
        let step = self.queued.map_or(0, |stamp| stamp.step);
        let bits = || {
            let sent = self.layout.samples.iter().filter(|message| step.is_multiple_of(message.every));
            sent.enumerate()
                .flat_map(|(frame, message)| checked_bits(message).map(move |place| (frame, place)))
        };
        let choice = random.checked_rem(bits().count() as u64);
        if let Some((frame, place)) = choice.and_then(|choice| bits().nth(choice as usize)) {
            self.outbox[frame].data_mut()[place / 8] ^= 1 << (place % 8);
        }
        if then_clean {
            self.queue_sample(session);
        }
        self.flush(session);
    }

    fn receive(&mut self, wait: Wait, session: &mut Session) -> io::Result<bool> {
        self.flush(session);
        let mut limit = match wait {
            Wait::Briefly => BRIEF_WAIT,
            Wait::AtMost(limit) => limit,
        };
        if !self.outbox.is_empty() {
            limit = limit.min(RETRY_AFTER);
        }
        let may_replace = session.silence(self.bus.now()) >= self.restart_after;
        let Some(incoming) = self.bus.receive(limit, may_replace)? else {
            return Ok(false);
        };
        match incoming {
            Incoming::Frame(frame) => self.on_frame(&frame, session),
            Incoming::Malformed(cause) => session.on_malformed(Problem::Unreadable(cause)),
            Incoming::AdapterError => {
                session.counts.send_errors += 1;
                session.note(Problem::Unreadable("the adapter answered with an error"));
            }
            Incoming::OtherPeer => session.counts.foreign += 1,
            Incoming::NewPeer => self.has_reconnected = true,
            Incoming::Ignored => {}
        }
        Ok(true)
    }

    fn send_end(&mut self, _summary: &str, session: &mut Session) -> bool {
        self.drop_unsent(session);
        let Some(end) = &self.layout.end else { return false };
        let (frame, _) = end.pack(self.queued.unwrap_or_default(), &[]);
        for _ in 0..END_COPIES {
            self.outbox.push(frame);
            // Closing a connection with something unread would reset it, and lose the frame.
            let until = self.bus.now() + END_GAP;
            while matches!(self.receive(Wait::AtMost(END_GAP), session), Ok(true)) && self.bus.now() < until {
            }
            self.drop_unsent(session);
        }
        true
    }
}
