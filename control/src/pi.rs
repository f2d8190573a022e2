//! Proportional-integral control of velocity: a damper and a spring.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::model::LinearModel;

/// `force = -damping * velocity - stiffness * position`, with gains of PTOs x PTOs.
#[derive(Clone, Debug, PartialEq)]
pub struct Pi {
    /// Force per velocity.
    pub damping: DMatrix<f64>,
    /// Force per position.
    pub stiffness: DMatrix<f64>,
}

/// The device has no finite impedance at the frequency asked for.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("the device's impedance at {0} rad/s is zero or infinite, so there is nothing to match")]
pub struct MatchError(f64);

impl Pi {
    /// A damper alone.
    pub fn damper(damping: DMatrix<f64>) -> Self {
        Self { stiffness: DMatrix::zeros(damping.nrows(), damping.ncols()), damping }
    }

    /// The gains whose impedance is the conjugate of the device's at `omega`, as seen from the
    /// coordinates `ptos` with the others free. They absorb the most from a regular wave of that frequency.
    pub fn matched(model: &LinearModel, ptos: &[usize], omega: f64) -> Result<Self, MatchError> {
        let load = admittance_at(model, ptos, omega)?.try_inverse().ok_or(MatchError(omega))?.adjoint();
        Ok(Self { damping: load.map(|entry| entry.re), stiffness: load.map(|entry| -omega * entry.im) })
    }

    /// At each PTO, the damper that would absorb the most at `omega` if it were the only one.
    pub fn matched_damper(model: &LinearModel, ptos: &[usize], omega: f64) -> Result<Self, MatchError> {
        let gains = admittance_at(model, ptos, omega)?.diagonal().map(|entry| entry.norm().recip());
        let finite = gains.iter().all(|gain| gain.is_finite());
        finite.then(|| Self::damper(DMatrix::from_diagonal(&gains))).ok_or(MatchError(omega))
    }
}

fn admittance_at(model: &LinearModel, ptos: &[usize], omega: f64) -> Result<DMatrix<Complex64>, MatchError> {
    Ok(model.admittance(omega).ok_or(MatchError(omega))?.select_rows(ptos).select_columns(ptos))
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;
    use wavetank_plant::device::Dynamics;
    use wavetank_plant::state_space::StateSpace;

    use super::*;

    #[test]
    fn matching_cancels_the_reactance_and_equals_the_resistance() {
        let system = StateSpace::from_polynomials(&[1.0], &[2.0, 3.0, 50.0]).unwrap();
        let model = LinearModel::new(&Dynamics::Identified(system)).unwrap();
        let pi = Pi::matched(&model, &[0], 4.0).unwrap();
        assert!((pi.damping - dmatrix![3.0]).amax() < 1e-12);
        assert!((pi.stiffness - dmatrix![2.0 * 16.0 - 50.0]).amax() < 1e-12);
        let damper = Pi::matched_damper(&model, &[0], 4.0).unwrap();
        assert!((damper.damping[0] - 3.0_f64.hypot(4.5)).abs() < 1e-12);
    }
}
