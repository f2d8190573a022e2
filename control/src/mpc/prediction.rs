//! How the PTOs will move over the horizon, which begins when a new command takes effect.

use nalgebra::{DMatrix, DVector};
use wavetank_plant::discrete::Discrete;

use crate::Nominal;

/// Forces are listed step by step, and within a step PTO by PTO. So are the other vectors here.
#[derive(Debug)]
pub(super) struct Prediction {
    /// The coordinate of each PTO.
    pub ptos: Vec<usize>,
    /// From forces to positions, in the middle and at the end of each step.
    pub position: DMatrix<f64>,
    /// From forces to the mean velocity over each step.
    pub velocity: DMatrix<f64>,
    /// The angle by which the mean wave turns in a step.
    pub turn: f64,
    interval: f64,
    lag: f64,
    half_step: Discrete,
    over_lag: Discrete,
}

/// The motion if the PTOs gave no force.
pub(super) struct Free {
    pub position: DVector<f64>,
    pub velocity: DVector<f64>,
}

impl Prediction {
    pub fn new(nominal: &Nominal, interval: f64, steps: usize) -> Option<Self> {
        let (ptos, half_step) = (nominal.device.ptos(), Discrete::new(nominal.model, 0.5 * interval).ok()?);
        let (p, pushed) = (ptos.len(), half_step.held.select_columns(&ptos));
        let mut position = DMatrix::zeros(2 * steps * p, steps * p);
        let mut state = &pushed * 0.0;
        for half in 0..2 * steps {
            state = &half_step.transition * state + &pushed * f64::from(half < 2);
            for step in 0..steps - half / 2 {
                position
                    .view_mut(((half + 2 * step) * p, step * p), (p, p))
                    .copy_from(&state.select_rows(&ptos));
            }
        }
        let velocity = DMatrix::from_fn(steps * p, steps * p, |row, column| {
            change(row, p, 0.0, |place| position[(place, column)]) / interval
        });
        let (lag, over_lag) = (nominal.lag, Discrete::new(nominal.model, nominal.lag).ok()?);
        let turn = nominal.frequency().0 * interval;
        Some(Self { ptos, position, velocity, turn, interval, lag, half_step, over_lag })
    }

    pub fn coordinates(&self) -> usize {
        self.half_step.held.ncols()
    }

    /// From the present `state`, the PTOs' `forces` until the next command acts, and `waves`: coordinates x steps from now.
    pub fn free(&self, state: &[f64], forces: &DVector<f64>, waves: DMatrix<f64>) -> Free {
        let (p, steps) = (self.ptos.len(), waves.ncols() - 1);
        let wave_at = |time: f64| {
            let point = ((time / self.interval) as usize).min(steps - 1);
            waves.column(point).lerp(&waves.column(point + 1), time / self.interval - point as f64)
        };
        let mut held = wave_at(0.5 * self.lag);
        self.ptos.iter().zip(forces).for_each(|(&coordinate, force)| held[coordinate] += force);
        let mut state =
            &self.over_lag.transition * DVector::from_column_slice(state) + &self.over_lag.held * held;
        let first = state.select_rows(&self.ptos);

        let (mut position, mut next) = (DVector::zeros(2 * steps * p), state.clone());
        let mut start = wave_at(self.lag);
        for half in 0..2 * steps {
            let end = wave_at(self.lag + 0.5 * self.interval * (half + 1) as f64);
            next.gemv(1.0, &self.half_step.transition, &state, 0.0);
            next.gemv(1.0, &self.half_step.start, &start, 1.0);
            next.gemv(1.0, &self.half_step.end, &end, 1.0);
            std::mem::swap(&mut state, &mut next);
            start = end;
            (0..p).for_each(|pto| position[half * p + pto] = state[self.ptos[pto]]);
        }
        let velocity = |row, _| change(row, p, first[row % p], |place| position[place]) / self.interval;
        Free { velocity: DVector::from_fn(steps * p, velocity), position }
    }
}

/// The change of position over the step of a force's `row`, among `p` PTOs.
fn change(row: usize, p: usize, first: f64, position: impl Fn(usize) -> f64) -> f64 {
    let end = row + (row / p + 1) * p;
    position(end) - if row < p { first } else { position(end - 2 * p) }
}
