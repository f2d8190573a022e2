//! Stepping the linear model exactly.
//!
//! Over one step the held force is constant and the varying force (waves, above all) is a straight
//! line between its ends, so the next state is one row of gains times the operands
//! `[rise of the varying force, state, held + varying at the start]`.

use nalgebra::DMatrix;
use pulp::{Arch, Simd, WithSimd};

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

    /// The gains of one state, in the order of the operands.
    pub fn gains(&self, state: usize) -> impl Iterator<Item = f64> {
        [&self.end, &self.transition, &self.held]
            .into_iter()
            .flat_map(move |matrix| (0..matrix.ncols()).map(move |column| matrix[(state, column)]))
    }
}

/// Adds one operand's share to several sums. This is all the arithmetic of a step: the lanes hold
/// either the states of one case or one state of several cases, and both give the same bits.
#[inline(always)]
pub fn accumulate<S: Simd>(simd: S, sums: &mut [S::f64s], gains: &[S::f64s], operand: S::f64s) {
    for (sum, &gain) in sums.iter_mut().zip(gains) {
        *sum = simd.mul_add_f64s(gain, operand, *sum);
    }
}

/// Runs a closure, marked `#[inline(always)]`, with the widest vectors there are. Handed straight to
/// [`Arch::dispatch`] it would be called through a shim that is compiled without them.
#[inline(always)]
pub(crate) fn vectorised(arch: Arch, job: impl FnOnce()) {
    arch.dispatch(job);
}

/// The widest vector that any processor offers, in numbers.
pub const WIDEST: usize = 8;

/// Numbers side by side, which fill a whole number of vectors on every processor.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Pack(pub [f64; WIDEST]);

impl Pack {
    /// One of its vectors.
    #[inline(always)]
    pub fn get<S: Simd>(&self, vector: usize) -> S::f64s {
        bytemuck::cast_slice(std::slice::from_ref(self))[vector]
    }

    /// Replaces one of its vectors.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, vector: usize, value: S::f64s) {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))[vector] = value;
    }
}

/// One case's state, and the means to advance it without allocating.
#[derive(Clone, Debug)]
pub struct Stepper {
    arch: Arch,
    states: usize,
    /// One column for each operand, padded to whole vectors.
    gains: Vec<Pack>,
    /// The operands that come before the state, and those after it.
    forces: [Vec<f64>; 2],
    now: Vec<Pack>,
    next: Vec<Pack>,
}

impl Stepper {
    /// A stepper at rest.
    pub fn new(discrete: &Discrete) -> Self {
        let (states, coordinates) = discrete.held.shape();
        let (height, width) = (states.div_ceil(WIDEST), states + 2 * coordinates);
        let mut gains = vec![Pack::default(); height * width];
        for state in 0..states {
            for (operand, gain) in discrete.gains(state).enumerate() {
                gains[operand * height + state / WIDEST].0[state % WIDEST] = gain;
            }
        }
        let (now, forces) = (vec![Pack::default(); height], [0, 1].map(|_| vec![0.0; coordinates]));
        Self { arch: Arch::new(), states, gains, forces, next: now.clone(), now }
    }

    /// Positions, velocities, and then the model's other states.
    #[inline(always)]
    pub fn state(&self) -> &[f64] {
        &bytemuck::cast_slice(&self.now)[..self.states]
    }

    /// The state, to set it.
    #[inline]
    pub fn state_mut(&mut self) -> &mut [f64] {
        &mut bytemuck::cast_slice_mut(&mut self.now)[..self.states]
    }

    /// Takes one step under a force that varies from `start` to `end`, and one that is `held`.
    pub fn advance(&mut self, start: &[f64], end: &[f64], held: &[f64]) {
        self.arch.dispatch(Advance(self, [start, end, held]));
    }

