//! Any built-in controller for small motions about rest.

use crate::controller::Linearised;
use crate::law::{Controllers, Law, Rule};

/// A controller's linear form, which can be run from any state.
pub struct LinearLaw {
    rule: Box<dyn Linearised>,
    /// The PTOs that take their motor's force, with the lever at rest.
    levers: Vec<(usize, f64)>,
}

impl LinearLaw {
    /// `None` if `law` has no linear form.
    pub fn new(law: &Law) -> Option<Self> {
        let rule: Box<dyn Linearised> = match &law.rule {
            Rule::PerCase(design) => design.start().linearised()?,
            rule => Box::new(Controllers::<f64>::new(&[&Law { rule: rule.clone(), motors: Vec::new() }], 0)),
        };
        let levers = law.motors.iter().map(|&(pto, motor)| (pto, motor.stroke_and_lever(0.0).1));
        Some(Self { rule, levers: levers.collect() })
    }

    /// Controller periods from one change of its commands to the next.
    pub fn periods(&self) -> usize {
        self.rule.periods()
    }

    /// Takes the sensors of [`Controllers::command`], and writes one command for each PTO.
    pub fn command(&mut self, sensors: &[f64], commands: &mut [f64]) {
        self.rule.command(&sensors[..sensors.len() - self.levers.len()], commands);
        self.levers.iter().for_each(|&(pto, lever)| commands[pto] /= lever);
    }

    /// All that it remembers from one change to the next.
    pub fn memory(&mut self) -> impl Iterator<Item = &mut f64> {
        self.rule.memory()
    }
}

/// Gains and filters are linear as they are.
impl Linearised for Controllers {
    fn periods(&self) -> usize {
        1
    }

    fn command(&mut self, sensors: &[f64], forces: &mut [f64]) {
        Self::command(self, 0.0, sensors, forces);
    }

    fn memory(&mut self) -> Box<dyn Iterator<Item = &mut f64> + '_> {
        Box::new(Self::memory(self).iter_mut())
    }
}
