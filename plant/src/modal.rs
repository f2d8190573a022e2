//! The real modal form of a square matrix, in which a product costs in proportion to the states, not to their square.

use nalgebra::{DMatrix, Matrix4, Vector4};

use crate::linalg::balanced_schur;

/// A basis whose condition is worse than this would cost too many digits.
const WORST_CONDITION: f64 = 1e5;

/// `matrix = from_modal * blocks * to_modal`.
///
/// The modal states come in pairs, so an odd number gains one that stays zero. A pair is one oscillation or two
/// decays, and is coupled to other pairs only where their modes nearly coincide.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "the equation says it")]
pub struct Modal {
    pub blocks: DMatrix<f64>,
    pub to_modal: DMatrix<f64>,
    pub from_modal: DMatrix<f64>,
}

impl Modal {
    /// Separates as many modes as can be without loss of accuracy, which may be none.
    pub fn new(matrix: &DMatrix<f64>) -> Self {
        let (size, identity) = (matrix.nrows(), DMatrix::identity(matrix.nrows(), matrix.nrows()));
        let separated = balanced_schur(matrix).and_then(|(scales, basis, triangle)| {
            let mut modal =
                [1e4, 300.0, 10.0].into_iter().find_map(|most| separate(&basis, &triangle, most))?;
            for (state, &scale) in scales.iter().enumerate() {
                modal.from_modal.row_mut(state).scale_mut(scale);
                modal.to_modal.column_mut(state).unscale_mut(scale);
            }
            Some(modal)
        });
        let Self { blocks, to_modal, from_modal } = separated.unwrap_or_else(|| Self {
            blocks: matrix.clone(),
            to_modal: identity.clone(),
            from_modal: identity,
        });
        let even = size.next_multiple_of(2);
        Self {
            blocks: blocks.resize(even, even, 0.0),
            to_modal: to_modal.resize_vertically(even, 0.0),
            from_modal: from_modal.resize_horizontally(even, 0.0),
        }
    }
}

/// Clears a real Schur form above its diagonal blocks (Bavely and Stewart, 1979), except where that would
/// mix states by more than `most`.
fn separate(basis: &DMatrix<f64>, triangle: &DMatrix<f64>, most: f64) -> Option<Modal> {
    let (mut from_modal, mut blocks, size) = (basis.clone(), triangle.clone(), basis.nrows());
    let rounding = 4.0 * f64::EPSILON * triangle.amax();
    let mut modes: Vec<(usize, usize)> = Vec::new();
    for state in 0..size {
        match modes.last_mut() {
            Some((_, length @ 1)) if blocks[(state, state - 1)] != 0.0 => *length = 2,
            _ => modes.push((state, 1)),
        }
    }
    let mut groups: Vec<usize> = modes.iter().flat_map(|&(first, length)| vec![first; length]).collect();
    for (later, &(column, width)) in modes.iter().enumerate() {
        for &(row, height) in modes[..later].iter().rev() {
            if blocks.view((row, column), (height, width)).amax() > rounding {
                let Some(mix) =
                    sylvester(&blocks, (row, height), (column, width)).filter(|mix| mix.amax() <= most)
                else {
                    let (kept, merged) = (groups[row], groups[column]);
                    groups.iter_mut().filter(|group| **group == merged).for_each(|group| *group = kept);
                    continue;
                };
                for matrix in [&mut blocks, &mut from_modal] {
                    let (earlier, mut target) =
                        matrix.columns_range_pair_mut(row..row + height, column..column + width);
                    target.gemm(1.0, &earlier, &mix, 1.0);
                }
                let (mut target, later) =
                    blocks.rows_range_pair_mut(row..row + height, column..column + width);
                target.gemm(-1.0, &mix, &later, 1.0);
            }
            blocks.view_mut((row, column), (height, width)).fill(0.0);
        }
    }
    // Groups of even size go first, so that no pair is split, and lone decays last.
    let members = |state: usize| groups.iter().filter(|&&group| group == groups[state]).count();
    let mut order: Vec<usize> = (0..size).collect();
    order.sort_by_cached_key(|&state| (members(state) % 2, members(state) == 1, groups[state]));
    let (blocks, from_modal) =
        (blocks.select_rows(&order).select_columns(&order), from_modal.select_columns(&order));
    let to_modal = from_modal.clone().try_inverse()?;
    let condition: f64 =
        (0..size).map(|mode| from_modal.column(mode).norm() * to_modal.row(mode).norm()).sum();
    (condition < WORST_CONDITION).then_some(Modal { blocks, to_modal, from_modal })
}

/// The x of `upper x - x lower = -between`, for two diagonal blocks given by their first state and size.
fn sylvester(matrix: &DMatrix<f64>, upper: (usize, usize), lower: (usize, usize)) -> Option<DMatrix<f64>> {
    let ((row, height), (column, width)) = (upper, lower);
    let (mut system, mut known) = (Matrix4::identity(), Vector4::zeros());
    for equation in 0..height * width {
        let (i, j) = (equation % height, equation / height);
        known[equation] = -matrix[(row + i, column + j)];
        for unknown in 0..height * width {
            let (k, l) = (unknown % height, unknown / height);
            system[(equation, unknown)] = f64::from(j == l) * matrix[(row + i, row + k)]
                - f64::from(i == k) * matrix[(column + l, column + j)];
        }
    }
    let solution = system.lu().solve(&known).filter(|x| x.iter().all(|entry| entry.is_finite()))?;
    Some(DMatrix::from_column_slice(height, width, &solution.as_slice()[..height * width]))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many entries lie outside the pairs, once the form is known to give the matrix back.
    fn couplings(matrix: &DMatrix<f64>) -> usize {
        let Modal { blocks, to_modal, from_modal } = Modal::new(matrix);
        assert!((from_modal * &blocks * to_modal - matrix).amax() < 1e-10 * matrix.amax());
        let size = blocks.nrows();
        (0..size * size).filter(|&entry| entry % size / 2 != entry / size / 2 && blocks[entry] != 0.0).count()
    }

    #[test]
    fn distinct_modes_of_any_number_come_apart() {
        for size in 1..40 {
            let entry =
                |row: usize, column: usize| ((1 + row * row + 7 * column * column * (row + 1)) as f64).sin();
            assert_eq!(couplings(&DMatrix::from_fn(size, size, entry)), 0, "{size}");
        }
    }

    #[test]
    fn modes_that_coincide_stay_coupled() {
        let chain = |row: usize, column: usize| match (row, column) {
            (4, 4) => -5.0,
            _ => f64::from(column > row) - f64::from(column == row),
        };
        assert!((1..=4).contains(&couplings(&DMatrix::from_fn(5, 5, chain))));
    }
}
