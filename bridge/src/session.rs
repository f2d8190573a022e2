//! The rules that every transport shares: which command is usable, when to send a sample again,
//! and when the controller is lost. There is no I/O here, and the time is an argument.
//!
//! Lockstep and real time need no separate rules. A command is usable if it is newer than the one
//! in use and its sample has been sent; in lockstep that leaves only the current sample's.

use std::time::{Duration, Instant};

use crate::drive::{Drive, DriveState};
use crate::statistics::Timings;
use crate::{Counts, Description, Settings, Statistics, Stop};

/// Bounds on the silence after which lockstep sends a sample again.
const SHORTEST_RESEND: Duration = Duration::from_millis(4);
const LONGEST_RESEND: Duration = Duration::from_millis(100);

/// A command this many samples behind is still used, but its round trip is not timed.
const TIMED_SAMPLES: usize = 4096;

/// Names a sample and the command that answers it. Later ones compare greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Stamp {
    pub run: u32,
    pub step: u32,
}

/// The sample that the controller should answer now.
#[derive(Clone, Copy)]
pub(crate) struct Current<'a> {
    pub stamp: Stamp,
    pub time: f64,
    pub sensors: &'a [f64],
}

/// Why a message could not be used, kept to explain a timeout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Problem {
    #[error("{0}")]
    Unreadable(&'static str),
    #[error("a command had {given} values, and the tank takes {expected}")]
    CommandLength { given: usize, expected: usize },
    #[error("a command named run {} and step {}, which was not awaited", .0.run, .0.step)]
    NotAwaited(Stamp),
    #[error("a message came from an address that had not joined with hello")]
    Foreign,
    #[error("frames came, but none was a command's")]
    OtherFrames,
    #[error("the link is down: {0}")]
    Down(&'static str),
}

/// The tank's side of a connection.
pub(crate) struct Session {
    description: Description,
    allows_silence: bool,
    /// Whether the latest sample is awaiting its answer, and not published in real time.
    pub is_lockstep: bool,
    timeout: Duration,
    stale_after: Duration,
    /// A longer gap between samples means that the tank is skipping periods.
    longest_gap: Duration,

    run: u32,
    /// The step and time of this run's latest sample.
    latest: Option<(u32, f64)>,
    sensors: Vec<f64>,
    /// When recent samples were first sent, by step modulo the length.
    sent_at: Vec<Option<(Stamp, Instant)>>,

    /// The step that the command in use answers, and when it arrived.
    in_use: Option<(u32, Instant)>,
    was_answered: bool,
    /// Whether the controller has sent anything for the tank since it was started or reset.
    pub has_contact: bool,
    /// Whether that includes a usable command.
    pub has_commanded: bool,
    /// The controller has switched its drives off, so it owes no commands in real time.
    is_idle: bool,
    /// Samples up to this step went out while the plant was held at its start.
    held_until: u32,
    commands: Vec<f64>,
    fault: Option<Stop>,

    /// Since when a usable command has been owed. Time that the tank itself spends between an
    /// answer and the next sample is not held against the controller.
    owed_since: Option<Instant>,
    paused_until: Option<Instant>,
    last_problem: Option<Problem>,
    last_sent: Option<Instant>,
    resend_after: Duration,
    first_resend_after: Duration,

    pub counts: Counts,
    round_trips: Timings,
    run_round_trips: Timings,
    /// How often each sensor and each command was out of range in this run.
    saturated_sensors: Vec<u64>,
    saturated_commands: Vec<u64>,
}

impl Session {
    pub fn new(description: &Description, settings: &Settings) -> Self {
        Self {
            description: description.clone(),
            allows_silence: settings.allows_silence,
            is_lockstep: false,
            timeout: settings.timeout,
            stale_after: settings.stale_after,
            longest_gap: Duration::try_from_secs_f64(2.0 * description.period).unwrap_or(Duration::MAX),
            run: 0,
            latest: None,
            sensors: vec![0.0; description.sensors.len()],
            sent_at: vec![None; TIMED_SAMPLES],
            in_use: None,
            was_answered: false,
            has_contact: false,
            has_commanded: false,
            is_idle: false,
            held_until: 0,
            commands: vec![0.0; description.commands.len()],
            fault: None,
            owed_since: None,
            paused_until: None,
            last_problem: None,
            last_sent: None,
            resend_after: LONGEST_RESEND,
            first_resend_after: LONGEST_RESEND,
            counts: Counts::default(),
            round_trips: Timings::new(),
            run_round_trips: Timings::new(),
            saturated_sensors: vec![0; description.sensors.len()],
            saturated_commands: vec![0; description.commands.len()],
        }
    }

    /// A run that sent no sample was never given to the controller, and uses up no number.
    pub fn begin_run(&mut self) {
        if self.latest.take().is_some() {
            self.run += 1;
        }
        self.in_use = None;
        self.was_answered = false;
        self.fault = None;
        self.owed_since = None;
        (self.is_idle, self.held_until) = (false, 0);
        self.run_round_trips.clear();
        self.saturated_sensors.fill(0);
        self.saturated_commands.fill(0);
    }

    /// The controller has been reset, and is starting as it did at first.
    pub fn on_reset(&mut self) {
        (self.has_contact, self.has_commanded) = (false, false);
        self.counts.resets += 1;
    }

    /// Makes this the current sample, which the caller then sends.
    pub fn publish(&mut self, now: Instant, step: u32, time: f64, sensors: &[f64]) {
        self.sensors.copy_from_slice(sensors);
        self.latest = Some((step, time));
        self.sent_at[step as usize % TIMED_SAMPLES] = Some((Stamp { run: self.run, step }, now));
        self.owed_since.get_or_insert(now);
        self.last_sent = Some(now);
        self.resend_after = self.first_resend_after;
        self.counts.samples += 1;
    }

    /// Gives the current sample the next step, for the caller to send while the plant is held.
    pub fn republish(&mut self, now: Instant) {
        if let Some((step, _)) = &mut self.latest {
            *step += 1;
            (self.held_until, self.last_sent) = (*step, Some(now));
            self.counts.samples += 1;
        }
    }

    /// Like `publish`, for a sample with a wrong checksum: no answer is expected to it.
    pub fn publish_corrupted(&mut self, now: Instant, step: u32, time: f64, sensors: &[f64]) {
        let before = (self.owed_since, self.last_sent);
        self.publish(now, step, time, sensors);
        (self.owed_since, self.last_sent) = before;
    }

    /// Real time: stops the timeout's clock while the tank sends nothing that could be answered.
    pub fn pause_in_gap(&mut self, now: Instant) {
        let gap_began = self.last_sent.and_then(|at| at.checked_add(self.longest_gap));
        if let (Some(since), Some(began)) = (&mut self.owed_since, gap_began) {
            *since += now - began.max(*since).max(self.paused_until.unwrap_or(began));
            self.paused_until = Some(now);
        }
    }

    /// Lets the current sample be answered afresh, and does not time that answer. It is for
    /// commands that name no step, and for a controller that may still be starting.
    pub fn reopen_step(&mut self) {
        self.in_use = None;
        if let Some((step, _)) = self.latest {
            self.sent_at[step as usize % TIMED_SAMPLES] = None;
        }
    }

    pub fn current(&self) -> Option<Current<'_>> {
        self.latest.map(|(step, time)| Current {
            stamp: Stamp { run: self.run, step },
            time,
            sensors: &self.sensors,
        })
    }

    /// Whether a command with this stamp could be used. One that could not is counted.
    pub fn awaits(&mut self, stamp: Stamp) -> bool {
        let step_in_use = self.in_use.map(|(step, _)| step);
        let latest_step = self.latest.map(|(step, _)| step);
        let step = Some(stamp.step);
        if stamp.run == self.run && step == step_in_use {
            self.counts.duplicate_commands += 1;
            return false;
        }
        if stamp.run != self.run || step < step_in_use || step > latest_step {
            self.counts.dropped_commands += 1;
            self.last_problem = Some(Problem::NotAwaited(stamp));
            return false;
        }
        true
    }

    /// Takes a command from the controller, and says whether it was put to use.
    pub fn on_command(
        &mut self,
        now: Instant,
        stamp: Stamp,
        values: impl ExactSizeIterator<Item = f64> + Clone,
    ) -> bool {
        let (given, expected) = (values.len(), self.commands.len());
        if given != expected {
            self.on_malformed(Problem::CommandLength { given, expected });
            return false;
        }
        if !self.awaits(stamp) {
            return false;
        }
        if let Some((index, value)) = values.clone().enumerate().find(|(_, v)| !v.is_finite()) {
            let name = &self.description.commands[index].name;
            self.fault.get_or_insert_with(|| {
                Stop::Fault(format!("the controller sent {value} for {name} at step {}", stamp.step))
            });
            return false;
        }

        self.commands.iter_mut().zip(values).for_each(|(command, value)| *command = value);
        self.in_use = Some((stamp.step, now));
        (self.was_answered, self.has_contact, self.has_commanded) = (true, true, true);
        let late = self.latest.is_some_and(|(step, _)| stamp.step < step);
        self.owed_since = late.then_some(now);
        self.last_problem = None;
        self.counts.commands += 1;
        self.counts.late_commands += u64::from(late && stamp.step >= self.held_until);
        self.time_round_trip(now, stamp);
        true
    }

    fn time_round_trip(&mut self, now: Instant, stamp: Stamp) {
        if let Some((sent, at)) = self.sent_at[stamp.step as usize % TIMED_SAMPLES]
            && sent == stamp
        {
            let round_trip = now - at;
            self.round_trips.record(round_trip);
            self.run_round_trips.record(round_trip);
            // Falls at once and rises slowly, so that it follows the controller's speed and not
            // the round trips that a loss made long.
            self.first_resend_after =
                (round_trip * 2).min(self.first_resend_after * 5 / 4).clamp(SHORTEST_RESEND, LONGEST_RESEND);
        }
    }

    /// A message that is no command shows the controller to be there.
    pub fn on_contact(&mut self, now: Instant) {
        (self.was_answered, self.has_contact) = (true, true);
        self.owed_since = Some(now);
    }

    /// The controller has asked its drives to change state. While one is enabled, that is no
    /// substitute for a command.
    pub fn on_request(&mut self, now: Instant, drives: &[Drive]) {
        let are_off = drives.iter().all(|drive| drive.state() != DriveState::Enabled);
        if are_off || self.is_idle {
            self.on_contact(now);
        }
        // One that hangs before it has ever enabled a drive must still be found lost.
        (self.has_contact, self.is_idle) = (true, are_off && drives.iter().any(Drive::was_enabled));
    }

    pub fn on_saturated_sensor(&mut self, index: usize) {
        self.saturated_sensors[index] += 1;
        self.counts.saturated_sensors += 1;
        self.counts.saturated += 1;
    }

    pub fn on_saturated_command(&mut self, index: usize) {
        self.saturated_commands[index] += 1;
        self.counts.saturated_commands += 1;
        self.counts.saturated += 1;
    }

    pub fn on_malformed(&mut self, problem: Problem) {
        self.counts.malformed += 1;
        self.last_problem = Some(problem);
    }

    pub fn on_foreign(&mut self) {
        self.counts.foreign += 1;
        self.last_problem = Some(Problem::Foreign);
    }

    /// Other nodes may send all the time, so this does not replace a more useful explanation.
    pub fn on_other_frame(&mut self) {
        self.counts.foreign += 1;
        self.last_problem.get_or_insert(Problem::OtherFrames);
    }

    pub fn note(&mut self, problem: Problem) {
        self.last_problem = Some(problem);
    }

    pub fn fault(&self) -> Result<(), Stop> {
        self.fault.clone().map_or(Ok(()), Err)
    }

    /// For how long the controller has owed a usable command.
    pub fn silence(&self, now: Instant) -> Duration {
        self.owed_since.map_or(Duration::ZERO, |since| now - since)
    }

    /// Whether silence is no reason to give up on the controller now.
    pub fn may_be_silent(&self) -> bool {
        self.allows_silence || (self.is_idle && !self.is_lockstep)
    }

    /// Whether the run can go on.
    pub fn check(&self, now: Instant) -> Result<(), Stop> {
        self.fault()?;
        if self.owed_since.is_none() || self.silence(now) < self.timeout || self.may_be_silent() {
            return Ok(());
        }
        let progress = match self.in_use {
            Some((step, _)) => format!("after step {step}"),
            None => "from the start of the run".to_owned(),
        };
        Err(Stop::Lost(format!(
            "timeout: no usable command for {} s {progress}{}",
            self.timeout.as_secs_f64(),
            self.problem_hint()
        )))
    }

    /// Fails if a finished run got no usable command, unless none of its samples could be answered.
    pub fn check_answered(&self) -> Result<(), Stop> {
        if self.was_answered || self.owed_since.is_none() || self.allows_silence {
            return Ok(());
        }
        Err(Stop::Lost(format!("no usable command came in the whole run{}", self.problem_hint())))
    }

    /// The latest problem as a clause for an error message, or an empty string.
    pub fn problem_hint(&self) -> String {
        self.last_problem.map(|problem| format!("; {problem}")).unwrap_or_default()
    }

    /// Lockstep: the command that answers the current sample, once it has come.
    pub fn answer(&self) -> Option<&[f64]> {
        (self.in_use?.0 == self.latest?.0).then_some(&self.commands)
    }

    /// Lockstep: whether to send the current sample again now. A yes counts as sending it.
    pub fn take_resend(&mut self, now: Instant) -> bool {
        let due = self.last_sent.is_some_and(|at| now - at >= self.resend_after.min(self.timeout / 10));
        if due {
            self.last_sent = Some(now);
            self.resend_after = (self.resend_after * 3 / 2).min(LONGEST_RESEND);
            self.counts.resends += 1;
        }
        due
    }

    /// Real time: the force for one plant step.
    pub fn command_in_force(&mut self, now: Instant, commands: &mut [f64]) {
        match self.in_use {
            Some((_, arrived)) if now - arrived <= self.stale_after => {
                commands.copy_from_slice(&self.commands);
            }
            stale_or_none => {
                self.counts.stale_steps += u64::from(stale_or_none.is_some());
                commands.fill(0.0);
            }
        }
    }

    pub fn statistics(&self) -> Statistics {
        Statistics {
            counts: self.counts,
            round_trip: self.round_trips.percentiles(),
            run_round_trip: self.run_round_trips.percentiles(),
            bus_load: None,
        }
    }

    /// What the user should know about this run.
    pub fn warnings(&self) -> Vec<String> {
        let sides = [
            (&self.description.sensors, &self.saturated_sensors, "the sensor", "the controller got"),
            (&self.description.commands, &self.saturated_commands, "the command for", "the PTO got"),
        ];
        let mut warnings = Vec::new();
        for (signals, counts, what, who_got) in sides {
            for (signal, count) in signals.iter().zip(counts).filter(|(_, count)| **count > 0) {
                warnings.push(format!(
                    "saturation: {what} {} was beyond its range on the bus in {count} frames, so {who_got} a clipped value",
                    signal.name
                ));
            }
        }
        if self.allows_silence && !self.was_answered && self.latest.is_some() {
            warnings.push(format!(
                "no usable command came in the whole run, which `allow_silence` permits{}",
                self.problem_hint()
            ));
        }
        warnings
    }
}
