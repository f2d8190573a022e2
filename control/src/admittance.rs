//! A model's admittance at many frequencies.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::model::LinearModel;

use crate::transfer::Transfer;

/// A model in a form that is quick to sweep.
pub struct Admittance(Transfer);

impl Admittance {
    /// Prepares `model`.
    pub fn new(model: &LinearModel) -> Self {
        Self(Transfer::new(&model.position_system()))
    }

    /// Velocity per unit force at `omega` rad/s. It is not finite on an undamped resonance.
    pub fn at(&mut self, omega: f64) -> DMatrix<Complex64> {
        let s = Complex64::new(0.0, omega);
        self.0.at(s) * s
    }

    /// Position per unit force.
    pub fn compliance(&mut self, omega: f64) -> DMatrix<Complex64> {
        self.0.at(Complex64::new(0.0, omega))
    }
}

/// The part of an admittance that takes power: `(y + y^H) / 2`.
pub(crate) fn conductance(admittance: &DMatrix<Complex64>) -> DMatrix<Complex64> {
    (admittance + admittance.adjoint()).scale(0.5)
}
