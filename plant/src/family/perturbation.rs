//! Dynamics added to a linear model, which keeps its form: position stays the integral of velocity.

use nalgebra::DMatrix;

use super::Filter;
use crate::model::LinearModel;

/// Where a perturbation enters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// Beside the plant: its output adds to the position.
    Additive,
    /// Before the plant: its output adds to the force.
    Multiplicative,
}

impl Form {
    /// As files spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Additive => "additive",
            Self::Multiplicative => "multiplicative",
        }
    }
}

/// A filter of the force on every coordinate.
#[derive(Clone, Debug)]
pub struct Perturbation {
    /// What its output is.
    pub form: Form,
    /// Coordinates x coordinates. An additive one has no direct part, since a position cannot jump.
    pub filter: Filter,
}

impl Perturbation {
    /// The perturbed model. The filter's states come last, and are at rest when they are zero.
    pub fn apply(&self, model: &LinearModel) -> LinearModel {
        let (nominal, n) = model.b.shape();
        let system = &self.filter.system;
        let (extra, states) = (system.order(), nominal + system.order());
        let mut joined = LinearModel {
            a: model.a.clone().resize(states, states, 0.0),
            b: model.b.clone().resize_vertically(states, 0.0),
        };
        joined.a.view_mut((nominal, nominal), (extra, extra)).copy_from(&system.a);
        joined.b.rows_mut(nominal, extra).copy_from(&system.b);
        match self.form {
            Form::Additive => mix_in(&mut joined, 0, &system.c),
            Form::Multiplicative => {
                joined.a.view_mut((0, nominal), (nominal, extra)).copy_from(&(&model.b * &system.c));
                joined.b.rows_mut(0, nominal).copy_from(&(&model.b + &model.b * &self.filter.direct));
            }
        }
        // Whatever the filter's states add to the rate of position is velocity too.
        let rate = joined.a.view((0, nominal), (n, extra)).into_owned();
        mix_in(&mut joined, n, &rate);
        joined.a.view_mut((0, nominal), (n, extra)).fill(0.0);
        joined
    }
}

/// Changes basis so that the states from `first` on also hold `share` times the last states.
fn mix_in(model: &mut LinearModel, first: usize, share: &DMatrix<f64>) {
    let (rows, extra) = share.shape();
    let last = model.states() - extra;
    for matrix in [&mut model.a, &mut model.b] {
        let added = share * matrix.rows(last, extra);
        let mut mixed = matrix.rows_mut(first, rows);
        mixed += added;
    }
    let taken = model.a.columns(first, rows) * share;
    let mut columns = model.a.columns_mut(last, extra);
    columns -= taken;
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::device::Dynamics;
    use crate::model::tests::oscillator;
    use crate::state_space::StateSpace;

    #[test]
    fn both_forms_give_their_transfer_function_and_keep_velocity_a_state() {
        let jumpy = StateSpace::from_polynomials(&[2.0, 1.0, 5.0], &[1.0, 3.0, 7.0, 4.0]).unwrap();
        let jumpy = LinearModel::new(&Dynamics::Identified(jumpy)).unwrap();
        let s = Complex64::new(0.0, 1.7);
        let below = s * s + 2.0 * s + 9.0;
        for nominal in [oscillator(2.0, 1.0, 50.0), jumpy] {
            let g0 = nominal.admittance(1.7).unwrap()[0];
            for (form, numerator, expected) in [
                (Form::Additive, &[0.3][..], g0 + 0.3 * s / below),
                (Form::Multiplicative, &[0.5, 0.0, 1.0], g0 * (1.0 + (0.5 * s * s + 1.0) / below)),
            ] {
                let filter = Filter::from_polynomials(numerator, &[1.0, 2.0, 9.0]).unwrap();
                let model = Perturbation { form, filter }.apply(&nominal);
                assert!((model.admittance(1.7).unwrap()[0] - expected).norm() < 1e-12);
                assert!(
                    model.a.row(0).iter().enumerate().all(|(state, &gain)| gain == f64::from(state == 1))
                );
                assert_eq!(model.feedthrough().is_some(), nominal.feedthrough().is_some());
            }
        }
    }
}
