//! The controller while no limit acts, which is linear.
//!
//! With a PTO's losses each plan also weighs force against velocity as the last plan did. This law keeps the first
//! plan's weights, so it is then an approximation.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector, DVectorView};

use crate::Linearised;
use crate::estimate::Estimating;

/// To the planned forces.
#[derive(Debug)]
pub(super) struct Gains {
    pub coordinates: usize,
    /// From the estimated state.
    pub state: DMatrix<f64>,
    /// From the last plan's forces.
    pub held: DMatrix<f64>,
    /// From the wave forces at this plan and at each earlier one. They have no columns with a preview.
    pub waves: Vec<DMatrix<f64>>,
}

pub(super) struct Unconstrained {
    gains: Arc<Gains>,
    filter: Estimating,
    measured: usize,
    periods: usize,
    periods_left: usize,
    estimates: Vec<f64>,
    forces: DVector<f64>,
    /// What the past adds to each plan to come. That takes fewer states than the past itself.
    pending: Vec<DVector<f64>>,
}

impl Unconstrained {
    pub fn new(gains: Arc<Gains>, filter: Estimating, measured: usize, periods: usize) -> Self {
        let forces = DVector::zeros(gains.held.nrows());
        let estimates = vec![0.0; gains.coordinates + gains.state.ncols()];
        let pending = vec![forces.clone(); gains.waves.len()];
        Self { gains, filter, measured, periods, periods_left: 0, estimates, forces, pending }
    }
}

impl Linearised for Unconstrained {
    fn periods(&self) -> usize {
        self.periods
    }

    fn command(&mut self, sensors: &[f64], forces: &mut [f64]) {
        let (measured, outlook) = sensors.split_at(self.measured);
        self.filter.estimate(measured, &mut self.estimates);
        if self.periods_left == 0 {
            let Gains { coordinates, state, held, waves } = &*self.gains;
            let now = if outlook.is_empty() { &self.estimates } else { outlook };
            for (pending, gains) in self.pending.iter_mut().zip(waves) {
                pending.gemv(1.0, gains, &DVectorView::from_slice(now, gains.ncols()), 1.0);
            }
            let estimated = DVectorView::from_slice(&self.estimates[*coordinates..], state.ncols());
            self.forces = state * estimated + held * &self.forces + &self.pending[0];
            self.pending[0].fill(0.0);
            self.pending.rotate_left(1);
            self.periods_left = self.periods;
        }
        self.periods_left -= 1;
        forces.copy_from_slice(self.forces.as_slice());
    }

    fn memory(&mut self) -> Box<dyn Iterator<Item = &mut f64> + '_> {
        let pending = self.pending.iter_mut().flat_map(|pending| pending.as_mut_slice());
        Box::new(self.filter.memory().iter_mut().chain(self.forces.as_mut_slice()).chain(pending))
    }
}
