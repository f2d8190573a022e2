//! Matrices put together from parts.

use nalgebra::DMatrix;

/// `[left, right]`.
pub fn beside(left: &DMatrix<f64>, right: &DMatrix<f64>) -> DMatrix<f64> {
    let entries = left.iter().chain(right).copied();
    DMatrix::from_iterator(left.nrows(), left.ncols() + right.ncols(), entries)
}

/// `[top; bottom]`.
pub fn above(top: &DMatrix<f64>, bottom: &DMatrix<f64>) -> DMatrix<f64> {
    beside(&top.transpose(), &bottom.transpose()).transpose()
}

/// `[first, 0; 0, second]`, of square matrices.
pub fn diagonal(first: &DMatrix<f64>, second: &DMatrix<f64>) -> DMatrix<f64> {
    let (offset, size) = (first.nrows(), first.nrows() + second.nrows());
    let mut both = first.clone().resize(size, size, 0.0);
    both.view_range_mut(offset.., offset..).copy_from(second);
    both
}

/// The sets of indices below `size` that `linked` joins, directly or through others.
pub fn connected(size: usize, linked: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for next in 0..size {
        let joined = groups.extract_if(.., |group| group.iter().any(|&other| linked(next, other)));
        let group = joined.flatten().chain([next]).collect();
        groups.push(group);
    }
    groups
}

/// The (row, column) pairs of a lower triangle.
pub fn triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

/// A function of a symmetric matrix; NaN if the matrix has no eigenvalues.
pub fn map_eigenvalues(symmetric: DMatrix<f64>, map: impl Fn(f64) -> f64) -> DMatrix<f64> {
    let size = symmetric.nrows();
    let Some(mut eigen) = symmetric.try_symmetric_eigen(f64::EPSILON, 100 * size) else {
        return DMatrix::from_element(size, size, f64::NAN);
    };
    eigen.eigenvalues.apply(|value| *value = map(*value));
    eigen.recompose()
}
