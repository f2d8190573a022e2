//! A closed linear loop whose delays may be far too long to be states.

use nalgebra::DMatrix;
use nalgebra::linalg::balancing::balance_parlett_reinsch;
use num_complex::Complex64;
use wavetank_plant::linalg::{complex, eigenvalues};
use wavetank_plant::state_space::StateSpace;

use crate::transfer::Transfer;

/// `[x'; outputs] = matrix [x; inputs]` in each frame, where each entry of `x'` becomes that of `x` some frames later.
///
/// A frame is the time after which every rate in the loop repeats. The inputs and outputs are listed for each update
/// of the commands within it in turn.
#[derive(Clone, Debug)]
pub struct SampledLoop {
    matrix: DMatrix<f64>,
    /// In frames, for each entry of `x`. The ordinary states, with 1, come first.
    pub(super) delays: Vec<usize>,
    /// In seconds.
    pub(super) frame: f64,
    updates: usize,
}

impl SampledLoop {
    /// A loop with so many `updates` in a `frame` of so many seconds. `delays` are in frames, and at least 1.
    pub fn new(matrix: &DMatrix<f64>, delays: &[usize], frame: f64, updates: usize) -> Self {
        let size = delays.len();
        let (mut rows, mut columns): (Vec<_>, Vec<_>) =
            ((0..matrix.nrows()).collect(), (0..matrix.ncols()).collect());
        // An entry that nothing reads, or that nothing writes, only adds roots at zero.
        loop {
            let is_idle = |&entry: &usize| {
                entry < size
                    && (rows.iter().all(|&row| matrix[(row, entry)] == 0.0)
                        || columns.iter().all(|&column| matrix[(entry, column)] == 0.0))
            };
            let idle: Vec<usize> = rows.iter().copied().filter(is_idle).collect();
            if idle.is_empty() {
                break;
            }
            rows.retain(|row| !idle.contains(row));
            columns.retain(|column| !idle.contains(column));
        }
        for order in [&mut rows, &mut columns] {
            order.sort_by_key(|&entry| delays.get(entry).copied().unwrap_or(usize::MAX));
        }
        let delays = rows.iter().filter_map(|&entry| delays.get(entry).copied()).collect();
        Self { matrix: matrix.select_rows(&rows).select_columns(&columns), delays, frame, updates }
    }

    /// Seconds from one update of the commands to the next.
    pub fn period(&self) -> f64 {
        self.frame / self.updates as f64
    }

    /// The loop with its commands multiplied by `gain`. Its outputs must be those commands, and its first inputs in
    /// each update what is added to them.
    pub fn with_gain(&self, gain: f64) -> Self {
        let size = self.delays.len();
        let (outputs, inputs) = (self.matrix.nrows() - size, self.matrix.ncols() - size);
        let mut matrix = self.matrix.clone();
        // A command depends only on earlier ones, so the latest is closed first.
        for output in (0..outputs).rev() {
            let (update, pto) = (output / (outputs / self.updates), output % (outputs / self.updates));
            let added = matrix.column(size + update * (inputs / self.updates) + pto) * (gain - 1.0);
            matrix += added * self.matrix.row(size + output);
        }
        Self::new(&matrix.resize(size, size, 0.0), &self.delays, self.frame, self.updates)
    }

    pub(super) fn states(&self) -> usize {
        self.delays.partition_point(|&delay| delay == 1)
    }

    /// The transition over a frame, less the identity, with a state for each frame of each delay. At short periods
    /// every eigenvalue is near 1, and taking that away keeps their digits.
    pub(super) fn expanded_change(&self) -> DMatrix<f64> {
        let (size, total) = (self.delays.len(), self.delays.iter().sum());
        let (mut change, mut spare) = (-DMatrix::identity(total, total), size);
        for (entry, &delay) in self.delays.iter().enumerate() {
            let mut written = entry;
            for earlier in spare..spare + delay - 1 {
                change[(written, earlier)] = 1.0;
                written = earlier;
            }
            spare += delay - 1;
            (0..size).for_each(|column| change[(written, column)] += self.matrix[(entry, column)]);
        }
        change
    }

