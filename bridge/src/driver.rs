//! The waiting that every transport shares: it joins a session, a transport and a program into a
//! [`Link`].

use std::io;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crate::session::Session;
use crate::{Description, Link, Pacer, Program, Settings, Statistics, Stop};

/// No wait is longer, so that an interrupt or a program's exit is noticed promptly.
const LONGEST_WAIT: Duration = Duration::from_millis(20);

/// The most messages read once a deadline has passed, so that a flood cannot stall the plant.
const MOST_OVERDUE_MESSAGES: usize = 64;

/// How long a transport may wait for a message.
#[derive(Clone, Copy)]
pub(crate) enum Wait {
    /// A few milliseconds, in whatever way costs least when a message comes sooner.
    Briefly,
    /// No longer than this, as precisely as the system allows. Zero only looks.
    AtMost(Duration),
}

/// Moves a session's messages over one kind of wire.
///
/// A wire whose counters wrap widens them against [`Session::current`], and one that spreads a
/// command over several frames calls [`Session::on_command`] once it has them all.
pub(crate) trait Transport: Send {
    /// The clock that this transport's waits run on.
    fn now(&self) -> Instant;

    /// Whether there is someone to send to. Always so on a wire with no handshake.
    fn is_connected(&self) -> bool;

    /// Sends the current sample. A failure is counted, and is otherwise one more lost message.
    fn send_sample(&mut self, session: &mut Session);

    /// Reads at most one message into the session, and says whether there was one.
    fn receive(&mut self, wait: Wait, session: &mut Session) -> io::Result<bool>;

    /// Says that nothing is left to run.
    fn send_end(&mut self, summary: &str, session: &mut Session);
}

pub(crate) struct Driver<T> {
    transport: T,
    session: Session,
    settings: Settings,
    program: Option<Program>,
}

impl<T: Transport> Driver<T> {
    pub fn new(
        transport: T,
        description: &Description,
        settings: Settings,
        program: Option<Program>,
    ) -> Self {
        Self { transport, session: Session::new(description, &settings), settings, program }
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
        self.program.as_mut()?.exit()
    }

    /// Whether the run can go on.
    fn check(&mut self, now: Instant) -> Result<(), Stop> {
        self.check_interrupt()?;
        // Asking after the program costs a system call, which a prompt controller is spared.
        if self.session.silence(now) >= LONGEST_WAIT
            && let Some(exit) = self.program_exit()
        {
            return Err(Stop::Lost(exit));
        }
        self.session.check(now)
    }
}

impl<T: Transport> Link for Driver<T> {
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
                    self.session.flaw_hint()
                )));
            }
            self.receive(Wait::AtMost(LONGEST_WAIT))?;
        }
        Ok(())
    }

    fn begin_run(&mut self) {
        self.session.begin_run();
    }

    fn exchange(&mut self, step: u32, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Stop> {
        self.check_interrupt()?;
        self.publish(step, time, sensors);
        loop {
            self.receive(Wait::Briefly)?;
            if let Some(answer) = self.session.answer() {
                commands.copy_from_slice(answer);
                return Ok(());
            }
            let now = self.transport.now();
            self.check(now)?;
            if self.session.take_resend(now) {
                self.transport.send_sample(&mut self.session);
            }
        }
    }

    fn publish(&mut self, step: u32, time: f64, sensors: &[f64]) {
        self.session.publish(self.transport.now(), step, time, sensors);
        self.transport.send_sample(&mut self.session);
    }

    fn wait(&mut self, pacer: &mut Pacer, commands: &mut [f64]) -> Result<(), Stop> {
        while let Some(nap) = pacer.nap(self.transport.now()) {
            self.check_interrupt()?;
            self.receive(Wait::AtMost(nap.min(LONGEST_WAIT)))?;
        }
        for _ in 0..MOST_OVERDUE_MESSAGES {
            if !self.receive(Wait::AtMost(Duration::ZERO))? {
                break;
            }
        }
        let now = self.transport.now();
        self.check(now)?;
        pacer.begin_step(now);
        self.session.command_in_force(now, commands);
        Ok(())
    }

    fn finish(&mut self, summary: &str) {
        if self.transport.is_connected() {
            self.transport.send_end(summary, &mut self.session);
            if let Some(program) = &mut self.program {
                program.await_exit();
            }
        }
        self.program = None;
    }

    fn statistics(&self) -> Statistics {
        self.session.statistics()
    }
}
