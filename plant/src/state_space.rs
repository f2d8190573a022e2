//! Continuous-time linear systems.

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::linalg::complex;

/// The strictly proper system `x' = a x + b u`, `y = c x`.
#[derive(Clone, Debug, PartialEq)]
pub struct StateSpace {
    /// States x states.
    pub a: DMatrix<f64>,
    /// States x inputs.
    pub b: DMatrix<f64>,
    /// Outputs x states.
    pub c: DMatrix<f64>,
}

impl StateSpace {
    /// The system without states, whose output is always zero.
    pub fn zero(outputs: usize, inputs: usize) -> Self {
        Self {
            a: DMatrix::zeros(0, 0),
            b: DMatrix::zeros(0, inputs),
            c: DMatrix::zeros(outputs, 0),
        }
    }

    /// The number of states.
    pub fn order(&self) -> usize {
        self.a.nrows()
    }

    /// Outputs x inputs at `omega` rad/s, or `None` on a pole.
    pub fn response(&self, omega: f64) -> Option<DMatrix<Complex64>> {
        if self.order() == 0 {
            return Some(DMatrix::zeros(self.c.nrows(), self.b.ncols()));
        }
        let mut resolvent = -complex(&self.a);
        for index in 0..self.order() {
            resolvent[(index, index)].im = omega;
        }
        let states = resolvent.lu().solve(&complex(&self.b))?;
        Some(complex(&self.c) * states)
    }
}
