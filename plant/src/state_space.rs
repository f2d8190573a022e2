//! Continuous-time linear systems.

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::linalg::complex;

/// The strictly proper system `x' = a x + b u`, `y = c x`.
#[derive(Clone, Debug, PartialEq)]
pub struct StateSpace {
    /// States x states.
    pub a: DMatrix<f64>,
    /// States x inputs.
    pub b: DMatrix<f64>,
    /// Outputs x states.
    pub c: DMatrix<f64>,
}

impl StateSpace {
    /// The system without states, whose output is always zero.
    pub fn zero(outputs: usize, inputs: usize) -> Self {
        Self { a: DMatrix::zeros(0, 0), b: DMatrix::zeros(0, inputs), c: DMatrix::zeros(outputs, 0) }
    }

    /// One input and one output from polynomials in s, highest power first.
    /// `None` unless the numerator has the lower degree.
    pub fn from_polynomials(numerator: &[f64], denominator: &[f64]) -> Option<Self> {
        let significant =
            |terms: &[f64]| -> Vec<f64> { terms.iter().copied().skip_while(|&term| term == 0.0).collect() };
        let (numerator, denominator) = (significant(numerator), significant(denominator));
        let (lead, rest) = denominator.split_first()?;
        let order = rest.len();
        let padding = order.checked_sub(numerator.len())?;
        Some(Self {
            a: DMatrix::from_fn(order, order, |row, column| match row {
                0 => -rest[column] / lead,
                _ => f64::from(row == column + 1),
            }),
            b: DMatrix::from_fn(order, 1, |row, _| f64::from(row == 0)),
            c: DMatrix::from_fn(1, order, |_, column| {
                column.checked_sub(padding).map_or(0.0, |term| numerator[term] / lead)
            }),
        })
    }

    /// Adds `part` in parallel, its first input and output at the given ones of this system.
    pub fn add(&mut self, part: &Self, output: usize, input: usize) {
        let (first, total) = (self.order(), self.order() + part.order());
        self.a.resize_mut(total, total, 0.0);
        self.b.resize_vertically_mut(total, 0.0);
        self.c.resize_horizontally_mut(total, 0.0);
        self.a.view_mut((first, first), part.a.shape()).copy_from(&part.a);
        self.b.view_mut((first, input), part.b.shape()).copy_from(&part.b);
        self.c.view_mut((output, first), part.c.shape()).copy_from(&part.c);
    }

    /// The number of states.
    pub fn order(&self) -> usize {
        self.a.nrows()
    }

    /// Outputs x inputs at `omega` rad/s, or `None` on a pole.
    pub fn response(&self, omega: f64) -> Option<DMatrix<Complex64>> {
        if self.order() == 0 {
            return Some(DMatrix::zeros(self.c.nrows(), self.b.ncols()));
        }
        let mut resolvent = -complex(&self.a);
        for index in 0..self.order() {
            resolvent[(index, index)].im = omega;
        }
        let states = resolvent.lu().solve(&complex(&self.b))?;
        Some(complex(&self.c) * states)
    }
}
