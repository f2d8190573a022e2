//! Where the loop gets its commands, and what sets its pace.

use std::time::Duration;

use wavetank_bridge::{Link, Pacer, PacingReport, Statistics};
use wavetank_control::{Controller, Report};

use super::{Case, Ending};
use crate::scenario::{Clock, Scenario};

/// A source of commands: one force for each PTO.
pub trait Driver {
    /// The columns of the signals that it is given.
    fn sensors(&self) -> &[usize];

    /// Why the loop's stability cannot be analysed, unless this is the scenario's own controller.
    fn hides_the_loop(&self) -> Option<&'static str>;

    /// Whether the scenario's faults on the bus come between it and the PTOs.
    fn is_behind_the_bus(&self) -> bool {
        true
    }

    /// Asks that the next sample be damaged on its way, as `random` decides. Where the wire cannot
    /// show that, this says so by `false`, and the sample is lost instead.
    fn corrupt_next_sample(&mut self, _random: u64) -> bool {
        false
    }

    /// Tells it that the run keeps to the wall clock.
    fn keep_time(&mut self) {}

    /// What a built-in controller has to say of the run so far.
    fn report(&self) -> Option<Report> {
        None
    }

    /// Called once, when all is ready for the first step.
    fn begin(&mut self) -> Result<(), Ending> {
        Ok(())
    }

    /// Called before every plant step: waits until it is due, and updates the commands if they have changed.
    fn wait(&mut self, _step: u64, _commands: &mut [f64]) -> Result<(), Ending> {
        Ok(())
    }

    /// Called with the sample that starts each controller period.
    fn sample(&mut self, step: u64, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Ending>;

    /// Called after the last sample of a run that would otherwise be complete.
    fn confirm(&self) -> Result<(), Ending> {
        Ok(())
    }

    /// Called once, after the last step.
    fn end(&mut self) {}

    /// How well an ended run kept to the wall clock, if it was to.
    fn pacing(&self) -> Option<&PacingReport> {
        None
    }

    /// What has happened so far on its link, if it has one, and in real time how well it has kept to the clock.
    fn link_so_far(&self) -> Option<(Statistics, Option<PacingReport>)> {
        None
    }

    /// Tells an outside controller's driver that its signals are now in other columns.
    fn rewire(&mut self, _sensors: &[usize]) {}
}

/// The scenario's own controller.
pub struct BuiltIn {
    controller: Box<dyn Controller>,
    ptos: usize,
    sensors: Vec<usize>,
}

impl BuiltIn {
    /// The controller in its starting state.
    pub fn new(case: &Case) -> Self {
        let sensors = case.scenario.columns(&case.scenario.controller.sensors);
        Self { controller: case.controller.start(), ptos: case.rig.ptos.len(), sensors }
    }
}

impl Driver for BuiltIn {
    fn sensors(&self) -> &[usize] {
        &self.sensors
    }

    fn hides_the_loop(&self) -> Option<&'static str> {
        None
    }

    fn sample(&mut self, _step: u64, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Ending> {
        self.controller.command(time, sensors, &mut commands[..self.ptos]);
        Ok(())
    }

    fn keep_time(&mut self) {
        self.controller.keep_time();
    }

    fn report(&self) -> Option<Report> {
        Some(self.controller.report())
    }
}

/// The wall clock of a real-time run. Its pacer holds real-time priority, so it lives only as long as the loop.
struct WallClock {
    step: Duration,
    pacer: Option<Pacer>,
    report: Option<PacingReport>,
}

impl WallClock {
    fn new(clock: Clock) -> Self {
        Self { step: Duration::from_secs_f64(clock.step), pacer: None, report: None }
    }

    fn pacer(&mut self) -> &mut Pacer {
        self.pacer.get_or_insert_with(|| Pacer::new(self.step))
    }

