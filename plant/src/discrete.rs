//! A linear model over one step, exactly, under a force that is held and one that varies along a straight line.

use nalgebra::DMatrix;

use crate::model::{LinearModel, ModelError};

/// A model over one step of fixed length.
#[derive(Clone, Debug)]
pub struct Discrete {
    /// From state to state.
    pub transition: DMatrix<f64>,
    /// From a force held over the step.
    pub held: DMatrix<f64>,
    /// From the varying force at the step's start.
    pub start: DMatrix<f64>,
    /// From the varying force at the step's end.
    pub end: DMatrix<f64>,
}

impl Discrete {
    /// Discretises by one matrix exponential of the model with its force and the force's slope as extra states.
    pub fn new(model: &LinearModel, step: f64) -> Result<Self, ModelError> {
        let (states, n) = model.b.shape();
        let mut augmented = DMatrix::zeros(states + 2 * n, states + 2 * n);
        augmented.view_mut((0, 0), (states, states)).copy_from(&(&model.a * step));
        augmented.view_mut((0, states), (states, n)).copy_from(&(&model.b * step));
        augmented.view_mut((states, states + n), (n, n)).fill_with_identity();
        if !augmented.iter().all(|entry| entry.abs() < 1e12) {
            return Err(ModelError::Overflow);
        }
        let exponential = augmented.exp();
        if !exponential.iter().all(|entry| entry.is_finite()) {
            return Err(ModelError::Overflow);
        }
        let held = exponential.view((0, states), (states, n)).into_owned();
        let end = exponential.view((0, states + n), (states, n)).into_owned();
        Ok(Self {
            transition: exponential.view((0, 0), (states, states)).into_owned(),
            start: &held - &end,
            held,
            end,
        })
    }
}
