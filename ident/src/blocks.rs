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
