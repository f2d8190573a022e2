//! The body's response by the table, which a radiation model is weighted and judged by.
//!
//! All of it is in modal coordinates of unit inertia, and in multiples of the damping's central frequency.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::hydro::RadiationTable;
use wavetank_plant::linalg::complex;

use crate::blocks::map_eigenvalues;

/// The damping ratio that every motion is given beyond the body's, at a row and at a resonance between rows. Without
/// it the response at a resonance that hardly radiates would depend on digits that no table has.
const EXTRA_DAMPING: (f64, f64) = (2e-4, 2e-3);
/// The table counts as passive where its negative damping changes the response by less than this.
const PASSIVE: f64 = 0.01;

/// A device without the radiation force.
#[derive(Clone, Debug)]
pub struct DryBody {
    /// Without added mass.
    pub mass: DMatrix<f64>,
    /// Viscous.
    pub damping: DMatrix<f64>,
    /// From buoyancy, weight and springs.
    pub stiffness: DMatrix<f64>,
}

/// A row of the table, or a resonance between two rows.
pub struct Point {
    pub omega: f64,
    pub is_resonance: bool,
    /// The table's `B + jw A`.
    pub impedance: DMatrix<Complex64>,
    /// The nearest impedance that is reciprocal and passive.
    pub passive: DMatrix<Complex64>,
    /// The body's admittance with `passive`.
    pub admittance: DMatrix<Complex64>,
    /// How much the table's negative damping changes the response.
    pub activity: f64,
    dry: DMatrix<Complex64>,
}

impl Point {
    pub fn is_passive(&self) -> bool {
        self.activity < PASSIVE
    }

    /// The body's admittance with some radiation impedance.
    pub fn admittance_with(&self, radiation: &DMatrix<Complex64>) -> DMatrix<Complex64> {
        (&self.dry + radiation).try_inverse().unwrap_or_else(|| self.dry.map(|_| f64::NAN.into()))
    }
}

/// The table's rows and the body's resonances, by rising frequency.
pub struct Reference {
    /// The unit of frequency, in rad/s.
    pub unit: f64,
    /// Coordinates x modes.
    pub shapes: DMatrix<f64>,
    /// An impedance in the device's coordinates is `unit * from_modal * modal * from_modal'`.
    pub from_modal: DMatrix<f64>,
    pub points: Vec<Point>,
    /// The infinite-frequency added mass that the table states, if it is to be trusted.
    pub limit: Option<DMatrix<f64>>,
}

impl Reference {
    pub fn new(
        table: &RadiationTable,
        left_out: &[f64],
        limit: Option<&DMatrix<f64>>,
        body: &DryBody,
    ) -> Self {
        let kept: Vec<usize> =
            (0..table.omega.len()).filter(|&row| !left_out.contains(&table.omega[row])).collect();
        let (shapes, from_modal) = modes(table, &kept, body);
        let modal = |matrix: &DMatrix<f64>| shapes.tr_mul(matrix) * &shapes;
        let rows: Vec<Row> = (kept.iter())
            .map(|&row| (table.omega[row], modal(&table.added_mass[row]), modal(&table.damping[row])))
            .collect();
        let unit = central_frequency(&rows);
        let (mass, damping, stiffness) = (modal(&body.mass), modal(&body.damping), modal(&body.stiffness));
        let mut reference =
            Self { unit, limit: limit.map(modal), shapes: shapes.clone(), from_modal, points: Vec::new() };

        let between = resonances(&rows, |row| kept[row + 1] == kept[row] + 1, &mass, &stiffness);
        let all = rows.iter().map(|row| (row, false)).chain(between.iter().map(|row| (row, true)));
        for ((omega, added_mass, radiated), is_resonance) in all {
            let impedance = |real: &DMatrix<f64>, imaginary: DMatrix<f64>| {
                real.zip_map(&imaginary, |re, im| Complex64::new(re, im) / unit)
            };
            let ratio = if is_resonance { EXTRA_DAMPING.1 } else { EXTRA_DAMPING.0 };
            let extra = DMatrix::identity(mass.nrows(), mass.nrows()) * (2.0 * ratio * omega);
            let dissipative = map_eigenvalues(radiated.symmetric_part(), |value| value.max(0.0));
            let mut point = Point {
                omega: omega / unit,
                is_resonance,
                impedance: impedance(radiated, added_mass * *omega),
                passive: impedance(&dissipative, added_mass.symmetric_part() * *omega),
                admittance: DMatrix::zeros(0, 0),
                activity: 0.0,
                dry: impedance(&(&damping + extra), &mass * *omega - &stiffness / *omega),
            };
            point.admittance = point.admittance_with(&point.passive);
            let reciprocal = point.admittance_with(&point.impedance.symmetric_part());
            point.activity = reference.distance(&reciprocal, &point.admittance);
            reference.points.push(point);
        }
        reference.points.sort_by(|left, right| left.omega.total_cmp(&right.omega));
        reference
    }