    /// The same, for a caller that has chosen its vector instructions already.
    #[inline(always)]
    pub fn advance_with<S: Simd>(&mut self, simd: S, start: &[f64], end: &[f64], held: &[f64]) {
        let [rises, levels] = &mut self.forces;
        for (index, held) in held.iter().enumerate() {
            (rises[index], levels[index]) = (end[index] - start[index], held + start[index]);
        }
        let operands =
            [&rises[..held.len()], &bytemuck::cast_slice(&self.now)[..self.states], &levels[..held.len()]];
        let gains: &[S::f64s] = bytemuck::cast_slice(&self.gains);
        let sums: &mut [S::f64s] = bytemuck::cast_slice_mut(&mut self.next);
        // Up to twelve sums at a time stay in registers and hide each other's latency, so passes are few and even.
        let (wanted, mut done) = (self.states.div_ceil(S::F64_LANES), 0);
        while done < wanted {
            let left = wanted - done;
            done += match if left <= 12 { left } else { left.div_ceil(left.div_ceil(12)) } {
                1 => sum_rows::<S, 1>(simd, gains, operands, sums, done),
                2 => sum_rows::<S, 2>(simd, gains, operands, sums, done),
                3 => sum_rows::<S, 3>(simd, gains, operands, sums, done),
                4 => sum_rows::<S, 4>(simd, gains, operands, sums, done),
                5 => sum_rows::<S, 5>(simd, gains, operands, sums, done),
                6 => sum_rows::<S, 6>(simd, gains, operands, sums, done),
                7 => sum_rows::<S, 7>(simd, gains, operands, sums, done),
                8 => sum_rows::<S, 8>(simd, gains, operands, sums, done),
                9 => sum_rows::<S, 9>(simd, gains, operands, sums, done),
                10 => sum_rows::<S, 10>(simd, gains, operands, sums, done),
                11 => sum_rows::<S, 11>(simd, gains, operands, sums, done),
                _ => sum_rows::<S, 12>(simd, gains, operands, sums, done),
            };
        }
        std::mem::swap(&mut self.now, &mut self.next);
    }
}

struct Advance<'a>(&'a mut Stepper, [&'a [f64]; 3]);

impl WithSimd for Advance<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self(stepper, [start, end, held]) = self;
        stepper.advance_with(simd, start, end, held);
    }
}

#[inline(always)]
fn sum_rows<S: Simd, const ROWS: usize>(
    simd: S,
    gains: &[S::f64s],
    operands: [&[f64]; 3],
    sums: &mut [S::f64s],
    first: usize,
) -> usize {
    let mut rows = [simd.splat_f64s(0.0); ROWS];
    let mut at = first;
    for part in operands {
        for &operand in part {
            accumulate(simd, &mut rows, &gains[at..at + ROWS], simd.splat_f64s(operand));
            at += sums.len();
        }
    }
    sums[first..first + ROWS].copy_from_slice(&rows);
    ROWS
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::tests::oscillator;

    #[test]
    fn a_decay_is_the_closed_form_at_any_step() {
        let (decay, omega) = (0.25, (25.0_f64 - 0.0625).sqrt());
        let exact = (-decay * 1.2_f64).exp() * ((omega * 1.2).cos() + decay / omega * (omega * 1.2).sin());
        for (step, steps) in [(0.005, 240), (0.015, 80), (0.04, 30)] {
            let mut stepper = Stepper::new(&Discrete::new(&oscillator(2.0, 1.0, 50.0), step).unwrap());
            stepper.state_mut()[0] = 1.0;
            (0..steps).for_each(|_| stepper.advance(&[0.0], &[0.0], &[0.0]));
            assert!((stepper.state()[0] - exact).abs() < 1e-13);
        }
    }

    #[test]
    fn a_model_of_any_size_takes_the_step_of_its_matrices() {
        for states in 4..110 {
            let matrix = |columns, seed: f64| {
                DMatrix::from_fn(states, columns, |row, column| (seed * (1 + row + 7 * column) as f64).sin())
            };
            let (transition, held, end) = (matrix(states, 1.0), matrix(2, 2.0), matrix(2, 3.0));
            let (discrete, state) = (Discrete { start: &held - &end, transition, held, end }, matrix(1, 4.0));
            let mut stepper = Stepper::new(&discrete);
            stepper.state_mut().copy_from_slice(state.as_slice());
            stepper.advance(&[1.0, 0.0], &[0.0, 1.0], &[0.0, 1.0]);
            let expected = &discrete.transition * state
                + discrete.start.column(0)
                + discrete.end.column(1)
                + discrete.held.column(1);
            assert!(stepper.state().iter().zip(&expected).all(|(own, other)| (own - other).abs() < 1e-12));
        }
    }

    #[test]
    fn a_free_mass_follows_a_ramp_and_a_held_force_exactly() {
        let mut stepper = Stepper::new(&Discrete::new(&oscillator(2.0, 0.0, 0.0), 0.5).unwrap());
        for step in 0..4 {
            stepper.advance(&[3.0 * f64::from(step)], &[3.0 * f64::from(step + 1)], &[1.0]);
        }
        // Under 6 t + 1, a mass of 2 is at t³/2 + t²/4.
        assert!((stepper.state()[0] - 5.0).abs() < 1e-13);
    }
}
