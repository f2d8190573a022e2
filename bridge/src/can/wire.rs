//! What every protocol on a CAN bus shares: the send queue, the log, bus errors and floods.

use std::io;
use std::time::{Duration, Instant};

use super::bus::{Bus, BusError, Incoming};
use super::frame::Frame;
use super::log::Log;
use super::{Bitrates, Format, Id, Layout};
use crate::session::{Problem, Session};
use crate::{Disturbance, Flood};

/// How soon frames that met a full queue are offered again: about one frame's time on the bus.
const RETRY_AFTER: Duration = Duration::from_micros(200);
/// Room in the send queue besides two copies of a sample, for replies.
const SPARE_ROOM: usize = 256;
/// The longest that a classic frame of 8 bytes can be.
const FLOOD_FRAME_BITS: f64 = 135.0;
/// More than any receive queue holds, so that a busy bus cannot keep the tank discarding.
const MOST_DISCARDED: usize = 100_000;

pub struct Wire {
    bus: Box<dyn Bus>,
    log: Option<Log>,
    /// The share of the bus's time that the schedule takes.
    pub load: f64,
    /// The identifier of the schedule that loses most arbitrations, cut to its first 11 bits.
    lowest_priority: u32,
    frames_per_period: f64,
    /// Frames that the bus has not taken yet.
    pub outbox: Vec<Frame>,
    pub disturbance: Disturbance,
    flood_frames_due: f64,
    /// Set when a peer connects, for the protocol to take.
    pub has_new_peer: bool,
}

impl Wire {
    pub fn new(bus: Box<dyn Bus>, log: Option<Log>, schedule: &Layout, rates: Bitrates, period: f64) -> Self {
        let ids = schedule.samples.iter().chain(&schedule.commands).map(|message| message.id);
        let base = |id: Id| id.number() >> if id.is_extended() { 18 } else { 0 };
        Self {
            bus,
            log,
            load: schedule.bus_load(rates, period),
            lowest_priority: ids.map(base).max().unwrap_or(0),
            frames_per_period: period * f64::from(rates.nominal) / FLOOD_FRAME_BITS,
            outbox: Vec::with_capacity(2 * schedule.samples.len() + SPARE_ROOM),
            disturbance: Disturbance::default(),
            flood_frames_due: 0.0,
            has_new_peer: false,
        }
    }

    pub fn now(&self) -> Instant {
        self.bus.now()
    }

    pub fn is_connected(&self) -> bool {
        self.bus.is_connected()
    }

    /// Adds a frame to the outbox, or counts it as dropped if that is full.
    pub fn queue(&mut self, frame: Frame, session: &mut Session) {
        if self.outbox.len() < self.outbox.capacity() {
            self.outbox.push(frame);
        } else {
            session.counts.dropped_frames += 1;
            self.note_blocked(session);
        }
    }

    pub fn note_blocked(&self, session: &mut Session) {
        session.note(Problem::Down(self.bus.why_blocked()));
    }

    pub fn drop_unsent(&mut self, session: &mut Session) {
        if !self.outbox.is_empty() {
            session.counts.dropped_frames += self.outbox.len() as u64;
            self.note_blocked(session);
            self.outbox.clear();
        }
    }

    /// Sends what the bus will take: the outbox, and then a flood's frames.
    pub fn flush(&mut self, session: &mut Session) {
        while !self.outbox.is_empty() {
            let taken = send(&mut *self.bus, &mut self.log, &self.outbox, session);
            if taken == 0 {
                return;
            }
            session.counts.sent_frames += taken as u64;
            self.outbox.drain(..taken);
        }
        let Some(flood) = self.disturbance.flood.filter(|_| self.flood_frames_due >= 1.0) else { return };
        let id = Id::new(flood.id.into(), false).expect("a flood's identifier has 11 bits");
        let batch = [Frame::new(id, Format::Classic, &[0xFF; 8]).expect("8 bytes fit"); 16];
        while self.flood_frames_due >= 1.0 {
            let frames = &batch[..batch.len().min(self.flood_frames_due as usize)];
            let taken = send(&mut *self.bus, &mut self.log, frames, session);
            if taken == 0 {
                return;
            }
            session.counts.flood_frames += taken as u64;
            self.flood_frames_due -= taken as f64;
        }
    }

    /// Waits for at most `limit`. The outer `None` means that nothing came, and the inner one that
    /// what came was no frame.
    pub fn receive(
        &mut self,
        limit: Duration,
        may_replace: bool,
        session: &mut Session,
    ) -> io::Result<Option<Option<Frame>>> {
        self.flush(session);
        let is_backed_up = !self.outbox.is_empty() || self.flood_frames_due >= 1.0;
        let limit = if is_backed_up { limit.min(RETRY_AFTER) } else { limit };
        let Some(incoming) = self.bus.receive(limit, may_replace)? else { return Ok(None) };
        match incoming {
            Incoming::Frame(frame) => {
                record(&mut self.log, &frame, session);
                return Ok(Some(Some(frame)));
            }
            Incoming::Malformed(cause) => session.on_malformed(Problem::Unreadable(cause)),
            Incoming::AdapterError => {
                session.counts.send_errors += 1;
                session.note(Problem::Unreadable("the adapter answered with an error"));
            }
            Incoming::Error(error) => {
                session.counts.error_frames += 1;
                session.counts.bus_offs += u64::from(error == BusError::BusOff);
                session.note(Problem::Unreadable(error.describe()));
            }
            Incoming::Down => {
                session.counts.interface_downs += 1;
                self.note_blocked(session);
            }
            Incoming::OtherPeer => session.counts.foreign += 1,
            Incoming::NewPeer => self.has_new_peer = true,
            Incoming::Ignored => {}
        }
        Ok(Some(None))
    }

    /// Begins a period with these faults.
    pub fn disturb(&mut self, disturbance: Disturbance, session: &mut Session) {
        if disturbance.is_bus_off != self.disturbance.is_bus_off {
            self.bus.report_bus_off(disturbance.is_bus_off);
        }
        self.disturbance = disturbance;
        let due = |flood: Flood| self.flood_frames_due.fract() + flood.load * self.frames_per_period;
        self.flood_frames_due = disturbance.flood.map_or(0.0, due);
        self.flush(session);
    }

    /// The share of the schedule that finds no room on the bus beside a flood.
    pub fn starved_share(&self, flood: Flood) -> f64 {
        let wins_arbitration = u32::from(flood.id) <= self.lowest_priority;
        if wins_arbitration { (1.0 - (1.0 - flood.load) / self.load).max(0.0) } else { 0.0 }
    }

    /// Discards what a controller sent before it was reset.
    pub fn discard_input(&mut self, is_new_process: bool) {
        for _ in 0..MOST_DISCARDED {
            if !matches!(self.bus.receive(Duration::ZERO, false), Ok(Some(_))) {
                break;
            }
        }
        if is_new_process {
            self.bus.forget_peer();
        }
    }
}

fn send(bus: &mut dyn Bus, log: &mut Option<Log>, frames: &[Frame], session: &mut Session) -> usize {
    let taken = bus.send(frames).unwrap_or_else(|_| {
        session.counts.send_errors += 1;
        0
    });
    frames[..taken].iter().for_each(|frame| record(log, frame, session));
    taken
}

fn record(log: &mut Option<Log>, frame: &Frame, session: &mut Session) {
    if let Some(log) = log {
        session.counts.unlogged_frames += u64::from(!log.record(frame));
    }
}
