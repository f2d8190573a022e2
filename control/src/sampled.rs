//! Linear filters that run once a period.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use wavetank_plant::linalg::complex;

/// `x' = a x + b in + rate in'` and `out = c x + d in`.
pub(crate) struct Continuous {
    pub a: DMatrix<f64>,
    pub b: DMatrix<f64>,
    pub rate: DMatrix<f64>,
    pub c: DMatrix<f64>,
    pub d: DMatrix<f64>,
}

impl Continuous {
    pub fn zero(states: usize, outputs: usize, inputs: usize) -> Self {
        Self {
            a: DMatrix::zeros(states, states),
            b: DMatrix::zeros(states, inputs),
            rate: DMatrix::zeros(states, inputs),
            c: DMatrix::zeros(outputs, states),
            d: DMatrix::zeros(outputs, inputs),
        }
    }

    /// By the trapezoidal rule. An input's mean over a period is `old(input)` of its first sample and the rest of its last.
    pub fn sample(&self, period: f64, old: impl Fn(usize) -> f64) -> Option<Sampled> {
        let identity = DMatrix::identity(self.a.nrows(), self.a.nrows());
        let implicit = (&identity - &self.a * (0.5 * period)).lu();
        let weights = DMatrix::from_diagonal(&DVector::from_fn(self.b.ncols(), |input, _| old(input)));
        let earlier = &self.b * weights * period - &self.rate;
        let latest = &self.b * period - &earlier;
        let a = implicit.solve(&(identity + &self.a * (0.5 * period)))?;
        Sampled::new(&a, &implicit.solve(&latest)?, &implicit.solve(&earlier)?, &self.c, &self.d)
    }
}

/// A filter and its state. Copies share the gains.
#[derive(Clone, Debug)]
pub(crate) struct Sampled {
    /// From `[state, inputs]` to `[next state, outputs]`.
    gains: Arc<DMatrix<f64>>,
    /// The state that constant inputs leave.
    settled: Arc<DMatrix<f64>>,
    is_running: bool,
    operands: DVector<f64>,
    results: DVector<f64>,
}

impl Sampled {
    /// `x[k] = a x[k - 1] + latest in[k] + earlier in[k - 1]` and `out[k] = c x[k] + d in[k]`.
    /// `None` unless every gain is finite.
    pub fn new(
        a: &DMatrix<f64>,
        latest: &DMatrix<f64>,
        earlier: &DMatrix<f64>,
        c: &DMatrix<f64>,
        d: &DMatrix<f64>,
    ) -> Option<Self> {
        let (states, b) = (a.nrows(), a * latest + earlier);
        let mut gains = a.clone().resize(states + d.nrows(), states + d.ncols(), 0.0);
        put(&mut gains, (0, states), &b);
        put(&mut gains, (states, 0), c);
        put(&mut gains, (states, states), &(c * latest + d));
        let settled = (DMatrix::identity(states, states) - a).lu().solve(&b)?;
        gains.iter().chain(&settled).all(|gain| gain.is_finite()).then(|| Self {
            operands: DVector::zeros(gains.ncols()),
            results: DVector::zeros(gains.nrows()),
            gains: Arc::new(gains),
            settled: Arc::new(settled),
            is_running: false,
        })
    }

    /// Takes a sample. The first is taken to have lasted for ever, so that a body released from aside gives no jolt.
    pub fn step(&mut self, inputs: &[f64]) -> &[f64] {
        let states = self.settled.nrows();
        self.operands.as_mut_slice()[states..].copy_from_slice(inputs);
        if !std::mem::replace(&mut self.is_running, true) {
            let (mut state, inputs) = self.operands.rows_range_pair_mut(..states, states..);
            state.gemv(1.0, &self.settled, &inputs, 0.0);
        }
        self.results.gemv(1.0, &self.gains, &self.operands, 0.0);
        let (next, outputs) = self.results.as_slice().split_at(states);
        self.operands.as_mut_slice()[..states].copy_from_slice(next);
        outputs
    }

    pub fn memory(&mut self) -> &mut [f64] {
        self.is_running = true;
        &mut self.operands.as_mut_slice()[..self.settled.nrows()]
    }

    /// Outputs x inputs for a sine that turns by `angle` in a period.
    pub fn response(&self, angle: f64) -> Option<DMatrix<Complex64>> {
        let (states, gains) = (self.settled.nrows(), complex(&self.gains));
        let turn = DMatrix::identity(states, states) * Complex64::cis(angle);
        let state = (turn - gains.view_range(..states, ..states))
            .lu()
            .solve(&gains.view_range(..states, states..).into_owned())?;
        Some(gains.view_range(states.., ..states) * state + gains.view_range(states.., states..))
    }
}

/// Writes `block` into `matrix` with its first entry at `corner`.
pub(crate) fn put(matrix: &mut DMatrix<f64>, corner: (usize, usize), block: &DMatrix<f64>) {
    matrix.view_mut(corner, block.shape()).copy_from(block);
}

/// A copy of part of `matrix`.
pub(crate) fn part(matrix: &DMatrix<f64>, corner: (usize, usize), shape: (usize, usize)) -> DMatrix<f64> {
    matrix.view(corner, shape).into_owned()
}
