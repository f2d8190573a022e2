//! Dense linear algebra that nalgebra leaves to its caller.

use nalgebra::DMatrix;
use nalgebra::linalg::Schur;
use nalgebra::linalg::balancing::balance_parlett_reinsch;
use num_complex::Complex64;

/// The eigenvalues of a square matrix, or `None` if it is absurdly large or the iteration fails.
pub fn eigenvalues(matrix: &DMatrix<f64>) -> Option<Vec<Complex64>> {
    let size = matrix.nrows();
    if size == 0 {
        return Some(Vec::new());
    }
    // Balancing squares the entries, and never ends once they overflow.
    if !matrix.iter().all(|entry| entry.abs() < 1e100) {
        return None;
    }
    let mut balanced = matrix.clone();
    balance_parlett_reinsch(&mut balanced);
    let scale = balanced.amax().max(f64::MIN_POSITIVE);
    // nalgebra's QR iteration has no exceptional shift and deflates relative to the diagonal, so it
    // can stall on repeated or zero eigenvalues. A shift and a looser tolerance get it past both.
    [(0.0, 1.0), (0.37, 8.0), (-1.13, 1e3)].into_iter().find_map(|(shift, slack)| {
        let shifted = &balanced + DMatrix::identity(size, size) * (shift * scale);
        let schur = Schur::try_new(shifted, slack * f64::EPSILON, 60 * size)?;
        let values = schur.complex_eigenvalues();
        let values: Vec<_> = values.iter().map(|value| value - shift * scale).collect();
        values.iter().all(|value| value.is_finite()).then_some(values)
    })
}

/// The same matrix with complex entries.
pub fn complex(matrix: &DMatrix<f64>) -> DMatrix<Complex64> {
    matrix.map(Complex64::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cyclic_permutation_has_the_roots_of_unity() {
        let cycle = DMatrix::from_fn(6, 6, |row, column| f64::from((row + 1) % 6 == column));
        let values = eigenvalues(&cycle).unwrap();
        assert!(values.iter().all(|z| (z.powi(6) - 1.0).norm() < 1e-9));
        assert!(values.iter().sum::<Complex64>().norm() < 1e-9);
    }

    #[test]
    fn zero_and_non_finite_matrices_do_not_hang() {
        let zero = eigenvalues(&DMatrix::zeros(4, 4)).unwrap();
        assert!(zero.iter().all(|z| z.norm() < 1e-300));
        assert!(eigenvalues(&DMatrix::from_element(2, 2, f64::NAN)).is_none());
    }
}
