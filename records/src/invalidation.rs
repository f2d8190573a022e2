//! Model invalidation (García-Violini et al., 2024): what it takes for `G (1 + W Delta)` to explain a window.

use nalgebra::{DMatrix, DVector};
use wavetank_hankel::Window;
pub use wavetank_hankel::{Answer, Goal, Solver};
use wavetank_plant::least_squares::Basis;

use crate::sampled::Sampled;

/// A model and a weight, for windows of one length. The model has a part for each input, and they share their states.
pub struct Hypothesis {
    model: Vec<Sampled>,
    weight: Sampled,
    free: DMatrix<f64>,
}

impl Hypothesis {
    /// `None` if the model's response overflows within a window.
    pub fn new(model: Vec<Sampled>, weight: Sampled, samples: usize) -> Option<Self> {
        let responses = model.first()?.free_responses(samples);
        if !responses.iter().flatten().all(|value| value.abs() < 1e50) {
            return None;
        }
        let basis = Basis::new(responses).vectors;
        let free = DMatrix::from_fn(samples, basis.len(), |sample, column| basis[column][sample]);
        Some(Self { model, weight, free })
    }

    /// How many of a window's samples the unknown initial state could explain by itself.
    pub fn states(&self) -> usize {
        self.free.ncols()
    }

    /// The best explanation of one window, with a perturbation of its own on each input.
    pub fn explain(&self, inputs: &[&[f64]], output: &[f64], goal: Goal, solver: &mut Solver) -> Answer {
        let (mut residual, mut drive) = (DVector::from_column_slice(output), Vec::new());
        for (part, input) in self.model.iter().zip(inputs) {
            let response = part.respond(input);
            drive.extend(&self.weight.respond(response.as_slice()));
            residual -= response;
        }
        solver
            .solve(Window { residual: residual.as_slice(), drive: drive.as_slice(), free: &self.free }, goal)
    }
}
