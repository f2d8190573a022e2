//! Where a periodic signal comes near its limit.

use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::DMatrix;
use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner};

use super::Forces;
use super::harmonics::{Harmonic, Harmonics};

/// A cut holds a signal to this share of its limit, which leaves room for the peak to move off the cut.
pub(super) const HELD_TO: f64 = 0.999;
/// Peaks below this share of the limit pass. The rest is for the ripple of held commands.
const PASSES: f64 = 0.9997;
/// A cut that the signal stays this far below is dropped, and a peak that comes this near gets one.
const NEAR: f64 = 0.97;
const POINTS_PER_CYCLE: usize = 32;

/// A signal as a share of its limit: `Re sum((gains[k] . forces[k] + offsets[k]) exp(i (k + 1) phase))`.
pub(super) struct Limited {
    /// PTOs x controlled harmonics.
    gains: DMatrix<Complex64>,
    offsets: Vec<Complex64>,
    /// Whether it is a position, rather than a command.
    pub is_position: bool,
}

/// An instant at which a signal is held to its limit.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub signal: usize,
    phase: f64,
    sign: f64,
}

impl Limited {
    /// A PTO's position, on a plant whose admittance at each harmonic is `factor` times the nominal one.
    pub fn position(
        harmonics: &Harmonics,
        pto: usize,
        limit: f64,
        factor: impl Fn(usize) -> Complex64,
    ) -> Self {
        let per_velocity =
            |index: usize| factor(index) / Complex64::new(0.0, harmonics.all[index].omega * limit);
        let gain = |by, index: usize| harmonics.all[index].admittance[(pto, by)] * per_velocity(index);
        let offset = |(index, harmonic): (usize, &Harmonic)| harmonic.free[pto] * per_velocity(index);
        Self {
            gains: DMatrix::from_fn(harmonics.all[0].free.len(), harmonics.controlled, gain),
            offsets: harmonics.all.iter().enumerate().map(offset).collect(),
            is_position: true,
        }
    }

    /// The command of each PTO that has a limit.
    pub fn commands(harmonics: &Harmonics, limits: &[f64]) -> impl Iterator<Item = Self> {
        (0..limits.len()).filter(|&pto| limits[pto].is_finite()).map(move |pto| {
            let gain = |by, index: usize| f64::from(by == pto) / (harmonics.all[index].hold * limits[pto]);
            let gains = DMatrix::from_fn(limits.len(), harmonics.controlled, gain);
            Self { gains, offsets: vec![Complex64::ZERO; harmonics.controlled], is_position: false }
        })
    }

    fn amplitudes(&self, forces: &Forces) -> Vec<Complex64> {
        let mut amplitudes = self.offsets.clone();
        for (index, gains) in self.gains.column_iter().enumerate() {
            amplitudes[index] += gains.dot(&forces.column(index));
        }
        amplitudes
    }
}

impl Cut {
    /// The signal at the cut is the real part of these gains times the forces, summed, and this constant.
    pub fn terms(self, limited: &[Limited]) -> (DMatrix<Complex64>, f64) {
        let signal = &limited[self.signal];
        let turn = |index: usize| Complex64::from_polar(self.sign, (index + 1) as f64 * self.phase);
        (signal.gains.map_with_location(|_, index, gain| gain * turn(index)), self.value(&signal.offsets))
    }

    fn value(self, amplitudes: &[Complex64]) -> f64 {
        let turn = Complex64::cis(self.phase);
        self.sign
            * amplitudes.iter().rev().fold(Complex64::ZERO, |sum, amplitude| (sum + amplitude) * turn).re
    }
}

/// Finds peaks on a fine grid, and then between its points.
pub(super) struct Finder(Arc<dyn ComplexToReal<f64>>);

impl Finder {
    pub fn new(harmonics: &Harmonics) -> Self {
        let points = (POINTS_PER_CYCLE * harmonics.controlled).max(4 * harmonics.all.len());
        Self(RealFftPlanner::new().plan_fft_inverse(points.next_power_of_two()))
    }

    /// Says whether every signal, with its margin, is within its limit. If not, moves the cuts to where they are needed.
    pub fn revise(
        &mut self,
        cuts: &mut Vec<Cut>,
        limited: &[Limited],
        forces: &Forces,
        margins: &[f64],
    ) -> bool {
        let amplitudes: Vec<Vec<Complex64>> =
            limited.iter().map(|signal| signal.amplitudes(forces)).collect();
        let height = |cut: &Cut| cut.value(&amplitudes[cut.signal]) + margins[cut.signal];
        let mut peaks: Vec<Cut> = amplitudes
            .iter()
            .enumerate()
            .flat_map(|(signal, amplitudes)| self.peaks(signal, amplitudes))
            .collect();
        if peaks.iter().all(|peak| height(peak) <= PASSES) {
            return true;
        }
        let least = if cuts.is_empty() { NEAR } else { 0.5 * (HELD_TO + PASSES) };
        peaks.retain(|peak| height(peak) > least);
        cuts.retain(|cut| height(cut) > NEAR);
        cuts.append(&mut peaks);
        false
    }

    fn peaks(&self, signal: usize, amplitudes: &[Complex64]) -> Vec<Cut> {
        let (mut bins, mut values) = (self.0.make_input_vec(), self.0.make_output_vec());
        bins[1..].iter_mut().zip(amplitudes).for_each(|(bin, amplitude)| *bin = 0.5 * amplitude);
        self.0.process(&mut bins, &mut values).expect("the first and last bins are zero");
        let points = values.len();
        let peak = |point: usize| {
            let sign = values[point].signum();
            let [before, here, after] = [points - 1, 0, 1].map(|step| sign * values[(point + step) % points]);
            let vertex = point as f64 + 0.5 * (after - before) / (2.0 * here - before - after);
            (here > before && here >= after).then_some(Cut {
                signal,
                phase: TAU * vertex / points as f64,
                sign,
            })
        };
        (0..points).filter_map(peak).collect()
    }
}
