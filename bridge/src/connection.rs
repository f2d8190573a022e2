//! The receive loop that every transport shares. It joins a session, a transport and a program
//! into a [`Link`].

use std::io;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crate::drive::Drive;
use crate::program::Launch;
use crate::session::Session;
use crate::{
    Counts, Description, Disturbance, Flood, Link, Pacer, Program, Settings, Statistics, Stop, reset,
};

/// No wait is longer, so that an interrupt or a program's exit is noticed promptly.
const LONGEST_WAIT: Duration = Duration::from_millis(20);

/// The most messages read once a deadline has passed, so that a flood cannot stall the plant.
const MOST_OVERDUE_MESSAGES: usize = 64;

pub(crate) const BRIEF_WAIT: Duration = Duration::from_millis(4);

/// How long a transport may wait for a message.
#[derive(Clone, Copy)]
pub(crate) enum Wait {
    /// A few milliseconds, by whichever system call has the least overhead.
    Briefly,
    /// No longer than this, as precisely as the system allows. Zero polls.
    AtMost(Duration),
}

/// Moves a session's messages over one kind of wire.
///
/// A wire whose counters wrap widens them against [`Session::current`], and one that spreads a
/// command over several frames calls [`Session::on_command`] once it has them all.
pub(crate) trait Transport: Send {
    /// The clock that this transport's waits run on.
    fn now(&self) -> Instant;

    /// Whether there is someone to send to.
    fn is_connected(&self) -> bool;

    /// Whether being connected shows that a controller is there. If not, only a command does.
    fn has_handshake(&self) -> bool {
        true
    }

    /// Whether commands say which sample they answer.
    fn allows_lockstep(&self) -> bool {
        true
    }

    /// Whether samples tell the controller that a new run has begun.
    fn has_run_counter(&self) -> bool {
        true
    }

    /// The forces that drives hold until their master changes them, if the tank plays such drives.
    /// In lockstep their master asks for each period, so no sample is sent twice and the last
    /// needs no answer. Such a transport also [plays bus faults](Link::plays_bus_faults).
    fn setpoints(&self) -> Option<&[f64]> {
        None
    }

    /// As for a [`Link`].
    fn drives(&mut self) -> &mut [Drive] {
        &mut []
    }

    /// As for a [`Link`].
    fn command_limits(&self) -> &[(f64, f64)] {
        &[]
    }

    /// As for a [`Link`].
    fn disturb(&mut self, _disturbance: Disturbance, _session: &mut Session) {}

    /// As for a [`Link`].
    fn starved_share(&self, _flood: Flood) -> Option<f64> {
        None
    }

    /// As for a [`Link`].
    fn refresh(&mut self, _sensors: &[f64]) {}

    /// Forgets the run before.
    fn begin_run(&mut self, _session: &mut Session) {}

    /// Discards what came from a controller that has been reset, or replaced by a new process.
    fn discard_input(&mut self, _is_new_process: bool) {}

    /// The share of a shared wire's time that the schedule takes.
    fn bus_load(&self) -> Option<f64> {
        None
    }

    /// How many frames are still waiting for room on the wire.
    fn unsent_frames(&self) -> u64 {
        0
    }

    /// Sends the current sample. A failure is counted, and is otherwise one more lost message.
    fn send_sample(&mut self, session: &mut Session);

    /// Whether the wire has a checksum that would show a flipped bit.
    fn can_corrupt(&self) -> bool {
        false
    }

    /// Sends the current sample with one bit flipped, and perhaps a clean copy after it.
    fn send_corrupted(&mut self, _random: u64, _then_clean: bool, _session: &mut Session) {}

    /// Reads at most one message into the session, and says whether there was one.
    fn receive(&mut self, wait: Wait, session: &mut Session) -> io::Result<bool>;

    /// Says that nothing is left to run. False if the wire has no way to.
    fn send_end(&mut self, summary: &str, session: &mut Session) -> bool;
}

pub(crate) struct Connection<T> {
    transport: T,
    session: Session,
    settings: Settings,
    period: Duration,
    program: Option<Program>,
    launch: Option<Launch>,
    /// What the latest reset command left running.
    reset_process: Option<Program>,
    /// Whether the controller has been sent a sample since it was started or reset.
    is_used: bool,
    run: Run,
}

