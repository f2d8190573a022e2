//! Records in the frequency domain, within the band that their inputs excite.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use crate::fourier::transform;
use crate::record::Record;

/// The band ends where the inputs' power has fallen to this share of its peak.
const BAND_EDGE: f64 = 3e-3;
/// An input is idle in a record if its rms, as a share of its largest in any, is this far below another's.
const IDLE: f64 = 0.1;
const GRID_POINTS: usize = 100;

/// Frequencies in rad/s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    /// The lowest, above zero.
    pub low: f64,
    /// The highest.
    pub high: f64,
}

impl Band {
    /// Where the inputs of any record stand clear of their noise, or `None` if they never change.
    pub fn of(records: &[&Record]) -> Option<Self> {
        Self::of_power(records).map(Self::limited)
    }

    /// Itself, with its lowest frequency no less than a fiftieth of its highest.
    pub(crate) fn limited(self) -> Self {
        Self { low: self.low.max(self.high / 50.0), ..self }
    }

    /// As [`Band::of`], over up to three decades.
    pub(crate) fn of_power(records: &[&Record]) -> Option<Self> {
        let sizes = largest_sizes(
            records.iter().map(|record| record.inputs.iter().map(|input| energy(input)).collect()),
        );
        let bands = records.iter().filter_map(|record| {
            let piece =
                record.pieces.iter().map(|piece| piece.start..piece.end).reduce(|a, b| a.start..b.end)?;
            let share = |input: usize| energy(&record.inputs[input]) / sizes[input];
            let strongest = (0..sizes.len()).max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
            Self::of_signal(&record.inputs[strongest][piece], record.step)
        });
        let band = bands.reduce(|a, b| Self { low: a.low.min(b.low), high: a.high.max(b.high) })?;
        let coarsest = records.iter().map(|record| record.step).fold(0.0, f64::max);
        let high = band.high.min(0.5 * PI / coarsest);
        Some(Self { low: band.low.max(high / 1000.0), high }).filter(|band| band.low < band.high)
    }

    fn of_signal(signal: &[f64], step: f64) -> Option<Self> {
        const GROUP: usize = 4;
        // A short taper keeps the signal's abrupt ends from widening the band.
        let ramp = 0.02 * signal.len() as f64;
        let taper =
            |index: usize| (0.5 * PI * (index.min(signal.len() - 1 - index) as f64 / ramp).min(1.0)).sin();
        let bins =
            transform(signal.iter().enumerate().map(|(index, value)| value * taper(index).powi(2)).collect());
        let powers: Vec<f64> =
            bins[1..].chunks(GROUP).map(|group| group.iter().map(|bin| bin.norm_sqr()).sum()).collect();
        let mut sorted = powers.clone();
        sorted.sort_by(f64::total_cmp);
        let (noise, peak) = (sorted[sorted.len() / 2], sorted[sorted.len() - 1]);
        // An input as broad as noise has no floor to stand clear of.
        let edge = (BAND_EDGE * peak).max(if peak > 100.0 * noise { 10.0 * noise } else { 0.0 });
        let spacing = GROUP as f64 * TAU / (step * signal.len() as f64);
        let (first, last) =
            (powers.iter().position(|&power| power > edge)?, powers.iter().rposition(|&power| power > edge)?);
        Some(Self { low: spacing * (first as f64 + 0.25), high: spacing * (last + 1) as f64 })
    }

    /// The geometric middle.
    pub fn centre(self) -> f64 {
        (self.low * self.high).sqrt()
    }

    /// `count` frequencies from end to end, in equal ratios.
    pub fn sweep(self, count: usize) -> impl Iterator<Item = f64> {
        (0..count).map(move |index| self.low * (self.high / self.low).powf(index as f64 / (count - 1) as f64))
    }

    /// Where empirical responses are estimated.
    pub fn grid(self) -> Vec<f64> {
        self.sweep(GRID_POINTS).collect()
    }
}

/// An unbroken stretch of a record. The squares of a signal's bins sum to its energy in the band.
#[derive(Clone, Debug)]
pub(crate) struct Spectrum {
    pub omega: Vec<f64>,
    pub inputs: Vec<Vec<Complex64>>,
    pub outputs: Vec<Vec<Complex64>>,
}

/// One record's spectra.
#[derive(Clone, Debug)]
pub struct Experiment {
    /// The inputs that it drives. The others read only noise, and count as zero.
    pub driven: Vec<usize>,
    pub(crate) pieces: Vec<Spectrum>,
}

impl Experiment {
    /// The spectra of records that have the same inputs and outputs.
    pub fn all(records: &[&Record], band: Band) -> Vec<Self> {
        let mut experiments: Vec<Self> =
            records.iter().map(|record| Self { driven: Vec::new(), pieces: spectra(record, band) }).collect();
        let energies = |experiment: &Self| -> Vec<f64> {
            (0..records[0].inputs.len()).map(|input| experiment.energy(input, band)).collect()
        };
        let sizes = largest_sizes(experiments.iter().map(energies));
        for experiment in &mut experiments {
            let shares: Vec<f64> =
                energies(experiment).iter().zip(&sizes).map(|(energy, size)| energy / size).collect();
            let strongest = shares.iter().copied().fold(0.0, f64::max);
            experiment.driven =
                (0..shares.len()).filter(|&input| shares[input] > IDLE * IDLE * strongest).collect();
        }
        experiments
    }

    /// An input's energy within a band.
    pub fn energy(&self, input: usize, band: Band) -> f64 {
        let bins = self.pieces.iter().flat_map(|piece| piece.omega.iter().zip(&piece.inputs[input]));
        bins.filter(|(omega, _)| (band.low..=band.high).contains(omega)).map(|(_, bin)| bin.norm_sqr()).sum()
    }
}

fn spectra(record: &Record, band: Band) -> Vec<Spectrum> {
    let spectrum = |piece: &std::ops::Range<usize>| {
        let spacing = TAU / (record.step * piece.len() as f64);
        let bins = ((band.low / spacing).ceil() as usize).max(1)
            ..((band.high / spacing) as usize + 1).min(piece.len() / 2);
        let scale = (2.0 * record.step / piece.len() as f64).sqrt();
        let within = |signal: &Vec<f64>| -> Vec<Complex64> {
            transform(signal[piece.clone()].to_vec())[bins.clone()].iter().map(|bin| bin * scale).collect()
        };
        (!bins.is_empty()).then(|| Spectrum {
            omega: bins.clone().map(|bin| spacing * bin as f64).collect(),
            inputs: record.inputs.iter().map(within).collect(),
            outputs: record.outputs.iter().map(within).collect(),
        })
    };
    record.pieces.iter().filter_map(spectrum).collect()
}

fn energy(signal: &[f64]) -> f64 {
    signal.iter().map(|value| value * value).sum()
}

/// The largest of each input's sizes over the records, and never zero.
fn largest_sizes(sizes: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let largest = sizes.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a.max(b)).collect()).unwrap_or_default();
    largest.into_iter().map(|size| size.max(f64::MIN_POSITIVE)).collect()
}
