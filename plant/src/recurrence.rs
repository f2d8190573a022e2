//! Sampled linear systems in modal form, side by side in lanes.

use std::borrow::Borrow;

use bytemuck::{cast, cast_slice, cast_slice_mut};
use nalgebra::DMatrix;

use crate::lanes::{Lanes, Wide};

/// A product works on so many rows at once. A single case fills the vector registers with rows instead of lanes.
const ROWS_ALONE: usize = Wide::WIDTH;
const ROWS_IN_LANES: usize = 2;

/// Two rows of two columns, column by column.
type Block<L> = [[L; 2]; 2];

/// `x <- a x + b inputs` and `outputs = c x + d inputs`, where `a` has the pairs of [`crate::modal::Modal`].
///
/// Lanes may differ in size and coupling. What a lane lacks has zero gains, which leave its bits as they are.
#[derive(Clone, Debug)]
pub struct Recurrence<L> {
    /// The state, pair by pair.
    pub states: Vec<[L; 2]>,
    /// Each pair's block of `a`, and of the first two columns of `b`.
    blocks: Vec<[Block<L>; 2]>,
    /// The other blocks of `a` that are not zero: the pair that is driven, the pair that drives it, and the block.
    couplings: Vec<(usize, usize, Block<L>)>,
    /// In bands of rows, each column by column.
    b: Vec<L>,
    c: Vec<L>,
    d: Vec<L>,
    /// Room for a product.
    sums: Vec<L>,
}

/// An entry of each case's matrix, which is zero outside it.
pub fn entries<L: Lanes>(matrices: &[impl Borrow<DMatrix<f64>>], row: usize, column: usize) -> L {
    L::gather(matrices, |matrix| matrix.borrow().get((row, column)).copied().unwrap_or(0.0))
}

impl<L: Lanes> Recurrence<L> {
    const ROWS: usize = if L::WIDTH == 1 { ROWS_ALONE } else { ROWS_IN_LANES };

    /// The systems `[a, b, c, d]` at rest. They have the same inputs and outputs.
    pub fn new(systems: &[[&DMatrix<f64>; 4]]) -> Self {
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|part| systems.iter().map(|system| system[part]).collect::<Vec<_>>());
        let (size, (outputs, inputs)) = (a.iter().map(|a| a.nrows()).max().unwrap_or(0), d[0].shape());
        let block = |matrices: &[&DMatrix<f64>], row: usize, column: usize| {
            [0, 1].map(|right| [0, 1].map(|down| entries(matrices, 2 * row + down, 2 * column + right)))
        };
        let is_coupled = |&(row, column): &(usize, usize)| {
            let mut within = a.iter().filter(|a| row != column && 2 * row.max(column) < a.nrows());
            within.any(|a| a.view((2 * row, 2 * column), (2, 2)).amax() != 0.0)
        };
        let in_bands = |matrices: &[&DMatrix<f64>], rows: usize, columns: usize| {
            let row = |at: usize| at / Self::ROWS / columns * Self::ROWS + at % Self::ROWS;
            let places = 0..rows.next_multiple_of(Self::ROWS) * columns;
            places.map(|at| entries(matrices, row(at), at / Self::ROWS % columns)).collect()
        };
        let pairs = size / 2;
        let coupled = (0..pairs * pairs).map(|at| (at / pairs, at % pairs)).filter(is_coupled);
        Self {
            states: vec![[L::zero(); 2]; pairs],
            blocks: (0..pairs).map(|pair| [block(&a, pair, pair), block(&b, pair, 0)]).collect(),
            couplings: coupled.map(|(to, from)| (to, from, block(&a, to, from))).collect(),
            b: in_bands(&b, size, inputs),
            c: in_bands(&c, outputs, size),
            d: in_bands(&d, outputs, inputs),
            sums: vec![L::zero(); size.max(outputs).next_multiple_of(Self::ROWS)],
        }
    }

    /// Sets each case's state to its matrix times `values`.
    pub fn set(&mut self, matrices: &[impl Borrow<DMatrix<f64>>], values: &[L]) {
        for (row, state) in self.states.as_flattened_mut().iter_mut().enumerate() {
            let terms =
                values.iter().enumerate().map(|(column, &value)| entries::<L>(matrices, row, column) * value);
            *state = terms.fold(L::zero(), |sum, term| sum + term);
        }
    }

    /// Takes one step.
    #[inline(always)]
    pub fn advance(&mut self, inputs: &[L]) {
        multiply([(&self.b, inputs)], &mut self.sums[..(2 * self.states.len()).next_multiple_of(Self::ROWS)]);
        let driven = self.sums.as_chunks_mut().0;
        for (to, from, block) in &self.couplings {
            driven[*to] = add_block(block, self.states[*from], driven[*to]);
        }
        for ((state, [block, _]), driven) in self.states.iter_mut().zip(&self.blocks).zip(driven) {
            *state = add_block(block, *state, *driven);
        }
    }

    /// The first `count` outputs.
    #[inline(always)]
    pub fn outputs(&mut self, count: usize, inputs: &[L]) -> &[L] {
        let sums = &mut self.sums[..count.next_multiple_of(Self::ROWS)];
        multiply([(&self.c, self.states.as_flattened()), (&self.d, inputs)], sums);
        &sums[..count]
    }

    /// One output.
    #[inline(always)]
    pub fn output(&self, row: usize, inputs: &[L]) -> L {
        let mut sum = L::zero();
        for (gains, values) in [(&self.c, self.states.as_flattened()), (&self.d, inputs)] {
            for (column, &value) in values.iter().enumerate() {
                sum = gains[(row / Self::ROWS * values.len() + column) * Self::ROWS + row % Self::ROWS]
                    .mul_add(value, sum);
            }
        }
        sum
    }

    /// Whether the first two rows of `c` sum the pairs' first and second states, and the pairs are apart.
    pub fn is_summed(a: &DMatrix<f64>, c: &DMatrix<f64>) -> bool {
        (0..a.nrows()).all(|column| {
            (0..2).all(|row| c[(row, column)] == f64::from(row == column % 2))
                && (0..a.nrows()).all(|row| row / 2 == column / 2 || a[(row, column)] == 0.0)
        })
    }

    /// For such systems with two inputs, a step and then those two rows times the state. The bits are the same.
    #[inline(always)]
    pub fn advance_summed(&mut self, inputs: [L; 2]) -> [L; 2] {
        let mut outputs = [L::zero(); 2];
        for (state, [block, driving]) in self.states.iter_mut().zip(&self.blocks) {
            *state = add_block(block, *state, add_block(driving, inputs, [L::zero(); 2]));
            outputs = [outputs[0] + state[0], outputs[1] + state[1]];
        }
        outputs
    }
}