/// What begins anew with each run.
#[derive(Default)]
struct Run {
    counts_before: Counts,
    /// Why the controller could not be reset for it.
    failure: Option<Stop>,
    /// The controller could not be told of it.
    inherits_state: bool,
    /// Whether the plant has been held at its start for a controller that was still starting.
    was_held: bool,
    /// The samples sent during that hold, which the step on the wire includes.
    step_offset: u32,
    /// In lockstep, the count of commands at which the controller fell silent.
    silent_at: Option<u64>,
    /// Chooses the bit to flip in the next sample.
    corruption: Option<u64>,
}

impl<T: Transport> Connection<T> {
    pub fn new(
        transport: T,
        description: &Description,
        settings: Settings,
        program: Option<Program>,
    ) -> Self {
        Self {
            transport,
            session: Session::new(description, &settings),
            settings,
            period: Duration::try_from_secs_f64(description.period).unwrap_or(LONGEST_WAIT),
            launch: program.as_ref().map(Program::launch),
            program,
            reset_process: None,
            is_used: false,
            run: Run::default(),
        }
    }

    fn receive(&mut self, wait: Wait) -> Result<bool, Stop> {
        self.transport
            .receive(wait, &mut self.session)
            .map_err(|cause| Stop::Lost(format!("the link failed: {cause}")))
    }

    fn check_interrupt(&self) -> Result<(), Stop> {
        if self.settings.interrupt.load(Ordering::Relaxed) { Err(Stop::Interrupted) } else { Ok(()) }
    }

    fn program_exit(&mut self) -> Option<String> {
        self.program.as_mut()?.report_exit()
    }

    fn awaits_first_contact(&self) -> bool {
        !self.transport.has_handshake() && !self.session.has_contact
    }

    /// Whether the tank has started or reset the controller, and has not heard from it since.
    fn is_starting(&self) -> bool {
        (self.launch.is_some() || self.settings.reset_command.is_some()) && self.awaits_first_contact()
    }

    /// Whether the next run needs a new process, because the wire cannot tell the old one to reset.
    fn must_restart(&self) -> bool {
        self.is_used && self.launch.is_some() && !self.transport.has_run_counter()
    }

    /// Restarts the program and runs the reset command, as far as they are given and needed.
    fn reset_controller(&mut self) -> Result<(), Stop> {
        let restarts = self.must_restart();
        if !restarts && self.settings.reset_command.is_none() {
            self.run.inherits_state = self.is_used && !self.transport.has_run_counter();
            return Ok(());
        }
        self.program.take_if(|_| restarts);
        if let Some(command) = &self.settings.reset_command {
            self.reset_process = None;
            self.reset_process = Some(reset::run(command, &self.settings)?);
        }
        self.transport.discard_input(restarts);
        if let Some(launch) = self.launch.as_ref().filter(|_| restarts) {
            self.program = Some(launch.start().map_err(|error| Stop::Lost(error.to_string()))?);
        }
        self.session.on_reset();
        self.is_used = false;
        self.connect()
    }

    /// Fails on an interrupt, the program's exit or a command that is not finite.
    fn check_events(&mut self, now: Instant) -> Result<(), Stop> {
        self.check_interrupt()?;
        // Polling the program's exit status costs a system call, so it is done only after a silence.
        if self.session.silence(now) >= LONGEST_WAIT
            && let Some(exit) = self.program_exit()
        {
            return Err(Stop::Lost(exit));
        }
        self.session.fault()
    }

    fn check_silence(&self, now: Instant, is_first: bool) -> Result<(), Stop> {
        if !is_first {
            return self.session.check(now);
        }
        if self.session.silence(now) < self.settings.start_timeout || self.session.may_be_silent() {
            return Ok(());
        }
        Err(Stop::Lost(format!(
            "start_timeout: nothing answered the first sample within {} s{}",
            self.settings.start_timeout.as_secs_f64(),
            self.session.problem_hint()
        )))
    }

    /// How long the plant waits at its start for a controller that may not speak until it moves.
    fn longest_hold(&self) -> Duration {
        self.settings.start_timeout / 10
    }

