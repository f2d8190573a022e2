//! How much of a result's variance one parameter explains.

use nalgebra::{Matrix4, Vector4};
use serde::Serialize;

/// With fewer cases, chance explains too much.
const FEWEST_CASES: f64 = 10.0;

/// What a parameter does to a result.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Influence {
    /// The share of the result's variance that a parabola in the parameter explains, less what chance would.
    /// A line would miss a parameter that detunes a resonance either way.
    pub share: f64,
    /// Their correlation, whose sign says which way it acts.
    pub correlation: f64,
}

/// The sums of the products of 1, x, x² and y, where x and y are taken from their first values.
#[derive(Clone, Debug, Default)]
pub struct Moments {
    origin: Option<(f64, f64)>,
    sums: Matrix4<f64>,
}

impl Moments {
    /// Adds a case, if it has both numbers.
    pub fn add(&mut self, parameter: f64, result: f64) {
        if parameter.is_finite() && result.is_finite() {
            let origin = *self.origin.get_or_insert((parameter, result));
            let x = parameter - origin.0;
            let terms = Vector4::new(1.0, x, x * x, result - origin.1);
            self.sums += terms * terms.transpose();
        }
    }

    /// `None` if either does not vary, or the cases are few.
    pub fn influence(&self) -> Option<Influence> {
        // What is left of the sums once a term has explained all that it can.
        let without =
            |sums: Matrix4<f64>, term: usize| sums - sums.column(term) * sums.row(term) / sums[(term, term)];
        let (count, centred) = (self.sums[0], without(self.sums, 0));
        let unexplained = without(without(centred, 1), 2)[(3, 3)] / centred[(3, 3)];
        let share = 1.0 - unexplained * (count - 1.0) / (count - 3.0);
        let correlation = centred[(1, 3)] / (centred[(1, 1)] * centred[(3, 3)]).sqrt();
        (count >= FEWEST_CASES && share.is_finite())
            .then(|| Influence { share: share.clamp(0.0, 1.0), correlation })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_of_two_parameters_explains_its_own_part_of_the_variance() {
        // Over -1..1 the variance of x is 1/3, and that of x² is 4/45.
        let mut moments = vec![Moments::default(); 3];
        for index in 0..10_000 {
            let [a, b] = [index / 100, index % 100].map(|slice| f64::from(slice) / 50.0 - 0.99);
            moments.iter_mut().zip([a, b, 1.0]).for_each(|(moment, x)| moment.add(x, 3.0 * b * b - a));
        }
        let [a, b] = [0, 1].map(|index| moments[index].influence().unwrap());
        assert!((a.share - 5.0 / 17.0).abs() < 1e-3 && (b.share - 12.0 / 17.0).abs() < 1e-3);
        assert!(a.correlation < -0.5 && b.correlation.abs() < 1e-9 && moments[2].influence().is_none());
    }
}
