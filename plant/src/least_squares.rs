//! Least squares, linear and nonlinear. nalgebra's QR cannot leave out dependent columns in order, and the
//! `levenberg-marquardt` crate has no bounds on parameters.

use nalgebra::{DMatrix, DVector};

/// A column is left out if the earlier ones explain all but this share of it.
const DEPENDENT: f64 = 1e-9;

/// Orthonormal vectors that span some columns, by Gram and Schmidt.
pub struct Basis {
    /// One for each independent column.
    pub vectors: Vec<DVector<f64>>,
    /// For each vector, the index of its column and that column's coordinates.
    origins: Vec<(usize, Vec<f64>)>,
    columns: usize,
}

impl Basis {
    /// Leaves out each column that depends on earlier ones.
    pub fn new(columns: impl IntoIterator<Item = DVector<f64>>) -> Self {
        let mut basis = Self { vectors: Vec::new(), origins: Vec::new(), columns: 0 };
        for mut column in columns {
            let whole = column.norm();
            let mut coordinates = basis.remove(&mut column);
            let mut rest = column.norm();
            // Much cancellation leaves rounding that is not orthogonal; a second pass takes it out.
            if rest < 1e-3 * whole {
                coordinates.iter_mut().zip(basis.remove(&mut column)).for_each(|(sum, more)| *sum += more);
                rest = column.norm();
            }
            if rest > DEPENDENT * whole {
                coordinates.push(rest);
                basis.vectors.push(column * rest.recip());
                basis.origins.push((basis.columns, coordinates));
            }
            basis.columns += 1;
        }
        basis
    }

    /// Takes from `target` all that the columns can explain, and gives that part's coordinates.
    pub fn remove(&self, target: &mut DVector<f64>) -> Vec<f64> {
        let remove = |vector: &DVector<f64>| {
            let share = vector.dot(target);
            let pairs = target.as_mut_slice().iter_mut().zip(vector.as_slice());
            pairs.for_each(|(entry, unit)| *entry -= share * unit);
            share
        };
        self.vectors.iter().map(remove).collect()
    }

    /// Leaves the residual in `target`, and gives each column's coefficient: zero for one that was left out.
    pub fn solve(&self, target: &mut DVector<f64>) -> Vec<f64> {
        let mut coordinates = self.remove(target);
        let mut coefficients = vec![0.0; self.columns];
        for (at, (column, origin)) in self.origins.iter().enumerate().rev() {
            let coefficient = coordinates[at] / origin[at];
            coordinates.iter_mut().zip(origin).for_each(|(left, part)| *left -= coefficient * part);
            coefficients[*column] = coefficient;
        }
        coefficients
    }

    /// The variance of a column's coefficient for noise of variance one.
    pub fn variance(&self, column: usize) -> f64 {
        if self.origins.iter().all(|origin| origin.0 != column) {
            return f64::INFINITY;
        }
        let mut row: Vec<f64> = Vec::new();
        for (index, origin) in &self.origins {
            let known: f64 = row.iter().zip(origin).map(|(entry, part)| entry * part).sum();
            row.push((f64::from(*index == column) - known) / origin[row.len()]);
        }
        row.iter().map(|entry| entry * entry).sum()
    }
}

/// Levenberg-Marquardt from `point`, until no step helps or `is_done(steps, cost before, residuals)`.
/// `slopes` is parameters x residuals: how fast each parameter reduces each residual. Gives the cost too.
pub fn levenberg_marquardt<P>(
    mut point: P,
    residuals: impl Fn(&P) -> DVector<f64>,
    slopes: impl Fn(&P, &DVector<f64>) -> DMatrix<f64>,
    stepped: impl Fn(&P, &DVector<f64>) -> P,
    mut is_done: impl FnMut(usize, f64, &DVector<f64>) -> bool,
) -> (f64, P) {
    let mut left = residuals(&point);
    let mut damping = 1e-2 * left.norm_squared();
    for steps in 1.. {
        let (cost, slopes) = (left.norm_squared(), slopes(&point, &left));
        let (downhill, curvature) = (&slopes * &left, &slopes * slopes.transpose());
        let better = (0..12).find_map(|_| {
            let mut damped = curvature.clone();
            damped.set_diagonal(&curvature.diagonal().add_scalar(damping));
            damping *= 4.0;
            let next = stepped(&point, &damped.cholesky()?.solve(&downhill));
            Some((residuals(&next), next)).filter(|(left, _)| left.norm_squared() < cost)
        });
        let Some(better) = better else { break };
        (left, point) = better;
        damping /= 12.0;
        if is_done(steps, cost, &left) {
            break;
        }
    }
    (left.norm_squared(), point)
}

/// Complex numbers as their real and imaginary parts in turn.
pub fn parts(values: impl Iterator<Item = num_complex::Complex64>) -> DVector<f64> {
    let mut parts = Vec::with_capacity(2 * values.size_hint().0);
    values.for_each(|value| parts.extend_from_slice(&[value.re, value.im]));
    parts.into()
}

#[cfg(test)]
mod tests {
    use nalgebra::dvector;

    use super::*;

    #[test]
    fn a_line_has_its_textbook_slope_and_variance_beside_a_repeated_column() {
        let (ones, x) = (dvector![1.0, 1.0, 1.0], dvector![0.0, 1.0, 2.0]);
        let basis = Basis::new([ones.clone(), ones * 2.0, x]);
        let found = DVector::from(basis.solve(&mut dvector![1.0, 2.0, 5.0]));
        assert!((found - dvector![2.0 / 3.0, 0.0, 2.0]).amax() < 1e-12);
        assert!((basis.variance(0) - 5.0 / 6.0).abs() < 1e-12 && (basis.variance(2) - 0.5).abs() < 1e-12);
        assert!(basis.variance(1).is_infinite());
    }
}
