//! Checks a table, and sets aside what a boundary-element code got wrong.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_input::format::number;
use wavetank_plant::hydro::RadiationTable;

use super::{irregular, kramers_kronig};

const FEWEST_ROWS: usize = 5;
/// Larger entries would overflow when squared.
const LARGEST_ENTRY: f64 = 1e100;
/// Damping below this fraction of a coordinate's inertial force is rounding, as in a sphere's yaw.
const NEGLIGIBLE: f64 = 1e-6;
/// A coordinate that radiates less than this fraction is ruled by its inertia, so its faults are measured by that.
const WEAK: f64 = 0.02;
/// A jump or a negative damping matters above this fraction of the peak damping.
const SPIKE_HEIGHT: f64 = 0.1;
/// A spike stands this many times further from its neighbours than they do from each other.
const SPIKE_SHARPNESS: f64 = 4.0;
/// A table is cut short if its last damping is above this fraction of the peak.
const CUT_SHORT: f64 = 0.3;

/// Why a table cannot be fitted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum FitError {
    /// There is too little to fit.
    #[error("the table has {rows} usable frequencies, and a radiation fit needs at least {needed}")]
    TooFewRows {
        /// Rows, not counting those left out.
        rows: usize,
        /// The least that will do.
        needed: usize,
    },
    /// The matrices differ in size or number.
    #[error("added mass and damping must be square matrices of one size, one of each for every frequency")]
    Shape,
    /// A frequency is out of order, or not a positive number.
    #[error("frequencies must be positive, finite and rising, but row {row} has {omega} rad/s")]
    Frequency {
        /// Counted from 1.
        row: usize,
        /// The offending value.
        omega: f64,
    },
    /// An entry is NaN, infinite or absurdly large.
    #[error("the {quantity} at {omega} rad/s is not a finite number")]
    NotFinite {
        /// "added mass" or "damping".
        quantity: &'static str,
        /// The row's frequency.
        omega: f64,
    },
    /// The best model is too far from the table.
    #[error("the radiation fit cannot be used: {0}")]
    Unusable(String),
}

/// One frequency, made symmetric as reciprocity demands.
pub struct Row {
    pub omega: f64,
    pub added_mass: DMatrix<f64>,
    pub damping: DMatrix<f64>,
}

/// The part of a table that is worth fitting.
pub struct Screened {
    pub rows: Vec<Row>,
    /// The coordinates that make waves.
    pub radiating: Vec<usize>,
    /// The infinite-frequency added mass, if the table states one that agrees with its rows.
    pub limit: Option<DMatrix<f64>>,
    pub left_out: Vec<f64>,
    pub warnings: Vec<String>,
}

impl Screened {
    pub fn new(table: &RadiationTable, mass: &DMatrix<f64>) -> Result<Self, FitError> {
        validate(table, mass.nrows())?;
        let mut rows: Vec<Row> = (0..table.omega.len())
            .map(|index| Row {
                omega: table.omega[index],
                added_mass: table.added_mass[index].symmetric_part(),
                damping: table.damping[index].symmetric_part(),
            })
            .collect();
        let size = table.damping[0].nrows();
        let peaks: Vec<f64> = (0..size).map(|coordinate| typical_peak(&rows, coordinate)).collect();
        let inertia: Vec<f64> =
            (0..size).map(|index| mass[(index, index)] + median_added_mass(&rows, index)).collect();
        let relative =
            |row: &Row| (0..size).map(|index| row.damping[(index, index)] / inertia[index]).sum::<f64>();
        let loudest = rows.iter().max_by(|a, b| (relative(a) / a.omega).total_cmp(&(relative(b) / b.omega)));
        let centre = loudest.map_or(1.0, |row| row.omega);
        let inertial = |index: usize| centre * inertia[index];
        let radiating: Vec<usize> =
            (0..size).filter(|&index| peaks[index] > NEGLIGIBLE * inertial(index)).collect();

        let mut warnings = Vec::new();
        let spikes: Vec<f64> = radiating
            .iter()
            .flat_map(|&index| spikes(&rows, index, peaks[index].max(WEAK * inertial(index))))
            .collect();
        let marked: Vec<(f64, bool)> =
            rows.iter().map(|row| (row.omega, spikes.contains(&row.omega))).collect();
        let left_out: Vec<f64> =
            rows.extract_if(.., |row| spikes.contains(&row.omega)).map(|row| row.omega).collect();
        if !left_out.is_empty() {
            warnings.push(format!(
                "left out of the radiation fit as irregular frequencies (a spike, or negative \
                 damping): {}",
                listed(&marked)
            ));
        }
        require_rows(rows.len())?;
        let strong = radiating.iter().copied().filter(|&index| peaks[index] > 0.1 * WEAK * inertial(index));
        warnings.extend(cut_short(&rows, &strong.collect::<Vec<_>>()));
        let mut limit = table.infinite_added_mass.as_ref().map(DMatrix::symmetric_part);
        if let Some(warning) = limit.as_ref().and_then(|limit| wrong_limit(table, &rows, mass, limit)) {
            warnings.push(warning);
            limit = None;
        }
        Ok(Self { rows, radiating, limit, left_out, warnings })
    }
}

