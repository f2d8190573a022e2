//! Many harmonics summed once by an inverse FFT onto a coarse grid, and read between its points.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner};

use super::{Component, Harmonics};

/// The error of interpolation that the grid is sized for, relative to the elevation's rms.
const TOLERANCE: f64 = 1e-5;
/// Six-point interpolation misses a sine by at most this times (omega x interval)^6.
const ERROR_FACTOR: f64 = 5.0 / 1024.0;
/// Noise in a measured record is not worth a grid finer than this, in seconds.
const FINEST_FOR_RECORDS: f64 = 0.002;

/// The smallest even length from `least` on that has only the factors 2 and 3.
pub(super) fn fast_length(least: usize) -> usize {
    [1, 3, 9, 27]
        .into_iter()
        .map(|odd| odd * least.div_ceil(odd).max(2).next_power_of_two())
        .fold(usize::MAX, usize::min)
}

/// The points in a period, from the mean of omega^12 over the waves' energy and from their highest frequency.
pub(super) fn grid_length(twelfth_moment: f64, highest: f64, harmonics: Harmonics) -> usize {
    let typical_omega = twelfth_moment.powf(1.0 / 12.0);
    let wanted = harmonics.period * typical_omega / (TOLERANCE / ERROR_FACTOR).powf(1.0 / 6.0);
    match harmonics.base_length {
        Some(base) => {
            let wanted = wanted.min(harmonics.period / FINEST_FOR_RECORDS);
            base * ((wanted / base as f64).ceil() as usize).max(1)
        }
        None => fast_length(wanted.max(2.0 * (highest * harmonics.period / TAU) + 8.0) as usize),
    }
}

/// Sums signals of one sea. The grid depends on the sea alone, never on the plant's step.
pub(super) struct Synthesiser {
    period: f64,
    transform: Arc<dyn ComplexToReal<f64>>,
}

impl Synthesiser {
    pub fn new(components: &[Component], harmonics: Harmonics) -> Self {
        let moment =
            |power| components.iter().map(|wave| wave.variance() * wave.omega.powi(power)).sum::<f64>();
        let highest = components.last().map_or(0.0, |wave| wave.omega);
        let length = grid_length(moment(12) / moment(0).max(f64::MIN_POSITIVE), highest, harmonics);
        Self { period: harmonics.period, transform: RealFftPlanner::new().plan_fft_inverse(length) }
    }

    pub fn sum(&self, components: impl Iterator<Item = Component>) -> Grid {
        let mut bins = self.transform.make_input_vec();
        let last = bins.len() - 1;
        for wave in components {
            let harmonic = (wave.omega * self.period / TAU).round() as usize;
            let one_sided = harmonic == 0 || harmonic == last;
            bins[harmonic] +=
                if one_sided { Complex64::from(wave.amplitude.re) } else { 0.5 * wave.amplitude };
        }
        let mut values = self.transform.make_output_vec();
        self.transform.process(&mut bins, &mut values).expect("the first and last bins are real");
        Grid { rate: values.len() as f64 / self.period, values }
    }
}

/// One period of a signal.
#[derive(Debug)]
pub(super) struct Grid {
    rate: f64,
    values: Vec<f64>,
}

impl Grid {
    /// The signal at steps `first`, `first + 1` and so on, whose indices `offsets` counts as numbers.
    #[inline(always)]
    pub fn read(&self, step: f64, first: u64, offsets: &[f64], out: &mut [f64]) {
        let (per_step, first) = (step * self.rate, first as f64);
        let steps_per_point = 1.0 / per_step;
        let mut done = 0;
        while done < out.len() {
            let point = ((first + done as f64) * per_step).floor();
            let end = (((point + 1.0) * steps_per_point - first).ceil() as usize).clamp(done + 1, out.len());
            let [c0, c1, c2, c3, c4, c5] = self.polynomial(point as usize);
            for (value, offset) in out[done..end].iter_mut().zip(&offsets[done..end]) {
                let s = (first + offset) * per_step - point;
                *value = c0 + s * (c1 + s * (c2 + s * (c3 + s * (c4 + s * c5))));
            }
            done = end;
        }
    }

    /// The quintic through the six points around the interval that starts at `point`, lowest power first.
    #[inline(always)]
    fn polynomial(&self, point: usize) -> [f64; 6] {
        let length = self.values.len();
        let [a, b, c, d, e, f]: [f64; 6] =
            match point.checked_sub(2).and_then(|at| self.values.get(at..at + 6)) {
                Some(near) => std::array::from_fn(|index| near[index]),
                None => std::array::from_fn(|index| self.values[(point + index + 2 * length - 2) % length]),
            };
        [
            c,
            (3.0 * a - 30.0 * b - 20.0 * c + 60.0 * d - 15.0 * e + 2.0 * f) * (1.0 / 60.0),
            (16.0 * (b + d) - (a + e) - 30.0 * c) * (1.0 / 24.0),
            (10.0 * c - a - b - 14.0 * d + 7.0 * e - f) * (1.0 / 24.0),
            (a + e - 4.0 * (b + d) + 6.0 * c) * (1.0 / 24.0),
            (f - a + 5.0 * (b - e) + 10.0 * (d - c)) * (1.0 / 120.0),
        ]
    }
}
