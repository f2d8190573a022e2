//! The [`Link`] to a controller that runs inside this process, and is made anew for every run.

use crate::{Counts, Description, Error, Link, Pacer, Statistics, Stop};

/// A controller that answers a sample at once.
pub trait Hosted: Send + 'static {
    /// Gives the commands for a sample, or the reason why it cannot go on.
    fn step(&mut self, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), String>;
}

/// A link to the controllers that `start` makes. The first is made now, so that a fault in it is known early.
pub fn link<C: Hosted>(
    description: &Description,
    start: impl Fn() -> Result<C, Error> + Send + 'static,
) -> Result<Box<dyn Link>, Error> {
    Ok(Box::new(HostedLink {
        running: Ok(start()?),
        start: Box::new(start),
        has_begun: false,
        commands: vec![0.0; description.commands.len()],
        samples: 0,
    }))
}

struct HostedLink<C> {
    /// The controller, or why this run cannot go on.
    running: Result<C, Stop>,
    start: Box<dyn Fn() -> Result<C, Error> + Send>,
    has_begun: bool,
    commands: Vec<f64>,
    samples: u64,
}

impl<C> HostedLink<C> {
    #[inline]
    fn give(&self, commands: &mut [f64]) -> Result<(), Stop> {
        self.running.as_ref().map_err(Stop::clone)?;
        commands.iter_mut().zip(&self.commands).for_each(|(to, from)| *to = *from);
        Ok(())
    }
}

impl<C: Hosted> Link for HostedLink<C> {
    fn connect(&mut self) -> Result<(), Stop> {
        Ok(())
    }

    fn begin_run(&mut self) {
        if std::mem::replace(&mut self.has_begun, true) {
            // Destroy the old controller before creating the new one.
            self.running = Err(Stop::Interrupted);
            self.running = (self.start)().map_err(|error| Stop::Lost(error.to_string()));
            self.commands.fill(0.0);
        }
    }

    fn exchange(&mut self, step: u32, time: f64, sensors: &[f64], commands: &mut [f64]) -> Result<(), Stop> {
        self.publish(step, time, sensors);
        self.give(commands)
    }

    #[inline]
    fn publish(&mut self, _step: u32, time: f64, sensors: &[f64]) {
        let Ok(running) = &mut self.running else { return };
        self.samples += 1;
        if let Err(cause) = running.step(time, sensors, &mut self.commands) {
            self.running = Err(Stop::Lost(cause));
        }
    }

    fn wait(&mut self, pacer: &mut Pacer, commands: &mut [f64]) -> Result<(), Stop> {
        pacer.wait();
        self.give(commands)
    }

    fn finish(&mut self, _summary: &str) -> Option<String> {
        self.running = Err(Stop::Interrupted);
        None
    }

    fn statistics(&self) -> Statistics {
        let counts = Counts { samples: self.samples, commands: self.samples, ..Counts::default() };
        Statistics { counts, ..Statistics::default() }
    }
}