fn median_added_mass(rows: &[Row], coordinate: usize) -> f64 {
    let mut sizes: Vec<f64> = rows.iter().map(|row| row.added_mass[(coordinate, coordinate)].abs()).collect();
    sizes.sort_by(f64::total_cmp);
    sizes[sizes.len() / 2]
}

/// A warning if some coordinate's infinite-frequency added mass disagrees with its rows.
fn wrong_limit(
    table: &RadiationTable,
    rows: &[Row],
    mass: &DMatrix<f64>,
    limit: &DMatrix<f64>,
) -> Option<String> {
    let omega: Vec<f64> = rows.iter().map(|row| row.omega).collect();
    (0..limit.nrows()).find_map(|index| {
        let entry = (index, index);
        let (added_mass, damping): (Vec<f64>, Vec<f64>) =
            rows.iter().map(|row| (row.added_mass[entry], row.damping[entry])).unzip();
        // Rows that were left out may hide a true resonance, as in a gap between bodies, which lowers the limit.
        let left_out = table.omega.iter().zip(&table.added_mass).filter(|row| omega.binary_search_by(|kept| kept.total_cmp(row.0)).is_err());
        let swing = left_out.map(|row| (row.1[entry] - added_mass[0]).abs()).fold(0.0, f64::max);
        let implied = kramers_kronig::disagreement(&omega, &added_mass, &damping, mass[entry], limit[entry])
            .filter(|implied| !(0.0..0.05 * swing).contains(&(implied - limit[entry])))?;
        Some(format!(
            "the infinite-frequency added mass of coordinate {} is {}, which disagrees with the table: its added mass \
             and damping imply about {}; a fitted one is used",
            index + 1,
            number(limit[entry]),
            number(implied)
        ))
    })
}

/// The marked ones among rising frequencies, for a message. Neighbours make a range.
pub fn listed(marked: &[(f64, bool)]) -> String {
    const MOST: usize = 24;
    let written = |row: &(f64, bool)| format!("{:?}", (row.0 * 1e4).round() / 1e4);
    let runs = marked.split(|row| !row.1).filter_map(|run| match run {
        [] => None,
        [row] => Some(written(row)),
        [first, .., last] => Some(format!("{} to {}", written(first), written(last))),
    });
    let runs: Vec<String> = runs.collect();
    let more =
        if runs.len() > MOST { format!(", and {} higher ones", runs.len() - MOST) } else { String::new() };
    format!("{} rad/s{more}", runs[..runs.len().min(MOST)].join(", "))
}

fn require_rows(rows: usize) -> Result<(), FitError> {
    if rows < FEWEST_ROWS {
        return Err(FitError::TooFewRows { rows, needed: FEWEST_ROWS });
    }
    Ok(())
}