    /// It, prepared for many frequencies. `None` if its numbers are too large.
    pub fn response(&self) -> Option<LoopResponse> {
        if !self.matrix.iter().all(|entry| entry.abs() < 1e100) {
            return None;
        }
        let states = self.states();
        let mut a = self.matrix.view((0, 0), (states, states)) - DMatrix::identity(states, states);
        let mut b = self.matrix.view_range(..states, states..).into_owned();
        let mut c = self.matrix.view_range(states.., ..states).into_owned();
        if states > 0 {
            for (state, &scale) in balance_parlett_reinsch(&mut a).iter().enumerate() {
                b.row_mut(state).unscale_mut(scale);
                c.column_mut(state).scale_mut(scale);
            }
        }
        Some(LoopResponse {
            poles: eigenvalues(&a)?,
            transfer: Transfer::new(&StateSpace { a, b, c }),
            direct: complex(&self.matrix.view_range(states.., states..).into_owned()),
            delays: self.delays[states..].to_vec(),
            frame: self.frame,
            updates: self.updates,
        })
    }
}

/// A [`SampledLoop`] with its long delays cut out, and those delays.
pub struct LoopResponse {
    /// Of what is left, less 1.
    pub(super) poles: Vec<Complex64>,
    transfer: Transfer,
    direct: DMatrix<Complex64>,
    pub(super) delays: Vec<usize>,
    frame: f64,
    updates: usize,
}

impl LoopResponse {
    /// From what enters the delays and the inputs, to what enters the delays and the outputs, at `z = exp(exponent)`.
    pub(super) fn through_delays(&mut self, exponent: Complex64) -> DMatrix<Complex64> {
        let mut whole = self.transfer.at(exp_m1(exponent)) + &self.direct;
        for (mut column, &delay) in whole.column_iter_mut().zip(&self.delays) {
            column *= (-exponent * delay as f64).exp();
        }
        whole
    }

    /// Outputs x inputs for a sine of `omega` rad/s. Where a frame has several updates the outputs also hold other
    /// frequencies, which are left out.
    pub fn at(&mut self, omega: f64) -> DMatrix<Complex64> {
        let (cut, turn) = (self.delays.len(), omega * self.frame);
        let whole = self.through_delays(Complex64::new(0.0, turn));
        let mut closed = whole.view_range(cut.., cut..).into_owned();
        if cut > 0 {
            let around = DMatrix::identity(cut, cut) - whole.view_range(..cut, ..cut);
            match around.lu().solve(&whole.view_range(..cut, cut..)) {
                Some(entering) => closed += whole.view_range(cut.., ..cut) * entering,
                None => closed.fill(f64::INFINITY.into()),
            }
        }
        let (updates, count) = (self.updates, self.updates as f64);
        let (outputs, inputs) = (closed.nrows() / updates, closed.ncols() / updates);
        let phases: Vec<_> =
            (0..updates).map(|update| Complex64::cis(turn * update as f64 / count)).collect();
        let mut fundamental = DMatrix::zeros(outputs, inputs);
        for (column, entries) in closed.column_iter().enumerate() {
            for (row, entry) in entries.iter().enumerate() {
                fundamental[(row % outputs, column % inputs)] +=
                    entry * phases[column / inputs] * phases[row / outputs].conj() / count;
            }
        }
        fundamental
    }

    /// The frequencies near which the response may change sharply, in rad/s.
    pub fn resonances(&self) -> Vec<f64> {
        self.poles.iter().filter(|pole| pole.im > 0.0).map(|pole| (pole + 1.0).arg() / self.frame).collect()
    }
}

/// `exp(exponent) - 1`, without the loss of digits.
pub(super) fn exp_m1(exponent: Complex64) -> Complex64 {
    let turned = Complex64::new(-2.0 * (0.5 * exponent.im).sin().powi(2), exponent.im.sin());
    turned * exponent.re.exp() + exponent.re.exp_m1()
}
