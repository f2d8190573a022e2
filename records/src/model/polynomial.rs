//! Transfer functions as polynomials in s, highest power first.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::family::Filter;
use wavetank_plant::linalg::eigenvalues;
use wavetank_plant::state_space::StateSpace;

/// A ratio of polynomials.
#[derive(Clone, Debug, PartialEq)]
pub struct Transfer {
    /// Coefficients of s, highest power first.
    pub numerator: Vec<f64>,
    /// Likewise, starting with one.
    pub denominator: Vec<f64>,
}

impl Transfer {
    /// Its value at `omega` rad/s.
    pub fn response(&self, omega: f64) -> Complex64 {
        value(&self.numerator, omega) / value(&self.denominator, omega)
    }

    /// Its state-space form, unless the numerator has the higher degree.
    pub fn filter(&self) -> Option<Filter> {
        Filter::from_polynomials(&self.numerator, &self.denominator)
    }

    /// The roots of its denominator.
    pub fn poles(&self) -> Vec<Complex64> {
        let system = StateSpace::from_polynomials(&[], &self.denominator);
        system.and_then(|system| eigenvalues(&system.a)).unwrap_or_default()
    }

    /// This times s.
    pub fn differentiated(&self) -> Self {
        Self { numerator: [&self.numerator[..], &[0.0]].concat(), ..self.clone() }
    }

    /// The function of s that this is of `s / unit`.
    pub(crate) fn unscaled(&self, unit: f64) -> Self {
        let order = self.denominator.len();
        let unscale = |terms: &[f64]| {
            let powers = (order - terms.len()) as i32..;
            terms.iter().zip(powers).map(|(term, power)| term * unit.powi(power)).collect()
        };
        Self { numerator: unscale(&self.numerator), denominator: unscale(&self.denominator) }
    }

    /// One entry of a system whose poles are of the order of `unit`, by Faddeev and LeVerrier.
    pub(crate) fn of_system(system: &StateSpace, output: usize, input: usize, unit: f64) -> Self {
        let (a, order) = (&system.a / unit, system.order());
        let mut adjugate = DMatrix::identity(order, order);
        let mut scaled = Self { numerator: Vec::new(), denominator: vec![1.0] };
        for power in 1..=order {
            scaled.numerator.push((&system.c * &adjugate * &system.b)[(output, input)] / unit);
            adjugate = &a * adjugate;
            let term = -adjugate.trace() / power as f64;
            adjugate.set_diagonal(&adjugate.diagonal().add_scalar(term));
            scaled.denominator.push(term);
        }
        let zeros = scaled.numerator.iter().take_while(|&&term| term == 0.0).count();
        scaled.numerator.drain(..zeros.min(order - 1));
        scaled.unscaled(unit)
    }
}

/// A polynomial at `s = j omega`.
#[inline]
pub(crate) fn value(terms: &[f64], omega: f64) -> Complex64 {
    terms.iter().fold(Complex64::ZERO, |sum, term| Complex64::new(term - sum.im * omega, sum.re * omega))
}

pub(crate) fn product(left: &[f64], right: &[f64]) -> Vec<f64> {
    let mut terms = vec![0.0; left.len() + right.len() - 1];
    for (shift, factor) in left.iter().enumerate() {
        terms[shift..].iter_mut().zip(right).for_each(|(sum, term)| *sum += factor * term);
    }
    terms
}
