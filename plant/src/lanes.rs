//! Stepping several small models of one coordinate side by side, in vector lanes chosen at run time.
//!
//! The arithmetic is that of [`crate::step::Stepper`] in the same order, so the two agree to the last bit.

use pulp::{Arch, Simd, WithSimd};

use crate::step::{Discrete, Pack, WIDEST, accumulate};

/// With more states than this, the registers run out.
pub const MAX_STATES: usize = 16;

/// The sizes that the loop is compiled for. Spare states have no gains, stay at zero and change no sum.
const SIZES: [usize; 10] = [4, 5, 6, 7, 8, 9, 10, 11, 13, MAX_STATES];

/// The packs that hold one model's states, when it is alone and has the lanes to itself.
const PACKS: usize = MAX_STATES / WIDEST;

/// Each lane's motion at the end of a step, and the force that was held through it.
#[derive(Clone, Copy, Debug, Default)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Moment {
    pub position: Pack,
    pub velocity: Pack,
    pub force: Pack,
}

/// `force = -damping * velocity - stiffness * position`, sampled every so many steps and then held.
#[derive(Clone, Copy, Debug, Default)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Feedback {
    pub damping: Pack,
    pub stiffness: Pack,
    pub steps_per_period: u64,
}

/// Up to [`WIDEST`] models and their states.
#[derive(Clone, Debug)]
pub struct Bank {
    arch: Arch,
    lanes: usize,
    /// For each vector of a pack, a column for each operand of the step. Loads that follow each other
    /// are then neighbours, which the cache serves two at a time. A lone model's columns lie along the lanes.
    gains: Vec<Pack>,
    feedback: Feedback,
    steps_to_sample: u64,
    /// Position, velocity, and then the other states.
    pub state: Vec<Pack>,
    /// The force that is held over the next step, unless feedback sets another.
    pub force: Pack,
    /// What each lane multiplies the common wave force by.
    pub wave_gain: Pack,
}

impl Bank {
    /// The models at rest. Without `feedback`, the caller sets the force.
    pub fn new(models: &[&Discrete], feedback: Option<Feedback>) -> Self {
        let most = models.iter().map(|model| model.transition.nrows()).max().unwrap_or(0);
        let size = SIZES.into_iter().find(|&size| size >= most).expect("no model has more than MAX_STATES");
        let (arch, count) = (Arch::new(), size * (size + 2));
        let (mut gains, width) = (vec![Pack::default(); count], arch.dispatch(Width));
        let numbers: &mut [f64] = bytemuck::cast_slice_mut(&mut gains);
        for (lane, model) in models.iter().enumerate() {
            let states = model.transition.column_iter().zip(1..);
            for (column, operand) in
                states.chain([(model.end.column(0), 0), (model.held.column(0), size + 1)])
            {
                for (row, &gain) in column.iter().enumerate() {
                    let among_others = (lane / width * count + operand * size + row) * width + lane % width;
                    numbers[if models.len() == 1 { operand * MAX_STATES + row } else { among_others }] = gain;
                }
            }
        }
        Self {
            arch,
            lanes: models.len(),
            gains,
            feedback: feedback.unwrap_or_default(),
            steps_to_sample: if feedback.is_some() { 0 } else { u64::MAX },
            state: vec![Pack::default(); size],
            force: Pack::default(),
            wave_gain: Pack([1.0; WIDEST]),
        }
    }

    /// Takes a step for each of `history`. `waves` is the wave force now, and at the end of each step.
    pub fn advance(&mut self, waves: &[f64], history: &mut [Moment]) {
        self.arch.dispatch(Advance { bank: self, waves, history });
    }
}

/// Asks how many numbers a vector holds.
struct Width;

impl WithSimd for Width {
    type Output = usize;

    fn with_simd<S: Simd>(self, _simd: S) -> usize {
        S::F64_LANES
    }
}

struct Advance<'a> {
    bank: &'a mut Bank,
    waves: &'a [f64],
    history: &'a mut [Moment],
}

impl WithSimd for Advance<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.bank.state.len() {
            4 => self.steps::<S, 4>(simd),
            5 => self.steps::<S, 5>(simd),
            6 => self.steps::<S, 6>(simd),
            7 => self.steps::<S, 7>(simd),
            8 => self.steps::<S, 8>(simd),
            9 => self.steps::<S, 9>(simd),
            10 => self.steps::<S, 10>(simd),
            11 => self.steps::<S, 11>(simd),
            13 => self.steps::<S, 13>(simd),
            _ => self.steps::<S, MAX_STATES>(simd),
        }
    }
}

