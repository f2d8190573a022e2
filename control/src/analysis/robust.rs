//! The linear algebra of robust stability.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{DMatrix, DVector, dmatrix};
use num_complex::Complex64;
use wavetank_plant::family::Filter;
use wavetank_plant::state_space::StateSpace;

use super::sweep::{Gain, LOWEST};

/// A phase within this of 0 or half a turn takes no filter, whose pole would be absurd.
const NEARLY_REAL: f64 = 1e-3;
const MAX_CUTS: usize = 40;

/// The largest singular value.
pub fn largest_gain(matrix: &Gain) -> f64 {
    if matrix.len() == 1 { matrix[0].norm() } else { strongest_input(matrix).0 }
}

/// That value, and the unit input that gets it.
fn strongest_input(matrix: &Gain) -> (f64, DVector<Complex64>) {
    let Some(modes) = matrix.ad_mul(matrix).try_symmetric_eigen(f64::EPSILON, 1000) else {
        return (f64::INFINITY, DVector::zeros(matrix.ncols()));
    };
    let (index, square) = modes.eigenvalues.argmax();
    (square.max(0.0).sqrt(), modes.eigenvectors.column(index).into_owned())
}

/// The stable Delta of norm 1 that takes `1 - Delta matrix` nearest to singular at `omega`, where it is so for a
/// Delta of norm `1 / largest_gain(matrix)` (Zhou, Doyle and Glover, 1996, theorem 9.1).
pub fn worst_delta(matrix: &Gain, omega: f64) -> Filter {
    let (gain, input) = strongest_input(matrix);
    let input = &input * Complex64::cis(-input[input.icamax()].arg());
    let (output, size) = ((matrix * &input).unscale(gain), input.len());
    let (mut gather, mut spread) =
        (Filter::gain(DMatrix::zeros(1, size)), Filter::gain(DMatrix::zeros(size, 1)));
    for channel in 0..size {
        gather.add(&all_pass(output[channel].conj(), omega), 0, channel);
        spread.add(&all_pass(input[channel], omega), channel, 0);
    }
    gather.then(&spread)
}

/// `size (pole - s) / (pole + s)`, which is `value` at `omega`.
fn all_pass(value: Complex64, omega: f64) -> Filter {
    if omega <= LOWEST || value.im.abs() <= NEARLY_REAL * value.norm() {
        return Filter::gain(dmatrix![value.norm().copysign(value.re)]);
    }
    let size = value.norm().copysign(-value.im);
    let pole = omega / (-0.5 * (value / size).arg()).tan();
    let system = StateSpace { a: dmatrix![-pole], b: dmatrix![pole], c: dmatrix![2.0 * size] };
    Filter { system, direct: dmatrix![-size] }
}

/// Whether the numerical ranges of all `matrices` lie on one side of a line through zero. No weighted mean of them
/// is then singular. For numbers the converse holds too.
pub fn share_a_half_plane(matrices: &[Gain]) -> bool {
    let reference = matrices[0][0];
    let (mut low, mut high) = (0.0_f64, 0.0_f64);
    let mut found: Vec<Complex64> =
        matrices.iter().flat_map(|matrix| matrix.diagonal().data.as_vec().clone()).collect();
    for _ in 0..MAX_CUTS {
        for point in found.drain(..) {
            if !point.is_finite() || point.norm_sqr() == 0.0 {
                return false;
            }
            let angle = (point / reference).arg();
            (low, high) = (low.min(angle), high.max(angle));
        }
        if high - low >= PI {
            return false;
        }
        let turn = Complex64::cis(-reference.arg() - 0.5 * (low + high));
        found.extend(
            matrices.iter().filter(|matrix| matrix.len() > 1).filter_map(|matrix| behind(matrix, turn)),
        );
        if found.is_empty() {
            return true;
        }
    }
    false
}

/// A point of the numerical range that `turn` leaves outside the right half plane, if there is one.
fn behind(matrix: &Gain, turn: Complex64) -> Option<Complex64> {
    let turned = matrix * turn;
    let hermitian = &turned + turned.adjoint();
    // A complex Cholesky factor always exists, but its diagonal is real only for a positive definite matrix.
    let is_real = |pivot: &Complex64| pivot.arg().abs() < 1e-3 * FRAC_PI_2;
    if hermitian.clone().cholesky().is_some_and(|factor| factor.l_dirty().diagonal().iter().all(is_real)) {
        return None;
    }
    let Some(modes) = hermitian.try_symmetric_eigen(f64::EPSILON, 1000) else { return Some(Complex64::ZERO) };
    let direction = modes.eigenvectors.column(modes.eigenvalues.imin());
    Some(direction.dotc(&(matrix * direction)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worst_delta_has_norm_one_and_makes_the_loop_singular() {
        let matrix = Gain::from_fn(3, 3, |row, column| {
            Complex64::from_polar(1.0 + row as f64, (row * row + 2 * column * column * row + column) as f64)
        });
        let delta = worst_delta(&matrix, 4.0);
        let closed =
            Gain::identity(3, 3) - delta.response(4.0).unwrap() * matrix.unscale(largest_gain(&matrix));
        assert!(closed.determinant().norm() < 1e-9);
        assert!(
            [0.0, 1.0, 90.0]
                .iter()
                .all(|&omega| (largest_gain(&delta.response(omega).unwrap()) - 1.0).abs() < 1e-9)
        );
    }

    #[test]
    fn a_singular_mean_is_never_in_a_half_plane() {
        let coupled =
            |coupling: f64| dmatrix![1.0, coupling; coupling, 1.0].map(|entry| entry * Complex64::cis(2.0));
        assert!(share_a_half_plane(&[coupled(0.0), coupled(0.99)]));
        assert!(!share_a_half_plane(&[coupled(0.0), coupled(1.01)]));
    }
}
