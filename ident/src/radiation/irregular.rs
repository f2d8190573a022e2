//! Irregular frequencies that spread over several rows.
//!
//! There a boundary-element code's equations are singular, so its results pass close to a pole that the
//! body does not have. A true resonance is causal, and broad enough for the rows to follow it.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

/// Rows on each side of the sharpest one that the pole is fitted to.
const SIDE: usize = 4;
/// A row must stand this share of the peak damping off the line between its neighbours.
const BEND: f64 = 0.02;
/// The pole must explain all but this share of the disturbance.
const MISFIT: f64 = 0.25;
/// A causal pole is irregular only with a damping ratio below this.
const SHARP: f64 = 0.005;
/// Rows are affected where the pole adds more than this share of the peak damping.
const AFFECTED: f64 = 0.01;
/// But no further from it than this share of its frequency.
const FURTHEST: f64 = 0.2;

/// The frequencies that such poles affect, given one coordinate's impedance over its peak damping.
pub fn affected(omega: &[f64], impedance: &[Complex64]) -> Vec<f64> {
    let bend = |row: usize| {
        let share = (omega[row] - omega[row - 1]) / (omega[row + 1] - omega[row - 1]);
        (impedance[row] - impedance[row - 1] * (1.0 - share) - impedance[row + 1] * share).norm()
    };
    let (mut centres, mut all) = (Vec::new(), Vec::new());
    for row in SIDE..omega.len().saturating_sub(SIDE) {
        if bend(row) <= BEND || (row + 1 - SIDE..row + SIDE).any(|other| bend(other) > bend(row)) {
            continue;
        }
        let window = row - SIDE..=row + SIDE;
        let Some((pole, residue)) = fit_pole(&omega[window.clone()], &impedance[window]) else { continue };
        let spacing = 0.5 * (omega[row + 1] - omega[row - 1]);
        let is_near = (pole.re - omega[row]).abs() < 2.0 * spacing;
        if is_near && (-0.05 * pole.re..(SHARP * pole.re).min(2.0 * spacing)).contains(&pole.im) {
            let reach = (residue / AFFECTED).min(FURTHEST * pole.re);
            centres.push(omega[row]);
            all.extend(omega.iter().filter(|&&other| other == omega[row] || (other - pole.re).abs() < reach));
        }
    }
    // With so little left, the rows between the poles are better than none.
    if all.len() > omega.len() * 2 / 3 { centres } else { all }
}

/// The pole and the size of the residue of `line + residue / (omega - pole)`, if that matches the values.
fn fit_pole(omega: &[f64], values: &[Complex64]) -> Option<(Complex64, f64)> {
    let (centre, unit) = (omega[SIDE], 0.5 * (omega[2 * SIDE] - omega[0]));
    let x = |row: usize| (omega[row] - centre) / unit;
    let y = |row: usize| values[row] - values[SIDE];
    // y (x - pole) is a quadratic, which is linear in the unknowns.
    let term = |row: usize, term: usize| if term == 3 { y(row) } else { x(row).powi(term as i32).into() };
    let terms = DMatrix::from_fn(omega.len(), 4, term);
    let target = DVector::from_fn(omega.len(), |row, _| y(row) * x(row));
    let solution = terms.ad_mul(&terms).lu().solve(&terms.ad_mul(&target))?;
    let (pole, quadratic) =
        (solution[3], |at: Complex64| solution[0] + at * (solution[1] + at * solution[2]));
    let residue = quadratic(pole).norm();
    let (mut misfit, mut size) = (0.0, 0.0);
    for row in 0..omega.len() {
        let distance = x(row) - pole;
        misfit += (quadratic(x(row).into()) / distance - y(row)).norm_sqr();
        size += residue * residue / distance.norm_sqr();
    }
    (misfit < MISFIT * MISFIT * size).then_some((centre + pole * unit, residue * unit))
}