    /// Sends the current sample again and again until it is answered. Where silence is allowed it
    /// may give up, and then goes on at the pace of the wall clock until a command comes.
    fn await_answer(&mut self) -> Result<(), Stop> {
        let (is_first, is_asked_for) = (self.awaits_first_contact(), self.transport.setpoints().is_some());
        if is_first {
            self.session.reopen_step();
        }
        let began = self.transport.now();
        loop {
            self.receive(Wait::Briefly)?;
            if self.session.answer().is_some() {
                return Ok(());
            }
            let now = self.transport.now();
            self.check_events(now)?;
            self.check_silence(now, self.awaits_first_contact())?;
            if is_asked_for {
                // Other frames put off the timeout, but must not make the tank wait for ever.
                let limit = self.settings.start_timeout.max(self.settings.timeout);
                if now - began >= limit {
                    let limit = limit.as_secs_f64();
                    return Err(Stop::Lost(format!(
                        "timeout: the master sent no SYNC for {limit} s, which lockstep needs; without SYNC, use --realtime"
                    )));
                }
                continue;
            }
            if self.settings.allows_silence {
                let commands = self.session.counts.commands;
                let patience = match self.run.silent_at {
                    Some(count) if count == commands => self.period,
                    _ if is_first => self.longest_hold(),
                    _ => self.settings.timeout / 5,
                };
                if now - began >= patience {
                    self.run.silent_at = Some(commands);
                    return Ok(());
                }
            }
            if self.session.take_resend(now) {
                self.transport.send_sample(&mut self.session);
            }
        }
    }

    /// Real time holds the plant at its start while a controller is starting, so that its start-up
    /// time is not part of the run. Samples go out at their true rate all the while.
    fn hold(&mut self) -> Result<(), Stop> {
        self.session.reopen_step();
        let began = self.transport.now();
        let mut due = began + self.period;
        while !self.session.has_contact {
            let now = self.transport.now();
            self.check_events(now)?;
            if now - began >= self.longest_hold() {
                break;
            }
            if now >= due {
                due = (due + self.period).max(now);
                self.run.step_offset += 1;
                self.session.republish(now);
                self.transport.send_sample(&mut self.session);
            }
            self.receive(Wait::AtMost((due - now).min(LONGEST_WAIT)))?;
        }
        Ok(())
    }

    fn send(&mut self, step: u32, time: f64, sensors: &[f64], is_lockstep: bool) {
        let (now, session) = (self.transport.now(), &mut self.session);
        let (step, corruption) = (step.wrapping_add(self.run.step_offset), self.run.corruption.take());
        (session.is_lockstep, self.is_used) = (is_lockstep, true);
        match corruption {
            Some(_) if !is_lockstep => session.publish_corrupted(now, step, time, sensors),
            _ => session.publish(now, step, time, sensors),
        }
        match corruption {
            Some(random) => self.transport.send_corrupted(random, is_lockstep, session),
            None => self.transport.send_sample(session),
        }
    }
}

impl<T: Transport> Link for Connection<T> {
    fn connect(&mut self) -> Result<(), Stop> {
        let began = self.transport.now();
        // A program that is about to be replaced need not be there.
        while !self.transport.is_connected() && !self.must_restart() {
            self.check_interrupt()?;
            if let Some(exit) = self.program_exit() {
                return Err(Stop::Lost(format!("{exit} before it made contact")));
            }
            if let Some(program) = &self.program
                && self.transport.now() - began >= self.settings.start_timeout
            {
                return Err(Stop::Lost(format!(
                    "start_timeout: `{}` made no contact within {} s{}",
                    program.name(),
                    self.settings.start_timeout.as_secs_f64(),
                    self.session.problem_hint()
                )));
            }
            self.receive(Wait::AtMost(LONGEST_WAIT))?;
        }
        Ok(())
    }

    fn begin_run(&mut self) {
        self.session.begin_run();
        self.run = Run { counts_before: self.session.counts, ..Run::default() };
        self.run.failure = self.reset_controller().err();
        self.transport.begin_run(&mut self.session);
    }

