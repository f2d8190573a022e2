//! Stability of a sampled linear loop, from its eigenvalues.

use nalgebra::DMatrix;

use crate::linalg::eigenvalues;
use crate::model::LinearModel;
use crate::step::Discrete;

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
        // At short periods every eigenvalue is near 1; taking that away keeps their digits.
        let change = transition - DMatrix::identity(transition.nrows(), transition.ncols());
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

/// The dominant mode under `force = -damping * velocity - stiffness * position`, sampled and held every `period`.
/// The gains are coordinates x coordinates.
pub fn under_feedback(
    model: &LinearModel,
    damping: &DMatrix<f64>,
    stiffness: &DMatrix<f64>,
    period: f64,
) -> Option<Mode> {
    let (states, n) = model.b.shape();
    let discrete = Discrete::new(model, period).ok()?;
    let mut law = DMatrix::zeros(n, states);
    law.columns_mut(0, n).copy_from(&-stiffness);
    law.columns_mut(n, n).copy_from(&-damping);
    let mut transition = &discrete.transition + &discrete.held * &law;

    // A sampled velocity then holds the last command, which becomes a state too.
    if let Some(feedthrough) = model.feedthrough() {
        let echo = -damping * feedthrough;
        transition.resize_mut(states + n, states + n, 0.0);
        transition.view_mut((0, states), (states, n)).copy_from(&(&discrete.held * &echo));
        transition.view_mut((states, 0), (n, states)).copy_from(&law);
        transition.view_mut((states, states), (n, n)).copy_from(&echo);
    }
    Mode::dominant(&transition, period)
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;
    use crate::model::tests::oscillator;

    #[test]
    fn negative_damping_grows_at_the_closed_form_rate() {
        let mode =
            under_feedback(&oscillator(2.0, 1.0, 50.0), &dmatrix![-1.2], &dmatrix![0.0], 1e-5).unwrap();
        assert!(mode.grows() && (mode.growth_rate - 0.05).abs() < 1e-5 && (mode.omega - 5.0).abs() < 1e-3);
    }

    #[test]
    fn a_sampled_damper_on_a_mass_is_stable_up_to_twice_mass_over_period() {
        let grows = |gain| {
            under_feedback(&oscillator(2.0, 0.0, 0.0), &dmatrix![gain], &dmatrix![0.0], 0.1).unwrap().grows()
        };
        assert!(!grows(39.9) && grows(40.1));
    }

    #[test]
    fn drift_and_undamped_swinging_are_not_unstable() {
        for stiffness in [0.0, 50.0] {
            assert!(
                !under_feedback(&oscillator(2.0, 0.0, stiffness), &dmatrix![0.0], &dmatrix![0.0], 1e-3)
                    .unwrap()
                    .grows()
            );
        }
    }
}