#[inline(always)]
fn add_block<L: Lanes>([left, right]: &Block<L>, [first, second]: [L; 2], sums: [L; 2]) -> [L; 2] {
    [
        right[0].mul_add(second, left[0].mul_add(first, sums[0])),
        right[1].mul_add(second, left[1].mul_add(first, sums[1])),
    ]
}

/// Writes the sum of each matrix, in bands, times its values.
#[inline(always)]
fn multiply<L: Lanes, const PARTS: usize>(parts: [(&[L], &[L]); PARTS], sums: &mut [L]) {
    #[inline(always)]
    fn in_bands<L: Lanes, const ROWS: usize>(parts: &[(&[L], &[L])], sums: &mut [L]) {
        for (band, sums) in sums.as_chunks_mut::<ROWS>().0.iter_mut().enumerate() {
            let mut rows = [L::zero(); ROWS];
            for (gains, values) in parts {
                for (column, &value) in gains.as_chunks::<ROWS>().0[band * values.len()..].iter().zip(*values)
                {
                    for (sum, gain) in rows.iter_mut().zip(column) {
                        *sum = gain.mul_add(value, *sum);
                    }
                }
            }
            *sums = rows;
        }
    }
    if L::WIDTH == 1 && Wide::is_available() {
        for (band, sums) in cast_slice_mut::<L, [f64; ROWS_ALONE]>(sums).iter_mut().enumerate() {
            let mut rows = Wide::zero();
            for (gains, values) in parts {
                for (&column, value) in
                    cast_slice::<L, [f64; ROWS_ALONE]>(gains)[band * values.len()..].iter().zip(values)
                {
                    rows = cast::<_, Wide>(column).mul_add(Wide::splat(value.lane(0)), rows);
                }
            }
            *sums = cast(rows);
        }
    } else if L::WIDTH == 1 {
        in_bands::<L, ROWS_ALONE>(&parts, sums)
    } else {
        in_bands::<L, ROWS_IN_LANES>(&parts, sums)
    }
}