    fn exchange(&mut self, step: u32, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Stop> {
        self.run.failure.take().map_or(Ok(()), Err)?;
        self.check_interrupt()?;
        if !self.transport.allows_lockstep() {
            return Err(Stop::Lost("the commands have no step counter, which lockstep needs".to_owned()));
        }
        self.send(step, time, sensors, true);
        self.await_answer()?;
        match self.session.answer() {
            Some(answer) => commands.copy_from_slice(answer),
            None => commands.fill(0.0),
        }
        Ok(())
    }

    fn exchange_last(
        &mut self,
        step: u32,
        time: f64,
        sensors: &[f64],
        commands: &mut [f64],
    ) -> Result<(), Stop> {
        if self.transport.setpoints().is_none() {
            return self.exchange(step, time, sensors, commands);
        }
        self.send(step, time, sensors, true);
        Ok(())
    }

    fn publish(&mut self, step: u32, time: f64, sensors: &[f64]) {
        self.send(step, time, sensors, false);
    }

    fn refresh(&mut self, sensors: &[f64]) {
        self.transport.refresh(sensors);
    }

    fn corrupt_next_sample(&mut self, random: u64) -> bool {
        self.run.corruption = self.transport.can_corrupt().then_some(random);
        self.run.corruption.is_some()
    }

    fn disturb(&mut self, disturbance: Disturbance) {
        self.transport.disturb(disturbance, &mut self.session);
    }

    fn plays_bus_faults(&self) -> bool {
        self.transport.setpoints().is_some()
    }

    fn starved_share(&self, flood: Flood) -> Option<f64> {
        self.transport.starved_share(flood)
    }

    fn drives(&mut self) -> &mut [Drive] {
        self.transport.drives()
    }

    fn command_limits(&self) -> &[(f64, f64)] {
        self.transport.command_limits()
    }

    fn command_count(&self) -> u64 {
        self.session.counts.commands
    }

    fn wait(&mut self, pacer: &mut Pacer, commands: &mut [f64]) -> Result<(), Stop> {
        self.run.failure.take().map_or(Ok(()), Err)?;
        self.session.is_lockstep = false;
        if !self.run.was_held && self.is_starting() && self.session.current().is_some() {
            self.run.was_held = true;
            self.hold()?;
            pacer.resume(self.transport.now());
        }
        while let Some(sleep_time) = pacer.sleep_time(self.transport.now()) {
            self.check_interrupt()?;
            self.receive(Wait::AtMost(sleep_time.min(LONGEST_WAIT)))?;
        }
        for _ in 0..MOST_OVERDUE_MESSAGES {
            if !self.receive(Wait::AtMost(Duration::ZERO))? {
                break;
            }
        }
        let now = self.transport.now();
        self.session.pause_in_gap(now);
        self.check_events(now)?;
        self.check_silence(now, self.is_starting())?;
        pacer.begin_step(now);
        match self.transport.setpoints() {
            Some(setpoints) => commands.copy_from_slice(setpoints),
            None => self.session.command_in_force(now, commands),
        }
        Ok(())
    }

    fn check_answered(&self) -> Result<(), Stop> {
        self.session.check_answered()
    }

    fn finish(&mut self, summary: &str) -> Option<String> {
        let was_told = self.transport.is_connected() && self.transport.send_end(summary, &mut self.session);
        let mut program = self.program.take()?;
        if was_told {
            // A master may go on talking to its drives for a moment, to read or disable them.
            program.await_exit(|| {
                let wait = Wait::AtMost(Duration::from_millis(1));
                self.transport.setpoints().is_some()
                    && self.transport.receive(wait, &mut self.session).is_ok()
            });
        }
        program.unreported_failure()
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.session.statistics();
        statistics.bus_load = self.transport.bus_load();
        statistics.counts.dropped_frames += self.transport.unsent_frames();
        statistics
    }

    fn warnings(&self) -> Vec<String> {
        let (mut warnings, counts) =
            (self.session.warnings(), self.session.counts.since(&self.run.counts_before));
        if self.run.inherits_state {
            warnings.push(
                "the bus has no run counter, so the controller keeps its state from the run before, and a latched \
                 fault can pass a later test; reset the board between runs with --reset-command"
                    .to_owned(),
            );
        }
        if counts.error_frames > 0 {
            let (errors, bus_offs) = (counts.error_frames, counts.bus_offs);
            warnings.push(format!(
                "the CAN interface reported {errors} error frames, {bus_offs} of them bus-off"
            ));
        }
        if counts.interface_downs > 0 {
            warnings
                .push(format!("the CAN interface went down {} times during the run", counts.interface_downs));
        }
        warnings
    }
}
