//! Sampled linear systems in modal form, side by side in lanes.

use nalgebra::DMatrix;

use crate::lanes::Lanes;

/// `x <- a x + b inputs` and `outputs = c x`, where `a` has the pairs of [`crate::modal::Modal`].
///
/// Lanes may differ in size and coupling. What a lane lacks has zero gains, which leave its bits as they are.
#[derive(Clone, Debug)]
pub struct Recurrence<L> {
    /// The state, pair by pair.
    pub states: Vec<[L; 2]>,
    /// Each pair's block of `a`, by columns.
    blocks: Vec<[[L; 2]; 2]>,
    /// The other blocks that are not zero: the pair that is driven, the pair that drives it, and the block.
    couplings: Vec<(usize, usize, [[L; 2]; 2])>,
    /// The state before the step, while it is taken.
    earlier: Vec<[L; 2]>,
    /// For each pair, its gains from each input.
    inputs: Vec<[L; 2]>,
    /// For each output, its gains from each pair.
    outputs: Vec<[L; 2]>,
}

/// An entry of each case's matrix, which is zero outside it.
pub fn entries<L: Lanes>(matrices: &[&DMatrix<f64>], row: usize, column: usize) -> L {
    L::gather(matrices, |matrix| matrix.get((row, column)).copied().unwrap_or(0.0))
}

impl<L: Lanes> Recurrence<L> {
    /// The systems `[a, b, c]` at rest. They have the same inputs and outputs.
    pub fn new(systems: &[[&DMatrix<f64>; 3]]) -> Self {
        let [a, b, c] = [0, 1, 2].map(|part| systems.iter().map(|system| system[part]).collect::<Vec<_>>());
        let pairs = a.iter().map(|a| a.nrows() / 2).max().unwrap_or(0);
        let down =
            |matrices, pair: usize, column| [0, 1].map(|half| entries(matrices, 2 * pair + half, column));
        let block = |row, column: usize| [0, 1].map(|half| down(&a, row, 2 * column + half));
        let is_coupled = |&(row, column): &(usize, usize)| {
            let is_within = |a: &&&DMatrix<f64>| 2 * row.max(column) < a.nrows();
            row != column
                && a.iter().filter(is_within).any(|a| a.view((2 * row, 2 * column), (2, 2)).amax() != 0.0)
        };
        let grid =
            |rows: usize, columns: usize| (0..rows * columns).map(move |at| (at / columns, at % columns));
        Self {
            states: vec![[L::zero(); 2]; pairs],
            earlier: vec![[L::zero(); 2]; pairs],
            blocks: (0..pairs).map(|pair| block(pair, pair)).collect(),
            couplings: grid(pairs, pairs)
                .filter(is_coupled)
                .map(|(to, from)| (to, from, block(to, from)))
                .collect(),
            inputs: grid(pairs, b[0].ncols()).map(|(pair, input)| down(&b, pair, input)).collect(),
            outputs: grid(c[0].nrows(), pairs)
                .map(|(output, pair)| [0, 1].map(|half| entries(&c, output, 2 * pair + half)))
                .collect(),
        }
    }

    /// Takes one step.
    #[inline(always)]
    pub fn advance(&mut self, inputs: &[L]) {
        if !self.couplings.is_empty() {
            self.earlier.copy_from_slice(&self.states);
        }
        let mut gains = &self.inputs[..];
        for (state, block) in self.states.iter_mut().zip(&self.blocks) {
            let mut sums = [L::zero(); 2];
            for (gains, &input) in gains[..inputs.len()].iter().zip(inputs) {
                sums = add_column(gains, input, sums);
            }
            *state = add_block(block, *state, sums);
            gains = &gains[inputs.len()..];
        }
        for (to, from, block) in &self.couplings {
            self.states[*to] = add_block(block, self.earlier[*from], self.states[*to]);
        }
    }

    /// One output.
    #[inline(always)]
    pub fn read(&self, output: usize) -> L {
        let mut sums = [L::zero(); 2];
        for (state, gains) in self.states.iter().zip(&self.outputs[output * self.states.len()..]) {
            sums = [gains[0].mul_add(state[0], sums[0]), gains[1].mul_add(state[1], sums[1])];
        }
        sums[0] + sums[1]
    }

    /// Whether a system's first two outputs are the sums of its pairs' first and second states, and its pairs are apart.
    pub fn is_summed(a: &DMatrix<f64>, c: &DMatrix<f64>) -> bool {
        (0..a.nrows()).all(|column| {
            (0..2).all(|row| c[(row, column)] == f64::from(row == column % 2))
                && (0..a.nrows()).all(|row| row / 2 == column / 2 || a[(row, column)] == 0.0)
        })
    }

    /// The same as [`Self::advance`] and reading two outputs, to the bit, for such systems with two inputs.
    #[inline(always)]
    pub fn advance_summed(&mut self, inputs: [L; 2]) -> [L; 2] {
        let mut outputs = [L::zero(); 2];
        let gains = self.inputs.as_chunks::<2>().0;
        for ((state, block), [first, second]) in self.states.iter_mut().zip(&self.blocks).zip(gains) {
            let driven = add_column(second, inputs[1], [first[0] * inputs[0], first[1] * inputs[0]]);
            *state = add_block(block, *state, driven);
            outputs = [outputs[0] + state[0], outputs[1] + state[1]];
        }
        outputs
    }
}

#[inline(always)]
fn add_column<L: Lanes>(gains: &[L; 2], value: L, sums: [L; 2]) -> [L; 2] {
    [gains[0].mul_add(value, sums[0]), gains[1].mul_add(value, sums[1])]
}

#[inline(always)]
fn add_block<L: Lanes>(block: &[[L; 2]; 2], values: [L; 2], sums: [L; 2]) -> [L; 2] {
    add_column(&block[1], values[1], add_column(&block[0], values[0], sums))
}

/// `sum` plus each of `values` times its gain.
#[inline(always)]
pub fn add_products<L: Lanes>(mut sum: L, gains: &[L], values: &[L]) -> L {
    for (gain, &value) in gains.iter().zip(values) {
        sum = gain.mul_add(value, sum);
    }
    sum
}
