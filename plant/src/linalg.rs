//! Dense linear algebra that nalgebra leaves to its caller.

use nalgebra::linalg::Schur;
use nalgebra::linalg::balancing::balance_parlett_reinsch;
use nalgebra::{DMatrix, DVector, Dyn};
use num_complex::Complex64;

/// The eigenvalues of a square matrix, or `None` if it is absurdly large or the iteration fails.
pub fn eigenvalues(matrix: &DMatrix<f64>) -> Option<Vec<Complex64>> {
    if matrix.is_empty() {
        return Some(Vec::new());
    }
    let (_, schur, shift) = shifted_schur(matrix)?;
    Some(schur.complex_eigenvalues().iter().map(|value| value - shift).collect())
}

/// `matrix = scales * basis * triangle * basis' / scales`: its real Schur form after balancing.
pub(crate) fn balanced_schur(matrix: &DMatrix<f64>) -> Option<(DVector<f64>, DMatrix<f64>, DMatrix<f64>)> {
    let (scales, schur, shift) = shifted_schur(matrix)?;
    let (basis, triangle) = schur.unpack();
    Some((scales, basis, triangle - DMatrix::identity(matrix.nrows(), matrix.nrows()) * shift))
}

fn shifted_schur(matrix: &DMatrix<f64>) -> Option<(DVector<f64>, Schur<f64, Dyn>, f64)> {
    // Balancing squares the entries, and never ends once they overflow.
    if matrix.is_empty() || !matrix.iter().all(|entry| entry.abs() < 1e100) {
        return None;
    }
    let (size, mut balanced) = (matrix.nrows(), matrix.clone());
    let scales = balance_parlett_reinsch(&mut balanced);
    let scale = balanced.amax().max(f64::MIN_POSITIVE);
    // nalgebra's QR iteration has no exceptional shift and deflates relative to the diagonal, so it
    // can stall on repeated or zero eigenvalues. A shift and a looser tolerance get it past both.
    [(0.0, 1.0), (0.37, 8.0), (-1.13, 1e3)].into_iter().find_map(|(shift, slack)| {
        let shifted = &balanced + DMatrix::identity(size, size) * (shift * scale);
        let schur = Schur::try_new(shifted, slack * f64::EPSILON, 60 * size)?;
        let is_finite = schur.complex_eigenvalues().iter().all(|value| value.is_finite());
        is_finite.then(|| (scales.clone(), schur, shift * scale))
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
