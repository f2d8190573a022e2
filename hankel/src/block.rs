//! One of the two constraints `delta I + sign H(h) >= 0`, stepped in the direction of Helmberg,
//! Kojima and Monteiro.

use nalgebra::{DMatrix, DVector};

use crate::dense::{Factor, dot};

/// A positive definite matrix with its factor.
pub struct Definite {
    pub matrix: DMatrix<f64>,
    pub factor: Factor,
}

impl Definite {
    pub fn new(matrix: DMatrix<f64>) -> Option<Self> {
        Some(Self { factor: Factor::new(&matrix)?, matrix })
    }
}

/// `delta I + sign H(impulse)`.
pub fn shifted_hankel(delta: f64, sign: f64, impulse: &[f64]) -> DMatrix<f64> {
    let size = impulse.len();
    let mut matrix = DMatrix::zeros(size, size);
    for (at, column) in matrix.as_mut_slice().chunks_exact_mut(size).enumerate() {
        column.iter_mut().zip(&impulse[at..]).for_each(|(entry, value)| *entry = sign * value);
        column[at] += delta;
    }
    matrix
}

/// The adjoint of `H`: the sum along each antidiagonal, down to the longest.
pub fn antidiagonals(matrix: &DMatrix<f64>) -> DVector<f64> {
    let size = matrix.nrows();
    let mut sums = vec![0.0; size];
    for (at, column) in matrix.as_slice().chunks_exact(size).enumerate() {
        sums[at..].iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry);
    }
    sums.into()
}

/// The constraint at one iterate.
pub struct Block<'a> {
    pub sign: f64,
    pub slack: &'a Definite,
    pub dual: &'a Definite,
    pub inverse: DMatrix<f64>,
}

/// A change of a block.
pub struct BlockStep {
    pub slack: DMatrix<f64>,
    pub dual: DMatrix<f64>,
    /// The slack's change times the slack's inverse.
    relative: DMatrix<f64>,
}

impl Block<'_> {
    /// The step that goes with a change of the unknowns, and leads the dual towards `target`, or else zero.
    pub fn step(&self, delta: f64, impulse: &[f64], target: Option<&DMatrix<f64>>) -> BlockStep {
        let slack = shifted_hankel(delta, self.sign, impulse);
        let relative = &slack * &self.inverse;
        let mut dual = target.map_or_else(|| -&self.dual.matrix, |target| target - &self.dual.matrix);
        dual.gemm(-1.0, &self.dual.matrix, &relative, 1.0);
        BlockStep { slack, dual: symmetric(dual), relative }
    }

    /// The corrector's target, for the point `mu` of the central path.
    pub fn target(&self, mu: f64, predictor: &BlockStep) -> DMatrix<f64> {
        let mut target = self.inverse.clone();
        target.gemm(-1.0, &predictor.dual, &predictor.relative, mu);
        target
    }

    /// About how far the slack and the dual can go.
    pub fn reach(&self, step: &BlockStep) -> [f64; 2] {
        [self.slack.factor.reach(&step.slack), self.dual.factor.reach(&step.dual)]
    }

    /// The block's share of the gap after steps of these lengths.
    pub fn gap_after(&self, step: &BlockStep, [primal, dual]: [f64; 2]) -> f64 {
        let with = |slack: &DMatrix<f64>| {
            dot(slack.as_slice(), self.dual.matrix.as_slice())
                + dual * dot(slack.as_slice(), step.dual.as_slice())
        };
        with(&self.slack.matrix) + primal * with(&step.slack)
    }
}

fn symmetric(mut matrix: DMatrix<f64>) -> DMatrix<f64> {
    let size = matrix.nrows();
    let entries = matrix.as_mut_slice();
    for column in 0..size {
        for row in 0..column {
            let mean = 0.5 * (entries[column * size + row] + entries[row * size + column]);
            (entries[column * size + row], entries[row * size + column]) = (mean, mean);
        }
    }
    matrix
}