    /// The relative error of the velocities under a force on one coordinate, in the norm of kinetic energy,
    /// for the coordinate where that is largest.
    pub fn distance(&self, admittance: &DMatrix<Complex64>, exact: &DMatrix<Complex64>) -> f64 {
        let forces = complex(&self.shapes.transpose());
        let (errors, velocities) = ((admittance - exact) * &forces, exact * &forces);
        let ratios = errors.column_iter().zip(velocities.column_iter()).map(|(a, b)| a.norm() / b.norm());
        ratios.map(|ratio| if ratio.is_nan() { f64::INFINITY } else { ratio }).fold(0.0, f64::max)
    }
}

/// Frequency, added mass and damping.
type Row = (f64, DMatrix<f64>, DMatrix<f64>);

/// The body's mode shapes with its low-frequency added mass, and their inverse transposed.
fn modes(table: &RadiationTable, kept: &[usize], body: &DryBody) -> (DMatrix<f64>, DMatrix<f64>) {
    let inertia = (&body.mass + &table.added_mass[kept[0]]).symmetric_part();
    let sizes = inertia.diagonal().map(|entry| entry.abs().max(1e-200).sqrt());
    let shrink = DMatrix::from_diagonal(&sizes.map(f64::recip));
    let root = |power: f64| map_eigenvalues(&shrink * &inertia * &shrink, |x| x.abs().max(1e-9).powf(power));
    let to_unit = &shrink * root(-0.5);
    // A little of the damping separates modes of equal frequency into those that radiate and those that do not.
    let damping = kept.iter().fold(&inertia * 0.0, |sum, &row| sum + &table.damping[row] * table.omega[row]);
    let springs = to_unit.tr_mul(&(&body.stiffness + damping * (1e-3 / kept.len() as f64))) * &to_unit;
    let size = inertia.nrows();
    let eigen = springs.symmetric_part().try_symmetric_eigen(f64::EPSILON, 100 * size);
    let rotation = eigen.map_or(DMatrix::identity(size, size), |eigen| eigen.eigenvectors);
    (to_unit * &rotation, DMatrix::from_diagonal(&sizes) * root(0.5) * rotation)
}

/// The geometric mean of frequency, weighted by the damping.
fn central_frequency(rows: &[Row]) -> f64 {
    let (mut moment, mut area) = (0.0, 0.0);
    for pair in rows.windows(2) {
        let (omega, _, damping) = &pair[1];
        let strip = (damping.trace().max(0.0) + 1e-30) * (omega - pair[0].0) / omega;
        (moment, area) = (moment + strip * omega.ln(), area + strip);
    }
    Some((moment / area).exp()).filter(|centre| centre.is_finite()).unwrap_or(rows[0].0)
}

/// The table at each undamped natural frequency. `has_next` tells whether no row is left out after a row.
fn resonances(
    rows: &[Row],
    has_next: impl Fn(usize) -> bool,
    mass: &DMatrix<f64>,
    stiffness: &DMatrix<f64>,
) -> Vec<Row> {
    let above_resonance = |(omega, added_mass, _): &Row| {
        let dynamic = (stiffness - (mass + added_mass) * (omega * omega)).symmetric_part();
        let eigen = dynamic.try_symmetric_eigen(f64::EPSILON, 100 * mass.nrows());
        eigen.map_or(0, |eigen| eigen.eigenvalues.iter().filter(|&&value| value < 0.0).count())
    };
    let counts: Vec<usize> = rows.iter().map(above_resonance).collect();
    let mut found = Vec::new();
    for row in (0..rows.len() - 1).filter(|&row| has_next(row)) {
        let near = &rows[row.saturating_sub(1).min(rows.len() - 4)..][..4];
        for mode in counts[row]..counts[row + 1] {
            let (mut low, mut high) = (rows[row].0, rows[row + 1].0);
            for _ in 0..16 {
                let middle = low.midpoint(high);
                *(if above_resonance(&cubic(near, middle)) > mode { &mut high } else { &mut low }) = middle;
            }
            found.push(cubic(near, low.midpoint(high)));
        }
    }
    found
}

/// Lagrange interpolation through four rows.
fn cubic(near: &[Row], omega: f64) -> Row {
    let zero = &near[0].1 * 0.0;
    near.iter().fold((omega, zero.clone(), zero), |(_, added_mass, damping), row| {
        let others = near.iter().filter(|other| other.0 != row.0);
        let share: f64 = others.map(|other| (omega - other.0) / (row.0 - other.0)).product();
        (omega, added_mass + &row.1 * share, damping + &row.2 * share)
    })
}
