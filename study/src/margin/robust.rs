//! The robust margin: the factor by which a family can grow before one of its plants is unstable.

use wavetank_control::analysis::boundary_near;
use wavetank_input::Result;
use wavetank_scenarios::Case;
use wavetank_scenarios::family::Plant;

use super::Controller;

/// The breaking plant lies this far beyond the margin, so that its growth can be seen in a run.
const BEYOND: f64 = 1.02;

/// Bounds on that factor.
pub struct Robust {
    /// Every plant is stable up to this. It is infinite if there is no limit.
    pub lower: f64,
    /// A plant is unstable at this. It is infinite if none was found.
    pub upper: f64,
    /// The frequency at which that plant then oscillates, in rad/s, or NaN.
    pub omega: f64,
    /// That plant a little further out, and the factor that it is at.
    pub breaking: Option<(Plant, f64)>,
    /// What the bounds rest on, or why they say little.
    pub note: Option<String>,
}

impl Robust {
    /// Of a loop whose nominal plant is unstable.
    pub const NONE: Self = Self { lower: 0.0, upper: 0.0, omega: f64::NAN, breaking: None, note: None };
    pub(super) const UNLIMITED: Self =
        Self { lower: f64::INFINITY, upper: f64::INFINITY, omega: f64::NAN, breaking: None, note: None };

    /// Bounds that say nothing, and why.
    pub fn unknown(reason: &str) -> Self {
        Self { lower: 0.0, note: Some(format!("not known: {reason}")), ..Self::UNLIMITED }
    }
}

/// The nominal case of a scenario, which is stable, and its controller.
pub(super) struct Nominal<'a> {
    pub case: &'a Case<'a>,
    pub controller: &'a Controller,
}

impl Nominal<'_> {
    /// Whether the loop with a plant has an eigenvalue that grows, if there are eigenvalues to go by.
    pub fn is_unstable(&self, plant: Result<Plant>) -> Option<bool> {
        let case = Case::new(self.case.scenario, &plant.ok()?, 0, Some(&self.case.model.waves)).ok()?;
        self.controller.is_unstable(&case.model)
    }

    /// The margin where the frequency response says that `plant_at(factor)` is unstable from `estimate` on.
    /// Any eigenvalues have the last word.
    pub fn confirm(
        &self,
        lower: f64,
        estimate: f64,
        omega: f64,
        plant_at: impl Fn(f64) -> Result<Plant>,
    ) -> Robust {
        let breaks = |factor: f64| self.is_unstable(plant_at(factor));
        let upper = match self.controller {
            Controller::BuiltIn => boundary_near(estimate, |factor| breaks(factor) == Some(true)),
            Controller::Measured(_) => Some(estimate),
        };
        let Some(upper) = upper else { return Robust { lower, ..Robust::UNLIMITED } };
        let factor = if breaks(BEYOND * upper) == Some(false) { upper } else { BEYOND * upper };
        let breaking = plant_at(factor).ok().map(|plant| (plant, factor));
        Robust { lower: lower.min(upper), upper, omega, breaking, note: None }
    }
}
