//! Passing a run from one controller to another without a jump in force.

use wavetank_control::Report;
use wavetank_engine::{Driver, Ending, Signal};
use wavetank_plant::sea::half_cosine;

/// It takes this many seconds.
const FADE: f64 = 1.0;

/// A built-in controller, and for a while the one before it.
pub struct Handover<'d> {
    coming: Box<dyn Driver + 'd>,
    leaving: Option<Box<dyn Driver + 'd>>,
    /// The coming controller's, and then the leaving one's.
    sensors: Vec<usize>,
    since: f64,
    /// The commands of each.
    commands: [Vec<f64>; 2],
}

impl<'d> Handover<'d> {
    /// The controllers were made for scenarios with the signals `before` and `after`.
    pub fn new(
        leaving: Box<dyn Driver + 'd>,
        coming: Box<dyn Driver + 'd>,
        (before, after): (&[Signal], &[Signal]),
        since: f64,
    ) -> Self {
        let moved = |&column: &usize| after.iter().position(|signal| signal.name == before[column].name);
        // One whose sensors are gone gives way from zero force.
        let columns: Option<Vec<usize>> = leaving.sensors().iter().map(moved).collect();
        Self {
            leaving: columns.is_some().then_some(leaving),
            sensors: [coming.sensors(), &columns.unwrap_or_default()].concat(),
            coming,
            since,
            commands: Default::default(),
        }
    }
}

impl Driver for Handover<'_> {
    fn sensors(&self) -> &[usize] {
        &self.sensors
    }

    fn hides_the_loop(&self) -> Option<&'static str> {
        self.coming.hides_the_loop()
    }

    fn report(&self, lane: usize) -> Option<Report> {
        self.coming.report(lane)
    }

    fn sample(&mut self, step: u64, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Ending> {
        self.commands.iter_mut().for_each(|values| values.resize(commands.len(), 0.0));
        let ([new, old], share) = (&mut self.commands, half_cosine(time - self.since, FADE));
        let (readings, others) = sensors.split_at(self.coming.sensors().len());
        if share == 1.0 {
            self.leaving = None;
            self.sensors.truncate(readings.len());
            return self.coming.sample(step, time, readings, commands);
        }
        self.coming.sample(step, time, readings, new)?;
        if let Some(leaving) = &mut self.leaving {
            leaving.sample(step, time, others, old)?;
        }
        for (index, command) in commands.iter_mut().enumerate() {
            *command = old[index] + share * (new[index] - old[index]);
        }
        Ok(())
    }
}
