//! The tank's end of a bus with a [`Layout`]: from samples to frames, and from frames to commands
//! and to requests for the drives.

use std::io;
use std::time::{Duration, Instant};

use super::frame::Frame;
use super::wire::Wire;
use super::{Content, Format, Layout, Message};
use crate::connection::{BRIEF_WAIT, Transport, Wait};
use crate::drive::{Drive, DriveSpec};
use crate::session::{Problem, Session, Stamp};
use crate::{Description, Disturbance, Flood};

const END_COPIES: usize = 3;
const END_GAP: Duration = Duration::from_millis(1);

pub struct CanTransport {
    wire: Wire,
    layout: Layout,
    /// Empty unless the layout has messages for them.
    drives: Vec<Drive>,
    limits: Vec<(f64, f64)>,
    /// The silence after which an answer is taken to come from a restarted controller.
    restart_after: Duration,
    /// The sample that was last put in the outbox, and its values.
    queued: Option<Stamp>,
    sensors: Vec<f64>,

    /// The command being gathered, which of its frames have come, and which had an enable flag off.
    gathering: Option<Stamp>,
    arrived: Vec<bool>,
    is_off: Vec<bool>,
    forces: Vec<f64>,
}

impl CanTransport {
    pub fn new(wire: Wire, layout: Layout, description: &Description, timeout: Duration) -> Self {
        let drive = |index| Drive::new(DriveSpec::default(), !layout.can_enable(index));
        Self {
            wire,
            drives: (0..layout.drives).map(drive).collect(),
            limits: layout.command_limits(description.commands.len()),
            restart_after: timeout / 5,
            queued: None,
            sensors: vec![0.0; description.sensors.len()],
            gathering: None,
            arrived: vec![false; layout.commands.len()],
            is_off: vec![false; layout.commands.len()],
            forces: vec![0.0; description.commands.len()],
            layout,
        }
    }

    /// Adds the current sample to the outbox.
    fn queue_sample(&mut self, session: &mut Session) {
        let Some(sample) = session.current() else { return };
        let stamp = sample.stamp;
        self.sensors.copy_from_slice(sample.sensors);
        let is_new = self.queued.replace(stamp) != Some(stamp);
        for message in self.layout.samples.iter().filter(|message| message.is_due(stamp.step, &self.drives)) {
            let frame = message.pack(stamp, &self.sensors, &self.drives, |sensor| {
                if is_new {
                    session.on_saturated_sensor(sensor);
                }
            });
            self.wire.queue(frame, session);
        }
    }

    fn on_frame(&mut self, frame: &Frame, session: &mut Session) {
        let (mut is_ours, mut damage) = (false, None);
        let Disturbance { loses_command, is_silent, .. } = self.wire.disturbance;
        let mut recognises = |message: &Message| {
            message.recognises(frame).unwrap_or_else(|cause| {
                damage = Some(cause);
                false
            })
        };
        let command = self.layout.commands.iter().position(&mut recognises);
        let messages = self.layout.requests.iter().filter(|message| recognises(message));
        let messages = messages.inspect(|_| is_ours = true).filter(|message| !message.is_switched_off(frame));
        let messages = messages.chain(command.map(|place| &self.layout.commands[place]));
        let triggers = self.layout.triggers.iter().filter(|trigger| trigger.id == frame.id);
        let requests = messages
            .flat_map(|message| message.requests(frame))
            .chain(triggers.map(|trigger| (trigger.drive, trigger.request)));
        let mut has_request = false;
        for (drive, request) in requests {
            has_request = true;
            let addressed =
                self.drives.iter_mut().zip(0..).filter(|(_, at)| drive.is_none_or(|it| it == *at));
            addressed.filter(|_| !loses_command && !is_silent).for_each(|(drive, _)| drive.request(request));
        }
        if has_request {
            session.counts.drive_requests += 1;
            session.on_request(self.wire.now(), &self.drives);
        }

        match (command, damage) {
            (Some(place), _) => self.on_command_frame(place, frame, session),
            _ if is_ours || has_request => {}
            _ if frame.format == Format::Remote && self.reply(frame, session) => {}
            (None, Some(cause)) => session.on_malformed(Problem::Unreadable(cause)),
            (None, None) => session.on_other_frame(),
        }
    }

    /// Answers a remote frame from the latest sample, and says whether it asked for one of ours.
    fn reply(&mut self, request: &Frame, session: &mut Session) -> bool {
        let ours = self.layout.samples.iter().chain(&self.layout.replies);
        let mut asked = ours.filter(|message| message.id == request.id).peekable();
        if asked.peek().is_none() {
            return false;
        }
        session.counts.remote_requests += 1;
        session.has_contact = true;
        let Disturbance { loses_sample, is_silent, .. } = self.wire.disturbance;
        if let Some(stamp) = self.queued.filter(|_| !loses_sample && !is_silent) {
            for message in asked.filter(|message| !message.is_from_booting(&self.drives)) {
                let saturated = |sensor| session.on_saturated_sensor(sensor);
                let frame = message.pack(stamp, &self.sensors, &self.drives, saturated);
                self.wire.queue(frame, session);
            }
            self.wire.flush(session);
        }
        true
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
        self.is_off[place] = message.is_switched_off(frame);
        if self.is_off[place] {
            message.values().for_each(|(index, _)| self.forces[index] = 0.0);
        } else {
            message.unpack(frame, &mut self.forces, |command| session.on_saturated_command(command));
        }
        self.arrived[place] = true;
        if self.arrived.contains(&false) {
            return session.note(Problem::Unreadable("only some of a command's frames came"));
        }
        self.arrived.fill(false);
        // A flag in a message that has no force of its own is for all of them.
        let mut flags = self.layout.commands.iter().zip(&self.is_off);
        if flags.any(|(message, &is_off)| is_off && message.values().next().is_none()) {
            self.forces.fill(0.0);
        }
        session.counts.disabled_commands += u64::from(self.is_off.contains(&true));

        let now = self.wire.now();
        let was_silent = session.silence(now) >= self.restart_after && !session.may_be_silent();
        let was_away = std::mem::take(&mut self.wire.has_new_peer) || was_silent;
        session.counts.restarts += u64::from(was_away && session.has_commanded);
        if !counted {
            session.reopen_step();
        }
        session.on_command(now, stamp, self.forces.iter().copied());
    }
}

