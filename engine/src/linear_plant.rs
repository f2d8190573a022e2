//! A plant's linear part over one step, in real modal form.
//!
//! With `x[k + 1] = A x[k] + S u[k] + E u[k + 1] + H h[k]`, for the varying force `u` and the held force `h`, the
//! state that is stepped is `p[k] = x[k] - E u[k] - H h[k - 1]`. It needs only forces that are already final, so a
//! correction to the latest ones touches the positions and velocities alone.

use nalgebra::{DMatrix, Matrix2};
use wavetank_plant::device::Cummins;
use wavetank_plant::discrete::Discrete;
use wavetank_plant::modal::Modal;
use wavetank_plant::model::{LinearModel, ModelError};

/// What can be read of the state, for each coordinate.
#[derive(Clone, Copy)]
pub(crate) enum Output {
    /// The positions come before it.
    Velocity = 1,
    /// This and the next lack what the force adds at once, which [`LinearPlant::direct`] gives.
    Acceleration,
    /// Of buoyancy, added mass and radiation.
    Reaction,
    /// The memory part of the radiation force.
    Radiation,
}

impl Output {
    pub const COUNT: usize = 5;
}

/// The constants of the exact step.
#[derive(Clone, Debug)]
pub struct LinearPlant {
    pub(crate) model: LinearModel,
    pub(crate) cummins: Option<Cummins>,
    pub(crate) transition: DMatrix<f64>,
    /// From the varying forces and then the held ones.
    pub(crate) inputs: DMatrix<f64>,
    /// To each [`Output`] in turn, from the state.
    pub(crate) outputs: DMatrix<f64>,
    /// The same from the latest forces, in the order of `inputs`.
    pub(crate) latest: DMatrix<f64>,
    /// The same from the present total force. For the velocity it is the jump of a model with feedthrough.
    pub(crate) direct: DMatrix<f64>,
    /// The state at release, from the positions and then the varying forces.
    pub(crate) release: DMatrix<f64>,
}

impl LinearPlant {
    /// The model that it steps.
    pub fn model(&self) -> &LinearModel {
        &self.model
    }

    /// Discretises `model`. Its `cummins` form, if it has one, says where energy and pressure go.
    pub fn new(model: &LinearModel, cummins: Option<&Cummins>, step: f64) -> Result<Self, ModelError> {
        let ((states, n), mut modal) = (model.b.shape(), Modal::new(&model.a));
        let is_summed = n == 1 && sum_outputs(&mut modal);
        let Modal { blocks, to_modal, from_modal } = modal;
        let modes = LinearModel { a: blocks, b: &to_modal * &model.b };
        let Discrete { mut transition, held, start, end } = Discrete::new(&modes, step)?;
        if states % 2 == 1 {
            // The spare state keeps nothing of itself, so that it adds no eigenvalue to a loop.
            let (last, spare) = (states - 1, states);
            transition[(spare, last)] =
                if is_summed { modes.a[(last, last)] * transition[(last, last)] } else { 0.0 };
            transition[(spare, spare)] = 0.0;
        }

        let rows = |output: Output| output as usize * n..(output as usize + 1) * n;
        let (mut physical, mut direct) =
            (DMatrix::zeros(Output::COUNT * n, states), DMatrix::zeros(Output::COUNT * n, n));
        physical.rows_mut(0, 2 * n).fill_with_identity();
        physical.rows_range_mut(rows(Output::Acceleration)).copy_from(&model.a.rows(n, n));
        direct.rows_mut(n, 2 * n).copy_from(&model.b.rows(0, 2 * n));
        if let Some(Cummins { added_mass, stiffness, radiation, .. }) = cummins {
            let mut memory = DMatrix::zeros(n, states);
            memory.columns_mut(2 * n, radiation.order()).copy_from(&radiation.c);
            let reaction = stiffness * physical.rows(0, n) + added_mass * model.a.rows(n, n) + &memory;
            physical.rows_range_mut(rows(Output::Reaction)).copy_from(&reaction);
            physical.rows_range_mut(rows(Output::Radiation)).copy_from(&memory);
            direct.rows_range_mut(rows(Output::Reaction)).copy_from(&(added_mass * model.b.rows(n, n)));
        }
        let mut outputs = physical * from_modal;
        if is_summed {
            outputs.rows_mut(0, 2).apply(|gain| *gain = gain.round());
        }
        let beside = |left: &DMatrix<f64>, right: &DMatrix<f64>| {
            DMatrix::from_iterator(left.nrows(), 2 * n, left.iter().chain(right).copied())
        };
        Ok(Self {
            inputs: beside(&(&transition * &end + start), &(&transition * &held)),
            latest: &outputs * beside(&end, &held),
            release: beside(&to_modal.columns(0, n).into(), &-end),
            model: model.clone(),
            cummins: cummins.cloned(),
            transition,
            outputs,
            direct,
        })
    }
}

/// For one coordinate, makes each pair's states its shares of the position and the velocity, so that reading those
/// takes no multiplication. Says whether that could be done.
fn sum_outputs(modal: &mut Modal) -> bool {
    let (size, mut summed) = (modal.blocks.nrows(), modal.clone());
    if modal.from_modal.nrows() < size {
        // The spare state stays zero, so it may decay like its partner and count as velocity.
        summed.blocks[(size - 1, size - 1)] = summed.blocks[(size - 2, size - 2)];
        summed.from_modal[(1, size - 1)] = summed.from_modal[(0, size - 2)];
    }
    for first in (0..size).step_by(2) {
        let shares: Matrix2<f64> = summed.from_modal.fixed_view::<2, 2>(0, first).into();
        let is_distinct = shares.determinant().abs() > 1e-4 * (shares.m11 * shares.m22).abs();
        let Some(inverse) = shares.try_inverse().filter(|_| is_distinct) else { return false };
        for matrix in [&mut summed.blocks, &mut summed.to_modal] {
            let mixed = shares * matrix.fixed_rows::<2>(first);
            matrix.fixed_rows_mut::<2>(first).copy_from(&mixed);
        }
        for matrix in [&mut summed.blocks, &mut summed.from_modal] {
            let mixed = matrix.fixed_columns::<2>(first) * inverse;
            matrix.fixed_columns_mut::<2>(first).copy_from(&mixed);
        }
    }
    let is_apart = (0..size * size).all(|at| at % size / 2 == at / size / 2 || summed.blocks[at] == 0.0);
    let is_usable = is_apart && summed.from_modal.amax() < 1e100;
    if is_usable {
        *modal = summed;
    }
    is_usable
}
