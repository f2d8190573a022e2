//! Frequency-domain hydrodynamic coefficients, as a boundary-element code gives them.

use nalgebra::DMatrix;

/// Added mass and radiation damping of n coordinates, tabulated over frequency.
#[derive(Clone, Debug)]
pub struct RadiationTable {
    /// Positive, finite and rising, in rad/s.
    pub omega: Vec<f64>,
    /// One n x n matrix for each frequency.
    pub added_mass: Vec<DMatrix<f64>>,
    /// One n x n matrix for each frequency.
    pub damping: Vec<DMatrix<f64>>,
    /// Added mass at infinite frequency, where the source gives it.
    pub infinite_added_mass: Option<DMatrix<f64>>,
}
