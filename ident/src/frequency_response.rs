//! The frequency response of a state-space model with many states.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::state_space::StateSpace;

use crate::blocks::connected;

/// A system split into the blocks of its `a`, which makes a fitted model quick to evaluate.
pub struct FrequencyResponse {
    /// Each block's states, and the system from the inputs to them.
    blocks: Vec<(Vec<usize>, StateSpace)>,
    c: DMatrix<f64>,
    inputs: usize,
}

impl FrequencyResponse {
    /// Finds the blocks.
    pub fn new(system: &StateSpace) -> Self {
        let StateSpace { a, b, c } = system;
        let block = |states: Vec<usize>| {
            let part = StateSpace {
                a: a.select_rows(&states).select_columns(&states),
                b: b.select_rows(&states),
                c: DMatrix::identity(states.len(), states.len()),
            };
            (states, part)
        };
        let groups = connected(a.nrows(), |i, j| a[(i, j)] != 0.0 || a[(j, i)] != 0.0);
        Self { blocks: groups.into_iter().map(block).collect(), c: c.clone(), inputs: b.ncols() }
    }

    /// Outputs x inputs at `omega` rad/s, or `None` on a pole.
    pub fn at(&self, omega: f64) -> Option<DMatrix<Complex64>> {
        let mut all = DMatrix::<Complex64>::zeros(self.c.ncols(), self.inputs);
        for (states, part) in &self.blocks {
            for (&state, row) in states.iter().zip(part.response(omega)?.row_iter()) {
                all.set_row(state, &row);
            }
        }
        Some((&self.c * all.map(|x| x.re)).zip_map(&(&self.c * all.map(|x| x.im)), Complex64::new))
    }
}
