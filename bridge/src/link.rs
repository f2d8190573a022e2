//! What the run loop sees of an outside controller.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::drive::Drive;
use crate::{Disturbance, Flood, Pacer, Statistics};

/// A connection to an outside controller, over any transport.
///
/// Call [`connect`](Self::connect) once and [`begin_run`](Self::begin_run) before each run. In
/// lockstep, [`exchange`](Self::exchange) once a controller period. In real time,
/// [`wait`](Self::wait) before every plant step and then, if a period starts at that step,
/// [`publish`](Self::publish). Those three allocate only to word a [`Stop`], and panic if a slice
/// is not as long as the description says.
pub trait Link: Send {
    /// Waits for the controller: without limit for a person, and for
    /// [`start_timeout`](Settings::start_timeout) for a program.
    fn connect(&mut self) -> Result<(), Stop>;

    /// Begins the next run, which tells the controller to reset. The first is run 0. On a wire
    /// with no run counter it restarts the program. A failure to do so ends the run at its first step.
    fn begin_run(&mut self);

    /// Sends a sample and waits for the command that answers it.
    fn exchange(&mut self, step: u32, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Stop>;

    /// The same for a run's last sample, whose command never acts.
    fn exchange_last(
        &mut self,
        step: u32,
        time: f64,
        sensors: &[f64],
        commands: &mut [f64],
    ) -> Result<(), Stop> {
        self.exchange(step, time, sensors, commands)
    }

    /// Sends a sample without waiting.
    fn publish(&mut self, step: u32, time: f64, sensors: &[f64]);

    /// Real time: gives the sensors' readings between two samples, for a master that asks at its own times.
    fn refresh(&mut self, _sensors: &[f64]) {}

    /// Has one bit of the next sample flipped on the wire, which `random` chooses. In lockstep a
    /// clean copy follows at once. False if the wire has no checksum that would show the damage.
    fn corrupt_next_sample(&mut self, _random: u64) -> bool {
        false
    }

    /// Says what is wrong with the bus in the period that begins.
    fn disturb(&mut self, _disturbance: Disturbance) {}

    /// Whether the link itself loses frames as [`disturb`](Self::disturb) says, and feeds its
    /// drives' watchdogs. It must then be given every sample. Otherwise all that is the caller's job.
    fn plays_bus_faults(&self) -> bool {
        false
    }

    /// The share of samples and commands that a flood leaves no room for, if this is a shared bus.
    fn starved_share(&self, _flood: Flood) -> Option<f64> {
        None
    }

    /// A drive for each PTO if the protocol commands or reports on them, and otherwise none. Each
    /// run begins with new ones, which the caller gives their limits and steps.
    fn drives(&mut self) -> &mut [Drive] {
        &mut []
    }

    /// The range of each command on the wire, or nothing. Commands are given as they were asked
    /// for, and the caller clips them.
    fn command_limits(&self) -> &[(f64, f64)] {
        &[]
    }

    /// [`Counts::commands`](crate::Counts::commands), cheaply enough for every step.
    fn command_count(&self) -> u64 {
        self.statistics().counts.commands
    }

    /// What the user should know about the latest run.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Receives until the pacer's next deadline, then gives the command in force: zeros if there
    /// is none yet or it is stale.
    fn wait(&mut self, pacer: &mut Pacer, commands: &mut [f64]) -> Result<(), Stop>;

    /// Asked after a run's last sample. A real-time run may be over before `timeout`, and its
    /// controller is lost all the same if it never gave a usable command.
    fn check_answered(&self) -> Result<(), Stop> {
        Ok(())
    }

    /// Tells the controller that nothing is left to run, and gives its program a moment to exit.
    /// `summary` is a JSON object. Returns how the program failed, unless a [`Stop`] has said so.
    fn finish(&mut self, summary: &str) -> Option<String>;

    /// What has happened on the link so far, over all its runs.
    fn statistics(&self) -> Statistics;
}

/// Why a run cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stop {
    /// The interrupt flag was set.
    #[error("interrupted")]
    Interrupted,
    /// The controller never came, fell silent or exited.
    #[error("{0}")]
    Lost(String),
    /// A command was NaN or infinite.
    #[error("{0}")]
    Fault(String),
}

/// What came of work that was given to [`supervise`](crate::supervise).
pub struct Supervised {
    /// What it sent.
    pub messages: Vec<String>,
    /// Why it did not finish.
    pub stop: Option<Stop>,
    /// Which of the links that it opened was called last, counted from 0.
    pub last_link: usize,
}

/// How long a link waits, in wall time.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The controller is lost when it owes a usable command for this long.
    pub timeout: Duration,
    /// In real time, a command gives way to zero force this long after it arrived. It should be
    /// several controller periods.
    pub stale_after: Duration,
    /// How long a program may take to make contact. On a wire with no handshake, contact is the
    /// first command, and lockstep gives any controller this long for it.
    pub start_timeout: Duration,
    /// A controller that sends nothing is not lost, and commands zero force.
    pub allows_silence: bool,
    /// A shell command that resets the controller, run before every run.
    pub reset_command: Option<String>,
    /// Setting this ends any wait with [`Stop::Interrupted`].
    pub interrupt: Arc<AtomicBool>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(5),
            stale_after: Duration::from_millis(100),
            start_timeout: Duration::from_secs(30),
            allows_silence: false,
            reset_command: None,
            interrupt: Arc::default(),
        }
    }
}
