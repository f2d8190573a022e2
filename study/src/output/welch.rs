//! Welch's estimate of a spectrum, from samples as they come.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use realfft::{RealFftPlanner, RealToComplex};

/// Averages the periodograms of Hann-windowed segments that overlap by half.
pub struct Welch {
    interval: f64,
    transform: Arc<dyn RealToComplex<f64>>,
    pending: Vec<f64>,
    sums: Vec<f64>,
    segments: usize,
}

impl Welch {
    /// For samples `interval` seconds apart, in segments of `length`.
    pub fn new(interval: f64, length: usize) -> Self {
        let transform = RealFftPlanner::new().plan_fft_forward(length);
        Self {
            interval,
            sums: vec![0.0; transform.complex_len()],
            transform,
            pending: Vec::new(),
            segments: 0,
        }
    }

    pub fn add(&mut self, sample: f64) {
        let length = self.transform.len();
        self.pending.push(sample);
        if self.pending.len() < length {
            return;
        }
        let hann =
            |(index, sample): (usize, &f64)| sample * (PI * index as f64 / length as f64).sin().powi(2);
        let mut windowed: Vec<f64> = self.pending.iter().enumerate().map(hann).collect();
        let mut bins = self.transform.make_output_vec();
        self.transform.process(&mut windowed, &mut bins).expect("the lengths are the plan's");
        self.sums.iter_mut().zip(bins).for_each(|(sum, bin)| *sum += bin.norm_sqr());
        self.segments += 1;
        self.pending.drain(..length / 2);
    }

    /// The one-sided density per rad/s at each frequency; empty until a segment is whole.
    pub fn density(&self) -> Vec<(f64, f64)> {
        const HANN_MEAN_SQUARE: f64 = 3.0 / 8.0;
        let length = self.transform.len() as f64;
        let scale = self.interval / (PI * length * HANN_MEAN_SQUARE * self.segments as f64);
        let point = |(bin, sum): (usize, &f64)| (TAU * bin as f64 / (length * self.interval), sum * scale);
        self.sums.iter().enumerate().filter(|_| self.segments > 0).map(point).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_has_its_variance_at_its_frequency() {
        let mut welch = Welch::new(0.05, 256);
        (0..5000).for_each(|index| welch.add(3.0 * (4.1 * 0.05 * f64::from(index)).cos()));
        let density = welch.density();
        let near_peak: f64 =
            density.iter().filter(|point| (point.0 - 4.1).abs() < 1.5).map(|point| point.1).sum();
        assert!((near_peak * density[1].0 / 4.5 - 1.0).abs() < 1e-3);
    }
}
