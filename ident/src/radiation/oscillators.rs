//! The model: unit masses on springs, joined by dampers and driven by the body's velocity.
//!
//! `K(s) = s G' (s^2 + s D + W^2)^-1 G`, with `W` the diagonal of natural frequencies, `G` the gains
//! and `D = L L' + 2 LEAST_DAMPING W`. Since `D` is positive definite the bank can only lose energy.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use wavetank_plant::linalg::complex;
use wavetank_plant::state_space::StateSpace;

use super::samples::Sample;
use crate::blocks::{above, beside, triangle};

/// The damping ratio that every oscillator has at least, so that none rings for ever.
const LEAST_DAMPING: f64 = 0.004;

/// A bank of oscillators, in the scaled units of the samples.
#[derive(Clone)]
pub struct Bank {
    frequencies: DVector<f64>,
    /// Oscillators x coordinates.
    gains: DMatrix<f64>,
    /// The lower triangle `L`.
    dampers: DMatrix<f64>,
    /// What the infinite-frequency added mass has beyond the value that the samples assume.
    pub added_mass: DMatrix<f64>,
    fits_added_mass: bool,
}

/// One number that the search may change.
#[derive(Clone, Copy)]
enum Parameter {
    LogFrequency(usize),
    Gain(usize, usize),
    Damper(usize, usize),
    AddedMass(usize, usize),
}

impl Bank {
    pub fn empty(coordinates: usize, fits_added_mass: bool) -> Self {
        Self {
            frequencies: DVector::zeros(0),
            gains: DMatrix::zeros(0, coordinates),
            dampers: DMatrix::zeros(0, 0),
            added_mass: DMatrix::zeros(coordinates, coordinates),
            fits_added_mass,
        }
    }

    pub fn len(&self) -> usize {
        self.frequencies.len()
    }

    pub fn parameter_count(&self) -> usize {
        self.parameters().len()
    }

    /// This bank and one more oscillator, not yet joined to the others.
    pub fn with(&self, frequency: f64, damping_ratio: f64, gains: &DVector<f64>) -> Self {
        let last = self.len();
        let mut dampers = self.dampers.clone().resize(last + 1, last + 1, 0.0);
        dampers[(last, last)] = (2.0 * (damping_ratio - LEAST_DAMPING) * frequency).sqrt();
        Self {
            frequencies: self.frequencies.push(frequency),
            gains: above(&self.gains, &DMatrix::from_row_slice(1, gains.len(), gains.as_slice())),
            dampers,
            ..self.clone()
        }
    }

    /// The states are `W x` and `x'`: their squares sum to twice the energy, and `b = c'`.
    pub fn state_space(&self) -> StateSpace {
        let springs = DMatrix::from_diagonal(&self.frequencies);
        let b = self.gains.clone().insert_rows(0, self.len(), 0.0);
        StateSpace {
            a: above(
                &springs.clone().insert_columns(0, self.len(), 0.0),
                &-beside(&springs, &self.damping()),
            ),
            c: b.transpose(),
            b,
        }
    }

    /// The sample less the model, at each sample.
    pub fn misfits(&self, samples: &[Sample]) -> Vec<DMatrix<Complex64>> {
        let (damping, gains) = (self.damping(), complex(&self.gains));
        let misfit = |sample: &Sample| {
            let memory = gains.tr_mul(&self.motion(&damping, sample.omega));
            &sample.value - (memory + complex(&self.added_mass)) * Complex64::new(0.0, sample.omega)
        };
        samples.iter().map(misfit).collect()
    }

    /// The weighted misfits as real numbers, whose squares sum to the cost.
    pub fn residuals(&self, samples: &[Sample]) -> DVector<f64> {
        let entries = self.entries();
        let mut residuals = Vec::new();
        for (sample, misfit) in samples.iter().zip(self.misfits(samples)) {
            for &(i, j, count) in &entries {
                let value = misfit[(i, j)] * (sample.weight * count);
                residuals.extend([value.re, value.im]);
            }
        }
        residuals.into()
    }

