//! Frequency responses straight from the data, by the local polynomial method (Schoukens et al., 2009).
//!
//! Around each frequency the response is taken as a parabola, and what leaks from the record's ends as a
//! line. Fitting both to the nearby bins needs no window, and what is left over is the noise.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::least_squares::{Basis, parts};

use crate::record::Record;
use crate::spectra::{Band, Experiment, Spectrum};

const RESPONSE_TERMS: usize = 3;
const LEAKAGE_TERMS: usize = 2;
/// The bins beyond the number of unknowns, from which the noise is estimated.
const SPARE_BINS: usize = 6;
/// The half-widths to try, as shares of the frequency.
const WIDTHS: [f64; 10] = [0.05, 0.065, 0.08, 0.1, 0.13, 0.17, 0.22, 0.3, 0.4, 0.5];
/// An estimate counts if its standard deviation is within this share of it.
const RELIABLE: f64 = 0.1;
/// An input excites a frequency if its power there is this share of its peak: a tenth in amplitude. What is found
/// below that is leakage from other frequencies, or the harmonics of a plant that is not linear.
const EXCITED: f64 = 0.01;
/// It must also be this share of the most within a factor of [`LOBES`], which a tone's side lobes are not.
const MAIN_LOBE: f64 = 0.1;
const LOBES: f64 = 1.25;
/// That power is the mean within this share of the frequency, or over the nearest bins.
const NEIGHBOURHOOD: f64 = 0.025;
/// Frequencies further apart than this factor, with nothing between them, belong to different signals.
const APART: f64 = 4.0;

/// What one record says at one frequency.
#[derive(Clone, Debug)]
pub struct Estimate {
    /// Outputs x driven inputs.
    pub response: DMatrix<Complex64>,
    /// The standard deviation of each entry.
    pub deviation: DMatrix<f64>,
    /// For each output, the share of its power that is not noise.
    pub coherence: Vec<f64>,
    /// Whether every driven input has power here.
    pub is_excited: bool,
}

impl Estimate {
    /// Whether the inputs have power here, and the response to each stands well clear of the noise.
    pub fn is_reliable(&self) -> bool {
        let mut columns = self.deviation.column_iter().zip(self.response.column_iter());
        self.is_excited && columns.all(|(deviation, response)| deviation.norm() < RELIABLE * response.norm())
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

    /// As [`Empirical::new`], and reliable only at frequencies that the inputs excite.
    pub fn where_excited(experiment: &Experiment, grid: &[f64]) -> Self {
        let mut empirical = Self::new(experiment, grid);
        for &input in &experiment.driven {
            let powers: Vec<f64> = grid.iter().map(|&omega| power_near(experiment, input, omega)).collect();
            // Drift and hum may be the input's peak, but the output does not follow them.
            let is_followed =
                |point: &usize| empirical.estimates[*point].as_ref().is_some_and(Estimate::is_reliable);
            let peak = (0..grid.len()).filter(is_followed).map(|point| powers[point]).fold(0.0, f64::max);
            for (point, estimate) in empirical.estimates.iter_mut().enumerate() {
                let near = (0..grid.len())
                    .filter(|&other| (1.0 / LOBES..LOBES).contains(&(grid[other] / grid[point])));
                let least =
                    (MAIN_LOBE * near.map(|other| powers[other]).fold(0.0, f64::max)).max(EXCITED * peak);
                estimate.iter_mut().for_each(|estimate| estimate.is_excited &= powers[point] >= least);
            }
        }
        empirical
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

fn power_near(experiment: &Experiment, input: usize, omega: f64) -> f64 {
    let within = |piece: &Spectrum| {
        let spacing = piece.omega.get(1).map_or(f64::INFINITY, |next| next - piece.omega[0]);
        let reach = (NEIGHBOURHOOD * omega).max(1.5 * spacing);
        let [from, to] =
            [omega - reach, omega + reach].map(|edge| piece.omega.partition_point(|&bin| bin < edge));
        piece.inputs[input][from..to].iter().map(|bin| bin.norm_sqr()).sum::<f64>() / (2.0 * reach)
    };
    experiment.pieces.iter().map(within).sum()
}

/// The frequencies that the records' inputs excite and their outputs follow, or `None` if no input changes.
/// If the outputs follow nowhere, it is where the inputs have power.
pub fn excited_band(records: &[&Record]) -> Option<Band> {
    let wide = Band::of_power(records)?;
    let (experiments, grid) = (Experiment::all(records, wide), wide.grid());
    let all: Vec<Empirical> =
        experiments.iter().map(|experiment| Empirical::where_excited(experiment, &grid)).collect();
    let points: Vec<usize> =
        (0..grid.len()).filter(|&point| all.iter().any(|record| record.reliable(point).is_some())).collect();
    let Some(&[first, .., last]) =
        points.chunk_by(|&a, &b| grid[b] < APART * grid[a]).max_by_key(|run| run.len())
    else {
        return Some(wide.limited());
    };
    // The band goes on for as long as there is power, and for one step more, which holds a tone at its end.
    let is_idle = |point: &usize| {
        all.iter().all(|record| record.estimates[*point].as_ref().is_none_or(|estimate| !estimate.is_excited))
    };
    let (low, high) = ((0..first).rfind(is_idle), (last + 1..grid.len()).find(is_idle));
    Some(
        Band { low: low.map_or(wide.low, |low| grid[low]), high: high.map_or(wide.high, |high| grid[high]) }
            .limited(),
    )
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
        is_excited: true,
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
