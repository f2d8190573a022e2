//! Cholesky factors and what the method does with them, in the machine's widest vectors.
//!
//! At 100 rows, nalgebra's own factorisation would take longer than the rest of an iteration.

use nalgebra::DMatrix;
use pulp::{Arch, Simd, WithSimd};

const LANCZOS_STEPS: usize = 12;

/// The lower-triangular `L` of a positive definite `L L'`.
pub struct Factor {
    size: usize,
    columns: Vec<f64>,
}

impl Factor {
    /// `None` unless `matrix`, of which the lower triangle is read, is positive definite.
    pub fn new(matrix: &DMatrix<f64>) -> Option<Self> {
        let size = matrix.nrows();
        let mut columns = matrix.as_slice().to_vec();
        let definite = widest(
            #[inline(always)]
            || {
                for at in 0..size {
                    let (done, rest) = columns.split_at_mut(at * size);
                    // Starting on a multiple of the vector's width from the end leaves no scalar tail.
                    let from = size.saturating_sub((size - at).next_multiple_of(8));
                    let column = &mut rest[..size];
                    subtract_columns(&mut column[from..], done, size, from, |earlier| {
                        done[earlier * size + at]
                    });
                    let pivot = column[at];
                    if !(pivot > 0.0 && pivot.is_finite()) {
                        return false;
                    }
                    let scale = pivot.sqrt().recip();
                    column[..at].fill(0.0);
                    column[at..].iter_mut().for_each(|entry| *entry *= scale);
                }
                true
            },
        );
        definite.then_some(Self { size, columns })
    }

    /// Replaces `vector` by `(L L')^-1 vector`.
    pub fn solve(&self, vector: &mut [f64]) {
        self.forward(vector);
        self.backward(vector);
    }

    /// `(L L')^-1`.
    pub fn inverse(&self) -> DMatrix<f64> {
        let size = self.size;
        let lower = self.inverse_of_factor();
        let upper = lower.transpose();
        let mut inverse = DMatrix::zeros(size, size);
        widest(
            #[inline(always)]
            || {
                for (at, column) in inverse.as_mut_slice().chunks_exact_mut(size).enumerate() {
                    let (rows, weights) =
                        ((at + 1).next_multiple_of(8).min(size), &lower.as_slice()[at * size + at..]);
                    subtract_columns(&mut column[..rows], &upper.as_slice()[at * size..], size, 0, |index| {
                        -weights[index]
                    });
                }
            },
        );
        inverse.fill_lower_triangle_with_upper_triangle();
        inverse
    }

    fn inverse_of_factor(&self) -> DMatrix<f64> {
        let size = self.size;
        let mut inverse = DMatrix::zeros(size, size);
        let entries = inverse.as_mut_slice();
        widest(
            #[inline(always)]
            || {
                for at in (0..size).rev() {
                    let (column, later) = entries[at * size..].split_at_mut(size);
                    let pivot = &self.columns[at * size..][at..size];
                    let from = size.saturating_sub((size - at).next_multiple_of(8));
                    subtract_columns(&mut column[from..], later, size, from, |index| pivot[index + 1]);
                    column[at] = 1.0;
                    let scale = pivot[0].recip();
                    column[at..].iter_mut().for_each(|entry| *entry *= scale);
                }
            },
        );
        inverse
    }

    #[inline(always)]
    fn forward(&self, vector: &mut [f64]) {
        for (at, column) in self.columns.chunks_exact(self.size).enumerate() {
            vector[at] /= column[at];
            let value = vector[at];
            add_scaled(&mut vector[at + 1..], -value, &column[at + 1..]);
        }
    }

    #[inline(always)]
    fn backward(&self, vector: &mut [f64]) {
        for (at, column) in self.columns.chunks_exact(self.size).enumerate().rev() {
            vector[at] = (vector[at] - dot(&column[at + 1..], &vector[at + 1..])) / column[at];
        }
    }