fn validate(table: &RadiationTable, size: usize) -> Result<(), FitError> {
    let count = table.omega.len();
    require_rows(count)?;
    if table.added_mass.len() != count || table.damping.len() != count {
        return Err(FitError::Shape);
    }
    let mut previous = 0.0;
    for (index, &omega) in table.omega.iter().enumerate() {
        if !(omega > previous && omega.is_finite()) {
            return Err(FitError::Frequency { row: index + 1, omega });
        }
        previous = omega;
    }
    let check = |quantity, omega, matrix: &DMatrix<f64>| {
        if size == 0 || matrix.shape() != (size, size) {
            Err(FitError::Shape)
        } else if matrix.iter().all(|entry| entry.abs() < LARGEST_ENTRY) {
            Ok(())
        } else {
            Err(FitError::NotFinite { quantity, omega })
        }
    };
    for (index, &omega) in table.omega.iter().enumerate() {
        check("added mass", omega, &table.added_mass[index])?;
        check("damping", omega, &table.damping[index])?;
    }
    let limit = table.infinite_added_mass.as_ref();
    limit.map_or(Ok(()), |matrix| check("added mass", f64::INFINITY, matrix))
}

/// The largest size of a coordinate's damping that two neighbouring rows both reach.
fn typical_peak(rows: &[Row], coordinate: usize) -> f64 {
    let size = |row: &Row| row.damping[(coordinate, coordinate)].abs();
    rows.windows(2).map(|pair| size(&pair[0]).min(size(&pair[1]))).fold(0.0, f64::max)
}

/// The frequencies at which one coordinate's own coefficients cannot be right.
fn spikes(rows: &[Row], coordinate: usize, peak: f64) -> Vec<f64> {
    let entry = (coordinate, coordinate);
    let height = SPIKE_HEIGHT * peak;
    let negative = rows.iter().filter(|row| row.damping[entry] < -height);
    let mut found: Vec<f64> = negative.map(|row| row.omega).collect();
    // This many are not isolated spikes: keep them, so that the fit's error shows the fault.
    if found.len() > rows.len() / 4 {
        found.clear();
    }
    for window in rows.windows(5) {
        let omega = window[2].omega;
        let step = |from: usize, to: usize| {
            let (from, to) = (&window[from], &window[to]);
            let added_mass = to.added_mass[entry] - from.added_mass[entry];
            Complex64::new(to.damping[entry] - from.damping[entry], omega * added_mass).norm()
        };
        let trend = step(0, 1).max(step(1, 3)).max(step(3, 4));
        if step(1, 2).min(step(2, 3)) > height.max(SPIKE_SHARPNESS * trend) {
            found.push(omega);
        }
    }
    let omega: Vec<f64> = rows.iter().map(|row| row.omega).collect();
    let impedance = |row: &Row| Complex64::new(row.damping[entry], row.omega * row.added_mass[entry]) / peak;
    found.extend(irregular::affected(&omega, &rows.iter().map(impedance).collect::<Vec<_>>()));
    found
}

/// A warning if some coordinate's damping has not died away by the last row.
fn cut_short(rows: &[Row], radiating: &[usize]) -> Option<String> {
    let last = rows.last()?;
    let (coordinate, fraction) = radiating
        .iter()
        .filter_map(|&index| {
            let peak = rows.iter().map(|row| row.damping[(index, index)]).fold(0.0, f64::max);
            (peak > 0.0).then(|| (index, last.damping[(index, index)] / peak))
        })
        .max_by(|left, right| left.1.total_cmp(&right.1))?;
    (fraction > CUT_SHORT).then(|| {
        format!(
            "the table ends at {:.2} rad/s, where the damping of coordinate {} is still {:.0}% of \
             its peak; the fit is a guess above that, so compute higher frequencies if you can",
            last.omega,
            coordinate + 1,
            100.0 * fraction
        )
    })
}