    fn stop(&mut self) {
        self.report = self.pacer.take().map(|pacer| pacer.report());
    }
}

/// A driver in this process, kept to the wall clock.
pub struct Paced<D> {
    inner: D,
    wall: WallClock,
}

impl<D> Paced<D> {
    /// Paces `inner` by the plant's step.
    pub fn new(inner: D, clock: Clock) -> Self {
        Self { inner, wall: WallClock::new(clock) }
    }
}

impl<D: Driver> Driver for Paced<D> {
    fn sensors(&self) -> &[usize] {
        self.inner.sensors()
    }

    fn hides_the_loop(&self) -> Option<&'static str> {
        self.inner.hides_the_loop()
    }

    fn is_behind_the_bus(&self) -> bool {
        self.inner.is_behind_the_bus()
    }

    fn report(&self) -> Option<Report> {
        self.inner.report()
    }

    fn begin(&mut self) -> Result<(), Ending> {
        self.inner.keep_time();
        self.inner.begin()
    }

    fn wait(&mut self, step: u64, commands: &mut [f64]) -> Result<(), Ending> {
        self.wall.pacer().wait();
        self.inner.wait(step, commands)
    }

    fn sample(&mut self, step: u64, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Ending> {
        self.inner.sample(step, time, sensors, commands)
    }

    fn end(&mut self) {
        self.wall.stop();
        self.inner.end();
    }

    fn pacing(&self) -> Option<&PacingReport> {
        self.wall.report.as_ref()
    }
}

/// A controller at the other end of a link, for one run.
pub struct Outside<'a> {
    link: &'a mut dyn Link,
    sensors: Vec<usize>,
    steps_per_period: u64,
    /// Absent in lockstep.
    wall: Option<WallClock>,
}

impl<'a> Outside<'a> {
    /// Why nothing is known of such a loop's stability.
    pub const HIDDEN: &'static str = "the controller is an outside one";

    /// Drives a run of `scenario` over `link`, in real time or else in lockstep.
    pub fn new(link: &'a mut dyn Link, scenario: &Scenario, realtime: bool) -> Self {
        let clock = scenario.clock;
        let wall = realtime.then(|| WallClock::new(clock));
        Self { link, sensors: scenario.link.sensors.clone(), steps_per_period: clock.steps_per_period, wall }
    }
}

impl Driver for Outside<'_> {
    fn sensors(&self) -> &[usize] {
        &self.sensors
    }

    fn hides_the_loop(&self) -> Option<&'static str> {
        Some(Self::HIDDEN)
    }

    fn corrupt_next_sample(&mut self, random: u64) -> bool {
        self.link.corrupt_next_sample(random)
    }

    fn begin(&mut self) -> Result<(), Ending> {
        self.link.connect()?;
        self.link.begin_run();
        Ok(())
    }

    fn wait(&mut self, _step: u64, commands: &mut [f64]) -> Result<(), Ending> {
        match &mut self.wall {
            Some(wall) => Ok(self.link.wait(wall.pacer(), commands)?),
            None => Ok(()),
        }
    }

    fn sample(&mut self, step: u64, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Ending> {
        let period = (step / self.steps_per_period) as u32;
        match self.wall {
            Some(_) => self.link.publish(period, time, sensors),
            None => self.link.exchange(period, time, sensors, commands)?,
        }
        Ok(())
    }

    fn confirm(&self) -> Result<(), Ending> {
        Ok(self.link.check_answered()?)
    }

    fn end(&mut self) {
        self.wall.iter_mut().for_each(WallClock::stop);
    }

    fn pacing(&self) -> Option<&PacingReport> {
        self.wall.as_ref()?.report.as_ref()
    }

    fn link_so_far(&self) -> Option<(Statistics, Option<PacingReport>)> {
        let pacer = self.wall.as_ref().and_then(|wall| wall.pacer.as_ref());
        Some((self.link.statistics(), pacer.map(Pacer::report)))
    }

    fn rewire(&mut self, sensors: &[usize]) {
        self.sensors = sensors.to_vec();
    }
}