    /// About how far `L L'` can go along the symmetric `change` and stay positive definite.
    ///
    /// Lanczos' method errs on the long side, so the caller must check the step that it takes.
    pub fn reach(&self, change: &DMatrix<f64>) -> f64 {
        let size = self.size;
        let mut tridiagonal = Vec::with_capacity(LANCZOS_STEPS);
        let scattered = |index: usize| ((index * index + 1) as f64 * std::f64::consts::SQRT_2).fract() - 0.5;
        let mut current: Vec<f64> = (0..size).map(scattered).collect();
        let length = dot(&current, &current).sqrt();
        current.iter_mut().for_each(|entry| *entry /= length);
        let (mut previous, mut inner, mut next) = (vec![0.0; size], vec![0.0; size], vec![0.0; size]);
        widest(
            #[inline(always)]
            || {
                let mut coupling = 0.0;
                for _ in 0..LANCZOS_STEPS.min(size) {
                    inner.copy_from_slice(&current);
                    self.backward(&mut inner);
                    next.fill(0.0);
                    subtract_columns(&mut next, change.as_slice(), size, 0, |index| -inner[index]);
                    self.forward(&mut next);
                    let diagonal = dot(&next, &current);
                    tridiagonal.push((diagonal, coupling));
                    add_scaled(&mut next, -diagonal, &current);
                    add_scaled(&mut next, -coupling, &previous);
                    coupling = dot(&next, &next).sqrt();
                    if coupling <= 1e-9 * diagonal.abs() {
                        break;
                    }
                    std::mem::swap(&mut previous, &mut current);
                    current.iter_mut().zip(&next).for_each(|(entry, value)| *entry = value / coupling);
                }
            },
        );
        reach_of_identity(&tridiagonal)
    }
}

/// Runs `work`, compiled for this machine's vectors. Given to pulp as it is, a closure is called through
/// a shim that need not be inlined, and then gets none of them.
fn widest<T>(work: impl FnMut() -> T) -> T {
    struct Work<F>(F);

    impl<T, F: FnMut() -> T> WithSimd for Work<F> {
        type Output = T;

        #[inline(always)]
        fn with_simd<S: Simd>(mut self, _: S) -> T {
            (self.0)()
        }
    }
    Arch::new().dispatch(Work(work))
}

/// The longest step, up to 2, from the identity along a tridiagonal matrix of (diagonal, coupling) rows.
fn reach_of_identity(tridiagonal: &[(f64, f64)]) -> f64 {
    let is_definite = |step: f64| {
        let next = |pivot: f64, &(diagonal, coupling): &(f64, f64)| {
            Some(1.0 + step * diagonal - (step * coupling).powi(2) / pivot).filter(|&pivot| pivot > 0.0)
        };
        tridiagonal.iter().try_fold(1.0, next).is_some()
    };
    let (mut inside, mut outside) = (0.0, 2.0);
    for _ in 0..24 {
        let middle = f64::midpoint(inside, outside);
        *(if is_definite(middle) { &mut inside } else { &mut outside }) = middle;
    }
    inside
}

/// Subtracts from `target` the rows `from..` of each column of `columns`, times its `weight`.
#[inline(always)]
fn subtract_columns(
    target: &mut [f64],
    columns: &[f64],
    size: usize,
    from: usize,
    weight: impl Fn(usize) -> f64,
) {
    let mut done = 0;
    done += subtract_rows::<32>(&mut target[done..], columns, size, from + done, &weight);
    done += subtract_rows::<8>(&mut target[done..], columns, size, from + done, &weight);
    done += subtract_rows::<4>(&mut target[done..], columns, size, from + done, &weight);
    subtract_rows::<1>(&mut target[done..], columns, size, from + done, &weight);
}

/// Does so for as many groups of `ROWS` as fit, each held in registers, and says how many rows that was.
#[inline(always)]
fn subtract_rows<const ROWS: usize>(
    target: &mut [f64],
    columns: &[f64],
    size: usize,
    from: usize,
    weight: &impl Fn(usize) -> f64,
) -> usize {
    let groups = target.as_chunks_mut::<ROWS>().0;
    for (group, rows) in groups.iter_mut().enumerate() {
        let mut sums = *rows;
        for (index, column) in columns.chunks_exact(size).enumerate() {
            let (part, weight) = (&column[from + group * ROWS..][..ROWS], weight(index));
            for row in 0..ROWS {
                sums[row] -= weight * part[row];
            }
        }
        *rows = sums;
    }
    groups.len() * ROWS
}

#[inline(always)]
fn add_scaled(target: &mut [f64], scale: f64, other: &[f64]) {
    target.iter_mut().zip(other).for_each(|(entry, value)| *entry += scale * value);
}

/// The inner product, summed in eight lanes so that it vectorises.
#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<8>(), right.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..8 {
            sums[lane] += left[lane] * right[lane];
        }
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum();
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + rest
}