/// The bits of sensor values that a checksum covers, which a corruption fault may flip.
fn checked_bits(message: &Message) -> impl Iterator<Item = usize> {
    let values = message.values().filter(|_| message.every == 1 && message.checksum().is_some());
    values.flat_map(|(_, slot)| slot.field.places())
}

impl Transport for CanTransport {
    fn now(&self) -> Instant {
        self.wire.now()
    }

    fn is_connected(&self) -> bool {
        self.wire.is_connected()
    }

    fn has_handshake(&self) -> bool {
        false
    }

    fn allows_lockstep(&self) -> bool {
        self.layout.has_counter()
    }

    fn has_run_counter(&self) -> bool {
        self.layout.samples.iter().any(|message| message.field(&Content::Run).is_some())
    }

    fn bus_load(&self) -> Option<f64> {
        Some(self.wire.load)
    }

    fn unsent_frames(&self) -> u64 {
        self.wire.outbox.len() as u64
    }

    fn drives(&mut self) -> &mut [Drive] {
        &mut self.drives
    }

    fn command_limits(&self) -> &[(f64, f64)] {
        &self.limits
    }

    fn begin_run(&mut self, session: &mut Session) {
        self.wire.disturb(Disturbance::default(), session);
        self.drives.iter_mut().for_each(Drive::reset);
        self.arrived.fill(false);
        self.queued = None;
    }

    fn discard_input(&mut self, is_new_process: bool) {
        self.wire.discard_input(is_new_process);
    }

    fn disturb(&mut self, disturbance: Disturbance, session: &mut Session) {
        self.wire.disturb(disturbance, session);
    }

    fn starved_share(&self, flood: Flood) -> Option<f64> {
        Some(self.wire.starved_share(flood))
    }

    fn send_sample(&mut self, session: &mut Session) {
        // Starting the same sample afresh could keep its last frames off a slow bus for ever.
        if self.wire.outbox.is_empty() || self.queued != session.current().map(|sample| sample.stamp) {
            self.wire.drop_unsent(session);
            self.queue_sample(session);
        } else {
            self.wire.note_blocked(session);
        }
        self.wire.flush(session);
    }

    fn can_corrupt(&self) -> bool {
        self.layout.samples.iter().flat_map(checked_bits).next().is_some()
    }

    fn send_corrupted(&mut self, random: u64, then_clean: bool, session: &mut Session) {
        self.wire.drop_unsent(session);
        self.queue_sample(session);
        let step = self.queued.map_or(0, |stamp| stamp.step);
        let bits = || {
            let sent = self.layout.samples.iter().filter(|message| message.is_due(step, &self.drives));
            sent.enumerate()
                .flat_map(|(frame, message)| checked_bits(message).map(move |place| (frame, place)))
        };
        let choice = random.checked_rem(bits().count() as u64);
        if let Some((frame, place)) = choice.and_then(|choice| bits().nth(choice as usize)) {
            self.wire.outbox[frame].data_mut()[place / 8] ^= 1 << (place % 8);
        }
        if then_clean {
            self.queue_sample(session);
        }
        self.wire.flush(session);
    }

    fn receive(&mut self, wait: Wait, session: &mut Session) -> io::Result<bool> {
        let limit = match wait {
            Wait::Briefly => BRIEF_WAIT,
            Wait::AtMost(limit) => limit,
        };
        let may_replace = session.silence(self.wire.now()) >= self.restart_after;
        let received = self.wire.receive(limit, may_replace, session)?;
        if let Some(Some(frame)) = &received {
            self.on_frame(frame, session);
        }
        Ok(received.is_some())
    }

    fn send_end(&mut self, _summary: &str, session: &mut Session) -> bool {
        self.wire.drop_unsent(session);
        self.wire.disturb(Disturbance::default(), session);
        let Some(end) = &self.layout.end else { return false };
        let frame = end.pack(self.queued.unwrap_or_default(), &[], &[], |_| {});
        for _ in 0..END_COPIES {
            self.wire.queue(frame, session);
            // Closing a connection with something unread would reset it, and lose the frame.
            let until = self.wire.now() + END_GAP;
            while matches!(self.receive(Wait::AtMost(END_GAP), session), Ok(true)) && self.wire.now() < until
            {
            }
            self.wire.drop_unsent(session);
        }
        true
    }
}
