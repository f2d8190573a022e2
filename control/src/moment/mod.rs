//! Moment-based optimal control (Faedo and Celesti, 2024): the best periodic force for a sea that is known in advance.
//!
//! Limits are not collocated on a fixed grid. Each round finds the instants at which the last answer peaks,
//! and holds the next to the limits there, until no peak is left above them.

mod harmonics;
mod nominal;
mod peaks;
mod robust;

use std::f64::consts::PI;
use std::sync::Arc;

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::sea::Realisation;

use self::harmonics::Harmonics;
use self::peaks::{Cut, Finder, Limited};
use crate::solve::Failure;
use crate::{Controller, Design, Limits, Nominal, Refusal, Report};

/// Past this many complex unknowns, a problem whose limits bind takes many minutes.
const MAX_UNKNOWNS: usize = 1200;
const MAX_ROUNDS: usize = 100;

/// The settings of the controller.
#[derive(Clone, Debug)]
pub struct Moment {
    /// What the plan keeps within.
    pub limits: Limits,
    /// Of the sea's period, in the force. Without it, enough for the sea.
    pub harmonics: Option<usize>,
    /// The price of force, in watts for each unit of it squared.
    pub force_weight: f64,
}

/// The plants that a robust plan is made for, given a radius at each frequency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cover {
    /// Every admittance within the radius of the nominal one, at each frequency on its own.
    Disc,
    /// The paper's four: the nominal admittance moved to the same corner of its box at every frequency.
    Vertices,
}

/// Complex amplitudes of force: PTOs x harmonics.
type Forces = DMatrix<Complex64>;

/// One way to choose the forces.
trait Problem {
    /// The signals that have limits.
    fn limited(&self) -> &[Limited];

    /// The best forces that keep within `cuts`, and whether more rounds would leave them as they are.
    fn solve(&mut self, cuts: &[Cut]) -> Result<(Forces, bool), Failure>;

    /// What uncertainty may add to a signal at any time, as a share of its limit.
    fn margin(&self, _signal: &Limited, _forces: &Forces) -> f64 {
        0.0
    }

    /// The mean power on the worst plant.
    fn power(&self, forces: &Forces) -> f64;
}

impl Moment {
    /// The plan for the nominal device.
    pub fn plan(&self, nominal: &Nominal, sea: &Realisation) -> Result<impl Design + use<>, Refusal> {
        let harmonics = Harmonics::new(nominal, sea, self.harmonics)?;
        self.optimise(&mut nominal::Nominal::new(&harmonics, self), &harmonics, sea)
    }

    /// The plan that does best on the worst plant. `radius` bounds the error of the admittance at a frequency.
    pub fn robust_plan(
        &self,
        nominal: &Nominal,
        sea: &Realisation,
        cover: Cover,
        radius: &mut dyn FnMut(f64) -> f64,
    ) -> Result<impl Design + use<>, Refusal> {
        assert_eq!(nominal.model.coordinates(), 1, "a disc is the uncertainty of one admittance");
        let harmonics = Harmonics::new(nominal, sea, self.harmonics)?;
        self.optimise(&mut robust::Robust::new(&harmonics, self, cover, radius), &harmonics, sea)
    }

    fn optimise(
        &self,
        problem: &mut dyn Problem,
        harmonics: &Harmonics,
        sea: &Realisation,
    ) -> Result<Plan, Refusal> {
        let (mut finder, mut cuts) = (Finder::new(harmonics), Vec::new());
        for _ in 0..MAX_ROUNDS {
            let (forces, is_settled) = problem.solve(&cuts).map_err(refusal)?;
            let margins: Vec<f64> =
                problem.limited().iter().map(|signal| problem.margin(signal, &forces)).collect();
            let is_within = finder.revise(&mut cuts, problem.limited(), &forces, &margins);
            if is_within && is_settled {
                let commands = forces.map_with_location(|_, index, force| force / harmonics.all[index].hold);
                let (fundamental, power) = (harmonics.fundamental, problem.power(&forces));
                return Ok(Plan { commands: Arc::new(commands), fundamental, ramp: sea.ramp, power });
            }
            if !is_within && forces.len() > MAX_UNKNOWNS {
                return Err(Refusal::new(
                    "harmonics",
                    format!("the limits bind, and {} harmonics are too many to solve for", forces.ncols()),
                    "give the sea a shorter `repeat`, such as 100 peak periods, or a shorter record; or use `mpc`",
                ));
            }
        }
        Err(refusal(Failure::Stalled))
    }
}

fn refusal(failure: Failure) -> Refusal {
    match failure {
        Failure::Infeasible => Refusal::new(
            "max_position",
            "no force keeps within both `max_position` and `max_force` in this sea",
            "raise one of them, or give more `harmonics`",
        ),
        _ => Refusal::new(
            "max_position",
            "the solver did not converge within these limits",
            "raise `max_position` or `max_force`, or give a small `force_weight`",
        ),
    }
}

/// Commands as a function of time. It reads no sensor.
#[derive(Clone, Debug)]
struct Plan {
    commands: Arc<Forces>,
    fundamental: f64,
    ramp: f64,
    power: f64,
}

impl Controller for Plan {
    fn command(&mut self, time: f64, _sensors: &[f64], forces: &mut [f64]) {
        let turn = Complex64::cis(self.fundamental * time);
        let grown = if time < self.ramp { 0.5 - 0.5 * (PI * time / self.ramp).cos() } else { 1.0 };
        for (pto, force) in forces.iter_mut().enumerate() {
            let from_the_top = (0..self.commands.ncols()).rev().map(|index| self.commands[(pto, index)]);
            *force = grown * from_the_top.fold(Complex64::ZERO, |sum, command| (sum + command) * turn).re;
        }
    }

    fn report(&self) -> Report {
        Report { planned_power: self.power, ..Report::default() }
    }
}
