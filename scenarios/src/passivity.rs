//! Whether a plant gives out no more energy than the nominal one could.
//!
//! The most that a plant can give out for each unit of force squared is how far the real part of its admittance falls
//! below zero: its shortage of passivity. A fitted model often has a little, which is no fault of a plant drawn near it.

use nalgebra::{DMatrix, DVector};
use wavetank_ident::{Violation, passivity_violation};
use wavetank_plant::device::Cummins;
use wavetank_plant::model::LinearModel;
use wavetank_plant::state_space::StateSpace;

use crate::device::DeviceFile;

/// A plant may pass the nominal shortage by as much again, but by no more than this share of the admittance at
/// resonance. That only shows under a damper a hundred thousand times as strong as the matched one.
const SLACK: f64 = 1e-5;

/// What the plants near one nominal device are held to.
#[derive(Debug)]
pub(crate) struct Passivity {
    /// The root of each coordinate's nominal admittance at resonance, so that units can be mixed.
    scales: DVector<f64>,
    /// The shortage that is allowed, as a share of those admittances.
    allowed: f64,
    /// Where the nominal device is least passive, in rad/s, if it is not passive.
    dip: Option<f64>,
}

impl Passivity {
    pub fn of(nominal: &DeviceFile) -> Self {
        let n = nominal.model.coordinates();
        let mut passivity = Self { scales: DVector::repeat(n, 1.0), allowed: 0.0, dip: None };
        if has_passive_losses(nominal) {
            return passivity;
        }
        let peak = |index| nominal.model.own_admittance(index)(nominal.resonance(index)).norm().sqrt();
        passivity.scales =
            DVector::from_fn(n, |index, _| Some(peak(index)).filter(|peak| peak.is_normal()).unwrap_or(1.0));
        if let Some(Violation { eigenvalue, omega, .. }) = passivity.violation(&nominal.model) {
            (passivity.allowed, passivity.dip) = (SLACK.min(-eigenvalue) - eigenvalue, Some(omega));
        }
        passivity
    }

    /// Whether the nominal device gives out energy at no frequency at all.
    pub fn is_strict(&self) -> bool {
        self.dip.is_none()
    }

    /// Whether a plant is passive. `is_scaled` says that it is the nominal one with factors on its parameters.
    pub fn admits(&self, file: &DeviceFile, is_scaled: bool) -> bool {
        // A coarse sweep finds most violations, and costs far less than the exact test.
        let sweep = (-15..=30).map(|step| 10_f64.powf(f64::from(step) / 15.0));
        let sweep = sweep.chain(self.dip.filter(|omega| omega.is_normal())).map(file.model.own_admittance(0));
        let allowed = self.allowed * self.scales[0].powi(2);
        let excess =
            sweep.map(|admittance| (-admittance.re - allowed) / admittance.norm()).fold(f64::MIN, f64::max);
        // Without viscous damping to offset it, factors leave a dip where the sweep has looked.
        let is_undamped = |cummins: &Cummins| cummins.damping.shape() == (1, 1) && cummins.damping[0] == 0.0;
        let sweep_decides =
            is_scaled && file.perturbations.is_empty() && file.device.cummins().is_some_and(is_undamped);
        excess < 0.01
            && (sweep_decides && excess < 0.0
                || has_passive_losses(file)
                || self.violation(&file.model).is_none())
    }

    fn violation(&self, model: &LinearModel) -> Option<Violation> {
        let (states, n) = model.b.shape();
        let scale = DMatrix::from_diagonal(&self.scales.map(f64::recip));
        let velocity = &scale * DMatrix::from_fn(n, states, |row, state| f64::from(state == n + row));
        let jump = model.feedthrough().map_or_else(|| DMatrix::zeros(n, n), |jump| &scale * jump * &scale);
        let system = StateSpace { a: model.a.clone(), b: &model.b * scale, c: velocity };
        passivity_violation(&system, Some(&(jump + DMatrix::identity(n, n) * self.allowed)))
    }
}

/// Whether it is a physical model whose radiation and damping together only take energy. Mass and stiffness only store it.
fn has_passive_losses(file: &DeviceFile) -> bool {
    let cummins = file.device.cummins().filter(|_| file.perturbations.is_empty());
    cummins.is_some_and(|cummins| passivity_violation(&cummins.radiation, Some(&cummins.damping)).is_none())
}

/// Whether its radiation and its damping each only take energy, so that they do with any factors on them.
pub(crate) fn holds_under_any_factors(file: &DeviceFile) -> bool {
    file.device.cummins().filter(|_| file.perturbations.is_empty()).is_some_and(|cummins| {
        let n = cummins.damping.nrows();
        passivity_violation(&cummins.radiation, None).is_none()
            && passivity_violation(&StateSpace::zero(n, n), Some(&cummins.damping)).is_none()
    })
}
