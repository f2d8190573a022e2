//! Whether a stated infinite-frequency added mass agrees with the rest of its table.

use std::f64::consts::PI;

/// The two may differ by this fraction of the body's inertia with its added mass.
const TOLERANCE: f64 = 0.04;

/// The limit that one coordinate's table implies, if the `stated` one is too far from it.
///
/// By the Kramers-Kronig relation, `A(inf) = A(w) - 2/pi * PV integral of B(v) / (v² - w²) dv` at every `w`.
pub fn disagreement(
    omega: &[f64],
    added_mass: &[f64],
    damping: &[f64],
    mass: f64,
    stated: f64,
) -> Option<f64> {
    let (last, peak) = (omega.len() - 1, damping.iter().copied().fold(0.0, f64::max));
    let estimate = |row: usize| {
        let w = omega[row];
        // Less its value at `w`, the damping makes an integrand without a pole.
        let smooth = |index: usize| {
            let (from, to) = if index == row { (row - 1, row + 1) } else { (row, index) };
            (damping[to] - damping[from]) / (omega[to] - omega[from]) / (omega[index] + w)
        };
        let strips =
            (1..=last).map(|index| (smooth(index - 1) + smooth(index)) * (omega[index] - omega[index - 1]));
        let below_table = (damping[row] / (w * w) + smooth(0)) * omega[0];
        let pole = damping[row] / w * ((omega[last] - w) / (omega[last] + w)).ln();
        added_mass[row] - (strips.sum::<f64>() + below_table + pole) / PI
    };
    let rows = (1..last).filter(|&row| omega[row] < 0.5 * omega[last]).step_by(last.div_ceil(100));
    let mut estimates: Vec<f64> = rows.map(estimate).collect();
    estimates.sort_by(f64::total_cmp);
    let quartile = |which: usize| estimates.get(which * estimates.len() / 4).copied();
    let (median, spread) = (quartile(2)?, quartile(3)? - quartile(1)?);
    // Damping above the table lowers the limit. It is taken to stay below the last row's, or to double if that is
    // near the peak.
    let tail =
        2.0 / PI * damping[last].max(0.0) / omega[last] * if damping[last] > 0.8 * peak { 4.0 } else { 1.2 };
    let slack = TOLERANCE * (mass + median).abs() + 3.0 * spread;
    (stated > median + slack || stated < median - tail - slack).then_some(median - 0.4 * tail)
}
