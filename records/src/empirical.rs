//! Frequency responses straight from the data, by the local polynomial method (Schoukens et al., 2009).
//!
//! Around each frequency the response is taken as a parabola, and what leaks from the record's ends as a
//! line. Fitting both to the nearby bins needs no window, and what is left over is the noise.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::least_squares::{Basis, parts};

use crate::spectra::{Experiment, Spectrum};

const RESPONSE_TERMS: usize = 3;
const LEAKAGE_TERMS: usize = 2;
/// The bins beyond the number of unknowns, from which the noise is estimated.
const SPARE_BINS: usize = 6;
/// The half-widths to try, as shares of the frequency.
const WIDTHS: [f64; 10] = [0.05, 0.065, 0.08, 0.1, 0.13, 0.17, 0.22, 0.3, 0.4, 0.5];
/// An estimate counts if its standard deviation is within this share of it.
const RELIABLE: f64 = 0.1;

/// What one record says at one frequency.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// Outputs x driven inputs.
    pub response: DMatrix<Complex64>,
    /// The standard deviation of each entry.
    pub deviation: DMatrix<f64>,
    /// For each output, the share of its power that is not noise.
    pub coherence: Vec<f64>,
}

impl Estimate {
    /// Whether the response to each input stands well clear of the noise.
    pub fn is_reliable(&self) -> bool {
        let mut columns = self.deviation.column_iter().zip(self.response.column_iter());
        columns.all(|(deviation, response)| deviation.norm() < RELIABLE * response.norm())
    }
}

/// One record's empirical transfer function.
#[derive(Clone, Debug)]
pub struct Empirical {
    /// The input of each column.
    pub driven: Vec<usize>,
    /// At each frequency of the grid, unless the record is too short for it.
    pub estimates: Vec<Option<Estimate>>,
}

impl Empirical {
    /// The response of each output to each driven input.
    pub fn new(experiment: &Experiment, grid: &[f64]) -> Self {
        let estimates = grid.iter().map(|&omega| estimate(experiment, omega)).collect();
        Self { driven: experiment.driven.clone(), estimates }
    }

    /// The estimate at a point of the grid, if it is reliable.
    pub fn reliable(&self, point: usize) -> Option<&Estimate> {
        self.estimates[point].as_ref().filter(|estimate| estimate.is_reliable())
    }

    /// The column of an input, if it is driven.
    pub fn column(&self, input: usize) -> Option<usize> {
        self.driven.iter().position(|&driven| driven == input)
    }
}

/// The mean of the records' reliable estimates of one entry at one point of the grid.
pub fn average(all: &[Empirical], point: usize, output: usize, input: usize) -> Option<Complex64> {
    let entry = |record: &Empirical| Some(record.reliable(point)?.response[(output, record.column(input)?)]);
    let entries: Vec<Complex64> = all.iter().filter_map(entry).collect();
    (!entries.is_empty()).then(|| entries.iter().sum::<Complex64>() / entries.len() as f64)
}

fn estimate(experiment: &Experiment, omega: f64) -> Option<Estimate> {
    let driven = &experiment.driven;
    driven.first()?;
    let (width, near) = WIDTHS.into_iter().find_map(|share| {
        let within = |piece: &Spectrum| {
            let edge = |sign: f64| piece.omega.partition_point(|&bin| bin < omega * (1.0 + sign * share));
            edge(-1.0)..edge(1.0)
        };
        let mut near: Vec<_> = experiment.pieces.iter().map(|piece| (piece, within(piece))).collect();
        near.retain(|(_, bins)| bins.len() > LEAKAGE_TERMS);
        let equations: usize = near.iter().map(|(_, bins)| bins.len() - LEAKAGE_TERMS).sum();
        (equations >= RESPONSE_TERMS * driven.len() + SPARE_BINS).then_some((share * omega, near))
    })?;
    let bins = || {
        (near.iter().enumerate())
            .flat_map(|(index, (piece, bins))| bins.clone().map(move |bin| (index, *piece, bin)))
    };
    // Each complex unknown is two real ones.
    let mut columns = Vec::new();
    let mut add = |terms: usize, factor: &dyn Fn(usize, &Spectrum, usize) -> Complex64| {
        for (power, unit) in
            (0..terms as i32).flat_map(|power| [(power, Complex64::ONE), (power, Complex64::I)])
        {
            columns.push(parts(bins().map(|(index, piece, bin)| {
                factor(index, piece, bin) * unit * ((piece.omega[bin] - omega) / width).powi(power)
            })));
        }
    };
    (0..near.len()).for_each(|piece| add(LEAKAGE_TERMS, &|index, _, _| f64::from(index == piece).into()));
    driven.iter().for_each(|&input| add(RESPONSE_TERMS, &|_, piece, bin| piece.inputs[input][bin]));
    let place = |column: usize| 2 * (LEAKAGE_TERMS * near.len() + RESPONSE_TERMS * column);
    let basis = Basis::new(columns);

    let outputs = near[0].0.outputs.len();
    let mut estimate = Estimate {
        response: DMatrix::zeros(outputs, driven.len()),
        deviation: DMatrix::zeros(outputs, driven.len()),
        coherence: Vec::new(),
    };
    for output in 0..outputs {
        let mut left = parts(bins().map(|(_, piece, bin)| piece.outputs[output][bin]));
        let power = left.norm_squared() / left.len() as f64;
        let found = basis.solve(&mut left);
        let noise = left.norm_squared() / (left.len() - basis.vectors.len()) as f64;
        estimate.coherence.push(if power > noise { 1.0 - noise / power } else { 0.0 });
        for column in 0..driven.len() {
            let at = place(column);
            estimate.response[(output, column)] = Complex64::new(found[at], found[at + 1]);
            estimate.deviation[(output, column)] = (2.0 * noise * basis.variance(at)).sqrt();
        }
    }
    Some(estimate)
}
