//! A continuous-time system, discretised.

use nalgebra::{DMatrix, DVector};
use wavetank_plant::discrete::Discrete;
use wavetank_plant::family::Filter;
use wavetank_plant::model::LinearModel;

/// What an input does between its samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hold {
    /// First-order hold: a straight line to the next sample.
    First,
    /// Zero-order hold: constant until the next sample.
    Zero,
}

/// `x[k] = transition x[k - 1] + before u[k - 1] + now u[k]`, with one input and one output.
#[derive(Clone, Debug)]
pub struct Sampled {
    transition: DMatrix<f64>,
    before: DVector<f64>,
    now: DVector<f64>,
    output: DVector<f64>,
    direct: f64,
}

impl Sampled {
    /// From the first input of `filter` to its first output, or `None` if that overflows in one step.
    pub fn new(filter: &Filter, step: f64, hold: Hold) -> Option<Self> {
        let system = &filter.system;
        let discrete = Discrete::new(&LinearModel { a: system.a.clone(), b: system.b.clone() }, step).ok()?;
        let now = discrete.end.column(0) * f64::from(hold == Hold::First);
        Some(Self {
            before: discrete.held.column(0) - &now,
            now,
            transition: discrete.transition,
            output: system.c.row(0).transpose(),
            direct: filter.direct[0],
        })
    }

    /// The output, when all earlier input was zero.
    pub fn respond(&self, input: &[f64]) -> DVector<f64> {
        let (mut state, mut next) = (DVector::zeros(self.now.len()), DVector::zeros(self.now.len()));
        let mut last = 0.0;
        let step = |&value: &f64| {
            next.gemv(1.0, &self.transition, &state, 0.0);
            next.axpy(last, &self.before, 1.0);
            next.axpy(value, &self.now, 1.0);
            std::mem::swap(&mut state, &mut next);
            last = value;
            self.output.dot(&state) + self.direct * value
        };
        DVector::from_iterator(input.len(), input.iter().map(step))
    }

    /// The output from a unit of each state, with no input.
    pub fn free_responses(&self, samples: usize) -> Vec<DVector<f64>> {
        let mut responses = vec![DVector::zeros(samples); self.now.len()];
        let (mut row, mut next) = (self.output.clone(), self.output.clone());
        let negligible = 1e-30 * row.amax();
        for sample in 0..samples {
            responses.iter_mut().zip(&row).for_each(|(response, &value)| response[sample] = value);
            next.gemv_tr(1.0, &self.transition, &row, 0.0);
            std::mem::swap(&mut row, &mut next);
            // Going on would end among subnormal numbers, which are slow.
            if row.amax() < negligible {
                break;
            }
        }
        responses
    }
}
