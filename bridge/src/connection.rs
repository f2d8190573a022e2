//! The receive loop that every transport shares. It joins a session, a transport and a program
//! into a [`Link`].

use std::io;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crate::session::Session;
use crate::{Description, Link, Pacer, Program, Settings, Statistics, Stop};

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
    program: Option<Program>,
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
        Self { transport, session: Session::new(description, &settings), settings, program, corruption: None }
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
        !self.transport.has_handshake() && self.session.counts.commands == 0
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

    /// Sends the current sample again and again until it is answered.
    fn await_answer(&mut self) -> Result<(), Stop> {
        let is_first = self.awaits_first_contact();
        if is_first {
            self.session.reopen_step();
        }
        loop {
            self.receive(Wait::Briefly)?;
            if self.session.answer().is_some() {
                return Ok(());
            }
            let now = self.transport.now();
            self.check_events(now)?;
            if !is_first {
                self.session.check(now)?;
            } else if self.session.silence(now) >= self.settings.start_timeout {
                return Err(Stop::Lost(format!(
                    "start_timeout: nothing answered the first sample within {} s{}",
                    self.settings.start_timeout.as_secs_f64(),
                    self.session.problem_hint()
                )));
            }
            if self.session.take_resend(now) {
                self.transport.send_sample(&mut self.session);
            }
        }
    }

    /// Real time waits for a program to start, so that its start-up time is not part of the run.
    fn awaits_program(&self) -> bool {
        self.program.is_some() && self.awaits_first_contact()
    }

    fn send(&mut self, step: u32, time: f64, sensors: &[f64], until_answered: bool) {
        let (now, session) = (self.transport.now(), &mut self.session);
        let corruption = self.corruption.take();
        match corruption {
            Some(_) if !until_answered => session.publish_corrupted(now, step, time, sensors),
            _ => session.publish(now, step, time, sensors),
        }
        match corruption {
            Some(random) => self.transport.send_corrupted(random, until_answered, session),
            None => self.transport.send_sample(session),
        }
    }
}

impl<T: Transport> Link for Connection<T> {
    fn connect(&mut self) -> Result<(), Stop> {
        let began = self.transport.now();
        while !self.transport.is_connected() {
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
        self.corruption = None;
    }

    fn exchange(&mut self, step: u32, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Stop> {
        self.check_interrupt()?;
        if !self.transport.allows_lockstep() {
            return Err(Stop::Lost("the commands have no step counter, which lockstep needs".to_owned()));
        }
        self.send(step, time, sensors, true);
        self.await_answer()?;
        commands.copy_from_slice(self.session.answer().expect("it was awaited"));
        Ok(())
    }

    fn publish(&mut self, step: u32, time: f64, sensors: &[f64]) {
        self.send(step, time, sensors, self.awaits_program());
    }

    fn corrupt_next_sample(&mut self, random: u64) -> bool {
        self.corruption = self.transport.can_corrupt().then_some(random);
        self.corruption.is_some()
    }

    fn wait(&mut self, pacer: &mut Pacer, commands: &mut [f64]) -> Result<(), Stop> {
        if self.awaits_program() && self.session.current().is_some() {
            self.await_answer()?;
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
        self.session.check(now)?;
        pacer.begin_step(now);
        self.session.command_in_force(now, commands);
        Ok(())
    }

    fn check_answered(&self) -> Result<(), Stop> {
        self.session.check_answered()
    }

    fn finish(&mut self, summary: &str) -> Option<String> {
        let was_told = self.transport.is_connected() && self.transport.send_end(summary, &mut self.session);
        let mut program = self.program.take()?;
        if was_told {
            program.await_exit();
        }
        program.unreported_failure()
    }

    fn statistics(&self) -> Statistics {
        let mut statistics = self.session.statistics();
        statistics.bus_load = self.transport.bus_load();
        statistics.counts.dropped_frames += self.transport.unsent_frames();
        statistics
    }
}