    /// Parameters x residuals: how fast each parameter takes each residual away.
    pub fn sensitivities(&self, samples: &[Sample]) -> DMatrix<f64> {
        let (parameters, entries) = (self.parameters(), self.entries());
        let (damping, dampers) = (self.damping(), complex(&self.dampers));
        let count = parameters.len();
        let mut result = DMatrix::zeros(count, 2 * entries.len() * samples.len());
        let mut columns = result.as_mut_slice().chunks_exact_mut(2 * count);
        let zero = Complex64::ZERO;
        for sample in samples {
            let s = Complex64::new(0.0, sample.omega);
            let motion = self.motion(&damping, sample.omega);
            let strain = dampers.tr_mul(&motion);
            for (&(i, j, share), pair) in entries.iter().zip(&mut columns) {
                let (motion_i, motion_j) = (column(&motion, i), column(&motion, j));
                let (strain_i, strain_j) = (column(&strain, i), column(&strain, j));
                let factor = s * (sample.weight * share);
                for (index, &parameter) in parameters.iter().enumerate() {
                    let slope = match parameter {
                        Parameter::LogFrequency(k) => {
                            let frequency = self.frequencies[k];
                            -2.0 * frequency * (frequency + LEAST_DAMPING * s) * motion_i[k] * motion_j[k]
                        }
                        Parameter::Gain(k, coordinate) => {
                            (if coordinate == i { motion_j[k] } else { zero })
                                + (if coordinate == j { motion_i[k] } else { zero })
                        }
                        Parameter::Damper(k, l) => {
                            -s * (motion_i[k] * strain_j[l] + strain_i[l] * motion_j[k])
                        }
                        Parameter::AddedMass(k, l) => f64::from((k, l) == (i, j)).into(),
                    } * factor;
                    (pair[index], pair[count + index]) = (slope.re, slope.im);
                }
            }
        }
        result
    }

    /// The bank after a step in its parameters, with its frequencies kept within `limits`.
    pub fn stepped(&self, step: &DVector<f64>, limits: (f64, f64)) -> Self {
        let mut next = self.clone();
        for (parameter, &change) in self.parameters().into_iter().zip(step.iter()) {
            match parameter {
                Parameter::LogFrequency(k) => {
                    next.frequencies[k] = (self.frequencies[k] * change.exp()).clamp(limits.0, limits.1);
                }
                Parameter::Gain(k, coordinate) => next.gains[(k, coordinate)] += change,
                Parameter::Damper(k, l) => next.dampers[(k, l)] += change,
                Parameter::AddedMass(k, l) => {
                    next.added_mass[(k, l)] += change;
                    next.added_mass[(l, k)] = next.added_mass[(k, l)];
                }
            }
        }
        next
    }

    /// Parameters that sit on a limit and that `downhill` would push past it.
    pub fn pinned(&self, downhill: &DVector<f64>, limits: (f64, f64)) -> Vec<usize> {
        // The frequencies are the first parameters.
        let pinned = |&k: &usize| self.frequencies[k] == if downhill[k] < 0.0 { limits.0 } else { limits.1 };
        (0..self.len()).filter(pinned).collect()
    }

    fn parameters(&self) -> Vec<Parameter> {
        let (count, coordinates) = self.gains.shape();
        let masses = triangle(if self.fits_added_mass { coordinates } else { 0 });
        (0..count)
            .map(Parameter::LogFrequency)
            .chain((0..count).flat_map(|k| (0..coordinates).map(move |i| Parameter::Gain(k, i))))
            .chain(triangle(count).map(|(k, l)| Parameter::Damper(k, l)))
            .chain(masses.map(|(k, l)| Parameter::AddedMass(k, l)))
            .collect()
    }

    /// The distinct entries of the symmetric response, each with the root of how often it occurs.
    fn entries(&self) -> Vec<(usize, usize, f64)> {
        let share = |i, j| {
            if i == j { 1.0 } else { std::f64::consts::SQRT_2 }
        };
        triangle(self.gains.ncols()).map(|(i, j)| (i, j, share(i, j))).collect()
    }

    fn damping(&self) -> DMatrix<f64> {
        &self.dampers * self.dampers.transpose()
            + DMatrix::from_diagonal(&(&self.frequencies * (2.0 * LEAST_DAMPING)))
    }

    /// Each oscillator's amplitude for a unit input on each coordinate.
    fn motion(&self, damping: &DMatrix<f64>, omega: f64) -> DMatrix<Complex64> {
        let mut stiffness = damping.map(|damping| Complex64::new(0.0, omega * damping));
        for (k, frequency) in self.frequencies.iter().enumerate() {
            stiffness[(k, k)].re = frequency * frequency - omega * omega;
        }
        let mut motion = complex(&self.gains);
        // Only overflow makes a damped bank singular, and NaN then rejects the step that led here.
        if self.len() > 0 && !stiffness.lu().solve_mut(&mut motion) {
            motion.fill(f64::NAN.into());
        }
        motion
    }
}

fn column(matrix: &DMatrix<Complex64>, index: usize) -> &[Complex64] {
    &matrix.as_slice()[index * matrix.nrows()..][..matrix.nrows()]
}
