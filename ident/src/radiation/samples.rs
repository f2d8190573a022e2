//! The samples to fit: non-dimensional, and weighted by their effect on the motion.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::linalg::complex;

use super::screen::{Row, Screened};
use crate::blocks::{connected, map_eigenvalues};

/// Coordinates whose cross term is below this fraction of their own are fitted apart.
const UNCOUPLED: f64 = 0.01;
/// Longer tables are thinned to about this many rows for the search.
const MOST_SAMPLES: usize = 200;

/// The radiation impedance at one frequency.
pub struct Sample {
    pub omega: f64,
    pub weight: f64,
    pub value: DMatrix<Complex64>,
}

/// The radiating coordinates' impedance, mixed and scaled so that every motion has a size near one.
///
/// Scaling each coordinate would not do. In a hinged body the motion that resonates is a small
/// difference between large entries, and must be fitted as well as they are.
pub struct Scaled {
    /// The unit of frequency, in rad/s: the middle of the damping's band.
    pub omega: f64,
    /// The impedance is `from_scaled * value * from_scaled'`.
    pub from_scaled: DMatrix<f64>,
    to_scaled: DMatrix<Complex64>,
    samples: Vec<Sample>,
}

impl Scaled {
    pub fn new(table: &Screened, infinite_added_mass: &DMatrix<f64>) -> Self {
        let rows = &table.rows;
        let widths: Vec<f64> = (0..rows.len())
            .map(|index| rows[(index + 1).min(rows.len() - 1)].omega - rows[index.saturating_sub(1)].omega)
            .collect();
        let omega = central_frequency(table, &widths);
        let mut weights: Vec<f64> = (rows.iter().zip(&widths))
            .map(|(row, width)| width.sqrt() * importance(row.omega / omega))
            .collect();
        let total = weights.iter().map(|weight| weight * weight).sum::<f64>().sqrt();
        weights.iter_mut().for_each(|weight| *weight /= total);

        let (to_scaled, from_scaled) = whitening(table, &weights);
        let to_scaled = complex(&to_scaled);
        let samples = (rows.iter().zip(weights))
            .map(|(row, weight)| {
                let reactance = (&row.added_mass - infinite_added_mass) * row.omega;
                let impedance = row.damping.zip_map(&reactance, Complex64::new);
                Sample {
                    omega: row.omega / omega,
                    weight,
                    value: &to_scaled * impedance * to_scaled.transpose(),
                }
            })
            .collect();
        Self { omega, from_scaled, to_scaled, samples }
    }

    /// Sets of scaled coordinates that do not act on one another, as symmetry makes heave and surge.
    pub fn coupled_groups(&self) -> Vec<Vec<usize>> {
        let size = self.to_scaled.nrows();
        let power = self.samples.iter().fold(DMatrix::<f64>::zeros(size, size), |sum, sample| {
            sum + sample.value.map(|entry| (entry * sample.weight).norm_sqr())
        });
        let coupled =
            |i: usize, j: usize| power[(i, j)] > UNCOUPLED.powi(2) * (power[(i, i)] * power[(j, j)]).sqrt();
        connected(size, coupled)
    }

    /// The samples of one group.
    pub fn samples_of(&self, group: &[usize]) -> Vec<Sample> {
        let chunks = self.samples.chunks(self.samples.len().div_ceil(MOST_SAMPLES));
        chunks
            .map(|chunk| {
                let kept = &chunk[chunk.len() / 2];
                Sample {
                    omega: kept.omega,
                    weight: chunk.iter().map(|sample| sample.weight.powi(2)).sum::<f64>().sqrt(),
                    value: kept.value.select_rows(group).select_columns(group),
                }
            })
            .collect()
    }
}

/// How much an error in the impedance matters, at a multiple of the central frequency.
///
/// Above the damping's band inertia takes over and waves no longer push, so it matters ever less.
fn importance(omega: f64) -> f64 {
    omega.hypot(0.5).powf(-1.5)
}

/// The geometric mean of frequency, weighted by each coordinate's damping.
fn central_frequency(table: &Screened, widths: &[f64]) -> f64 {
    let centre = |&coordinate: &usize| {
        let (mut moment, mut area) = (0.0, f64::MIN_POSITIVE);
        for (row, width) in table.rows.iter().zip(widths) {
            let strip = row.damping[(coordinate, coordinate)].abs() * width / row.omega;
            moment += strip * row.omega.ln();
            area += strip;
        }
        moment / area
    };
    let sum: f64 = table.radiating.iter().map(centre).sum();
    (sum / table.radiating.len().max(1) as f64).exp()
}

/// The map that takes the typical size of the impedance to the identity, and the map back.
fn whitening(table: &Screened, weights: &[f64]) -> (DMatrix<f64>, DMatrix<f64>) {
    let size = table.rows[0].damping.nrows();
    let select = DMatrix::<f64>::identity(size, size).select_rows(&table.radiating);
    let count = select.nrows();
    if count == 0 {
        return (select.clone(), select.transpose());
    }
    let mean = |of: &dyn Fn(&Row) -> DMatrix<f64>| {
        let terms = table.rows.iter().zip(weights);
        terms.fold(DMatrix::zeros(count, count), |sum, (row, weight)| sum + of(row) * weight.powi(2))
    };
    let scale = mean(&|row| &select * row.damping.abs() * select.transpose()).diagonal();
    let scale = scale.map(|damping| damping.max(1e-200).sqrt());
    let shrink = DMatrix::from_diagonal(&scale.map(f64::recip)) * &select;
    // A motion that hardly radiates is ruled by its inertia, so it needs less relative accuracy.
    let magnitude = |matrix: &DMatrix<f64>| map_eigenvalues(&shrink * matrix * shrink.transpose(), f64::abs);
    let typical = mean(&|row| magnitude(&row.damping) + magnitude(&row.added_mass) * (0.1 * row.omega));
    // The floor keeps coordinates that merely repeat one another from magnifying rounding.
    let root = |value: f64| (value.max(0.0) + 1e-3).sqrt();
    let grow = select.transpose() * DMatrix::from_diagonal(&scale);
    (
        map_eigenvalues(typical.clone(), |value| root(value).recip()) * &shrink,
        grow * map_eigenvalues(typical, root),
    )
}
