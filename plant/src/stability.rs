//! Stability of a sampled linear loop, from its eigenvalues.

use nalgebra::DMatrix;

use crate::linalg::eigenvalues;

/// A mode that grows more slowly than this, per second, stands still as far as rounding can tell.
const STANDING_STILL: f64 = 1e-6;

/// The mode of a closed loop that grows fastest, or dies away most slowly.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mode {
    /// The real part of the continuous-time eigenvalue, 1/s.
    pub growth_rate: f64,
    /// Its frequency, rad/s.
    pub omega: f64,
}

impl Mode {
    /// Whether the loop is unstable.
    pub fn grows(self) -> bool {
        self.growth_rate > STANDING_STILL
    }

    /// The dominant mode of `x[k + 1] = transition x[k]`, sampled every `period`.
    pub fn dominant(transition: &DMatrix<f64>, period: f64) -> Option<Self> {
        // A state that nothing reads, or that nothing writes, only adds an eigenvalue of zero.
        let mut kept: Vec<usize> = (0..transition.nrows()).collect();
        while let Some(idle) = kept
            .iter()
            .position(|&state| {
                kept.iter().all(|&other| transition[(other, state)] == 0.0)
                    || kept.iter().all(|&other| transition[(state, other)] == 0.0)
            })
            .filter(|_| kept.len() > 1)
        {
            kept.remove(idle);
        }
        let transition = transition.select_rows(&kept).select_columns(&kept);
        // At short periods every eigenvalue is near 1; taking that away keeps their digits.
        let change = &transition - DMatrix::identity(transition.nrows(), transition.ncols());
        let largest = eigenvalues(&change)?
            .into_iter()
            .map(|value| value + 1.0)
            .max_by(|a, b| a.norm().total_cmp(&b.norm()))?;
        Some(Self {
            growth_rate: largest.norm().max(f64::MIN_POSITIVE).ln() / period,
            omega: largest.arg().abs() / period,
        })
    }
}