impl Advance<'_> {
    #[inline(always)]
    fn steps<S: Simd, const N: usize>(self, simd: S) {
        if self.bank.lanes == 1 { self.alone::<S, N>(simd) } else { self.side_by_side::<S, N>(simd) }
    }

    /// One model, with its states in the lanes.
    #[inline(always)]
    fn alone<S: Simd, const N: usize>(self, simd: S) {
        let Bank { gains, feedback, steps_to_sample, state, force, wave_gain, .. } = self.bank;
        let (columns, vectors) = (&gains.as_chunks::<PACKS>().0[..N + 2], N.div_ceil(S::F64_LANES));
        let (mut held, mut countdown) = (force.0[0], *steps_to_sample);
        let mut now: [f64; N] = std::array::from_fn(|index| state[index].0[0]);
        for (wave, moment) in self.waves.windows(2).zip(self.history) {
            if countdown == 0 {
                held = -feedback.damping.0[0] * now[1] - feedback.stiffness.0[0] * now[0];
                countdown = feedback.steps_per_period;
            }
            countdown -= 1;
            let (start, end) = (wave[0] * wave_gain.0[0], wave[1] * wave_gain.0[0]);

            let mut next = [simd.splat_f64s(0.0); N];
            let next = &mut next[..vectors];
            accumulate(simd, next, bytemuck::cast_slice(&columns[0]), simd.splat_f64s(end - start));
            for (column, &operand) in columns[1..].iter().zip(&now) {
                accumulate(simd, next, bytemuck::cast_slice(column), simd.splat_f64s(operand));
            }
            accumulate(simd, next, bytemuck::cast_slice(&columns[N + 1]), simd.splat_f64s(held + start));
            now = std::array::from_fn(|index| bytemuck::cast_slice(next)[index]);
            (moment.position.0[0], moment.velocity.0[0], moment.force.0[0]) = (now[0], now[1], held);
        }
        state.iter_mut().zip(now).for_each(|(pack, own)| pack.0[0] = own);
        (force.0[0], *steps_to_sample) = (held, countdown);
    }

    /// One vector of the pack after another, with its states in registers.
    #[inline(always)]
    fn side_by_side<S: Simd, const N: usize>(self, simd: S) {
        let Bank { lanes, gains, feedback, steps_to_sample, state, force, wave_gain, .. } = self.bank;
        let gains = bytemuck::cast_slice::<_, S::f64s>(gains).as_chunks::<N>().0;
        let (state, first_countdown) = (&mut state[..N], *steps_to_sample);
        for vector in 0..lanes.div_ceil(S::F64_LANES).min(WIDEST / S::F64_LANES) {
            let columns = &gains[vector * (N + 2)..][..N + 2];
            let (negative_damping, stiffness) =
                (simd.neg_f64s(feedback.damping.get::<S>(vector)), feedback.stiffness.get::<S>(vector));
            let (mut held, gain, mut countdown) =
                (force.get::<S>(vector), wave_gain.get::<S>(vector), first_countdown);
            let mut now: [S::f64s; N] = std::array::from_fn(|index| state[index].get::<S>(vector));
            for (wave, moment) in self.waves.windows(2).zip(&mut *self.history) {
                if countdown == 0 {
                    held = simd
                        .sub_f64s(simd.mul_f64s(negative_damping, now[1]), simd.mul_f64s(stiffness, now[0]));
                    countdown = feedback.steps_per_period;
                }
                countdown -= 1;
                let start = simd.mul_f64s(simd.splat_f64s(wave[0]), gain);
                let end = simd.mul_f64s(simd.splat_f64s(wave[1]), gain);

                let mut next = [simd.splat_f64s(0.0); N];
                accumulate(simd, &mut next, &columns[0], simd.sub_f64s(end, start));
                for (column, &operand) in columns[1..].iter().zip(&now) {
                    accumulate(simd, &mut next, column, operand);
                }
                accumulate(simd, &mut next, &columns[N + 1], simd.add_f64s(held, start));
                now = next;
                moment.position.set::<S>(vector, now[0]);
                moment.velocity.set::<S>(vector, now[1]);
                moment.force.set::<S>(vector, held);
            }
            state.iter_mut().zip(now).for_each(|(pack, value)| pack.set::<S>(vector, value));
            force.set::<S>(vector, held);
            *steps_to_sample = countdown;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::tests::oscillator;
    use crate::step::Stepper;

    #[test]
    fn every_lane_has_the_bits_of_its_model_stepped_alone() {
        [1, 7].into_iter().for_each(compare_with_the_stepper);
    }

    fn compare_with_the_stepper(count: u32) {
        let models: Vec<Discrete> = (1..=count)
            .map(|mass| Discrete::new(&oscillator(f64::from(mass), 1.0, 50.0), 0.01).unwrap())
            .collect();
        let feedback =
            Feedback { damping: Pack([2.0; WIDEST]), stiffness: Pack([-9.0; WIDEST]), steps_per_period: 3 };
        let mut bank = Bank::new(&models.iter().collect::<Vec<_>>(), Some(feedback));
        bank.wave_gain = Pack([1.1; WIDEST]);
        let waves: Vec<f64> = (0..=100).map(|step| (0.07 * f64::from(step)).sin()).collect();
        let mut history = vec![Moment::default(); 100];
        bank.advance(&waves[..=40], &mut history[..40]);
        bank.advance(&waves[40..], &mut history[40..]);
        for (lane, model) in models.iter().enumerate() {
            let (mut stepper, mut force) = (Stepper::new(model), 0.0);
            for (step, moment) in history.iter().enumerate() {
                if step % 3 == 0 {
                    force = -2.0 * stepper.state()[1] + 9.0 * stepper.state()[0];
                }
                stepper.advance(&[1.1 * waves[step]], &[1.1 * waves[step + 1]], &[force]);
                assert_eq!(stepper.state(), [moment.position.0[lane], moment.velocity.0[lane]]);
            }
        }
    }
}
