//! The smallest perturbation and noise that explain one window of data.
//!
//! With `T(v)` the lower-triangular Toeplitz matrix of `v`, the unknowns are the impulse response `h`
//! of the perturbation and the initial state `x`:
//!
//! ```text
//! e = residual - free x      delta = |T(h)|, the spectral norm      d_max = |e - T(drive) h|
//! ```
//!
//! `T(h)` with its columns reversed is a symmetric Hankel matrix `H`, so the bound on its norm is
//! `delta I + H >= 0` and `delta I - H >= 0`. A primal-dual interior-point method with Mehrotra's
//! corrector solves that. What a general solver spends its time on, the Newton matrix, is here a
//! two-dimensional convolution, so an iteration costs O(N³) and not O(N⁴) or more.
//!
//! This is a crate of its own so that it is optimised in every build.

mod block;
mod cone;
mod convolution;
mod dense;
mod path;

use nalgebra::{DMatrix, DVector};

use convolution::Convolution;
use path::Path;

/// What to minimise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// `delta_cost * delta + d_max + |e[0]|`.
    Both {
        /// Above zero.
        delta_cost: f64,
    },
    /// `d_max`, with `delta` at most this.
    Noise {
        /// Zero or more.
        delta: f64,
    },
    /// `delta`, with `d_max` at most this. Where no sane `delta` is enough, the answer's `d_max` is
    /// larger than was asked for, and its objective is a lower bound on `delta`.
    Delta {
        /// Above zero.
        d_max: f64,
    },
}

/// One window.
#[derive(Clone, Copy, Debug)]
pub struct Window<'a> {
    /// The output, less the model's response from rest.
    pub residual: &'a [f64],
    /// The perturbation's input. Several, one after another, each get a perturbation of their own within `delta`.
    pub drive: &'a [f64],
    /// Orthonormal columns that span the model's responses to an initial state.
    pub free: &'a DMatrix<f64>,
}

/// An explanation of a window, and how far from the best one it can be.
#[derive(Clone, Debug)]
pub struct Answer {
    /// The perturbation's norm is at most this.
    pub delta: f64,
    /// The noise's norm.
    pub d_max: f64,
    /// The goal's value.
    pub objective: f64,
    /// The duality gap: no explanation scores below `objective - gap`.
    pub gap: f64,
    /// Whether the gap is as small as the solver aims for, to within a factor of 100.
    pub converged: bool,
    /// Of the interior-point method.
    pub iterations: usize,
    /// The perturbation's impulse response, for each input in turn.
    pub impulse: DVector<f64>,
    /// The initial state, as a weight for each column of [`Window::free`].
    pub initial: DVector<f64>,
}

/// Solves windows of one length, one after another.
pub struct Solver {
    convolution: Convolution,
}

impl Solver {
    /// For windows of `samples`.
    pub fn new(samples: usize) -> Self {
        Self { convolution: Convolution::new(samples) }
    }

    /// The best explanation of `window`.
    pub fn solve(&mut self, window: Window, goal: Goal) -> Answer {
        Path::start(window, goal).follow(&mut self.convolution)
    }
}

#[cfg(test)]
mod tests;
