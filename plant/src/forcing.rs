//! Test signals that a tank applies through the PTO.

use std::f64::consts::PI;

use crate::interpolate::linear;
use crate::random::Stream;

/// A force as a function of the time since it began.
#[derive(Clone, Debug)]
pub struct Waveform(Shape);

#[derive(Clone, Debug)]
enum Shape {
    Chirp {
        amplitude: f64,
        omega: f64,
        sweep_rate: f64,
    },
    /// Each sine's frequency and phase.
    Multisine {
        amplitude: f64,
        sines: Vec<(f64, f64)>,
    },
    /// Each step's start and level.
    Steps(Vec<(f64, f64)>),
    Samples {
        time: Vec<f64>,
        force: Vec<f64>,
    },
}

impl Waveform {
    /// A sine whose frequency sweeps linearly from `band.0` to `band.1` rad/s in `length` seconds.
    pub fn chirp(amplitude: f64, band: (f64, f64), length: f64) -> Self {
        Self(Shape::Chirp { amplitude, omega: band.0, sweep_rate: (band.1 - band.0) / length })
    }

    /// Sines of one `amplitude` each, with Schroeder's phases, which keep the peak of the sum low.
    pub fn multisine(amplitude: f64, omegas: &[f64]) -> Self {
        let phase = |index: usize| -PI * (index * (index + 1)) as f64 / omegas.len() as f64;
        let sines = omegas.iter().enumerate().map(|(index, &omega)| (omega, phase(index))).collect();
        Self(Shape::Multisine { amplitude, sines })
    }

    /// Levels uniform within `amplitude`, each held for a time uniform within `hold`, for `length` seconds.
    pub fn random_steps(amplitude: f64, hold: (f64, f64), length: f64, mut random: Stream) -> Self {
        let (mut steps, mut time) = (Vec::new(), 0.0);
        while time <= length {
            steps.push((time, random.between(-amplitude, amplitude)));
            time += random.between(hold.0, hold.1);
        }
        Self(Shape::Steps(steps))
    }

    /// Straight lines between samples at rising times, and zero outside them.
    pub fn samples(time: Vec<f64>, force: Vec<f64>) -> Self {
        Self(Shape::Samples { time, force })
    }

    /// The force `time` seconds after it began.
    pub fn at(&self, time: f64) -> f64 {
        match &self.0 {
            Shape::Chirp { amplitude, omega, sweep_rate } => {
                amplitude * ((omega + 0.5 * sweep_rate * time) * time).sin()
            }
            Shape::Multisine { amplitude, sines } => {
                amplitude * sines.iter().map(|(omega, phase)| (omega * time + phase).sin()).sum::<f64>()
            }
            Shape::Steps(steps) => {
                steps[..steps.partition_point(|step| step.0 <= time)].last().map_or(0.0, |step| step.1)
            }
            Shape::Samples { time: times, force } => linear(times, force, time),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sampled(waveform: &Waveform, length: f64) -> Vec<f64> {
        (0..(length * 1000.0) as usize).map(|index| waveform.at(index as f64 * 1e-3)).collect()
    }

    #[test]
    fn a_chirp_crosses_zero_as_often_as_its_mean_frequency_says() {
        let force = sampled(&Waveform::chirp(2.0, (0.5, 8.0), 100.0), 100.0);
        let crossings = force.windows(2).filter(|pair| pair[0] * pair[1] < 0.0).count();
        assert_eq!(crossings, (4.25 * 100.0 / PI) as usize);
    }

    #[test]
    fn a_multisine_has_a_low_crest_factor() {
        let omegas: Vec<f64> = (1..=40).map(|harmonic| 0.2 * PI * f64::from(harmonic)).collect();
        let force = sampled(&Waveform::multisine(1.0, &omegas), 10.0);
        let rms = (force.iter().map(|f| f * f).sum::<f64>() / force.len() as f64).sqrt();
        assert!((rms - 20.0_f64.sqrt()).abs() < 1e-9);
        assert!(force.iter().all(|f| f.abs() < 2.0 * rms));
    }

    #[test]
    fn random_steps_keep_to_their_levels_and_holds() {
        let force =
            sampled(&Waveform::random_steps(3.0, (0.2, 0.5), 100.0, Stream::new(0, "forcing", 0)), 100.0);
        let holds: Vec<usize> = force.chunk_by(|a, b| a == b).map(<[f64]>::len).collect();
        assert!(holds[..holds.len() - 1].iter().all(|hold| (199..=501).contains(hold)));
        assert!(force.iter().all(|f| f.abs() <= 3.0) && force.iter().any(|&f| f < -2.9));
    }
}
