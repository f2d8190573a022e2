//! Checks of a file against physics, which catch what its format leaves open or its writer got wrong.

use std::f64::consts::{FRAC_PI_2, TAU};

use nalgebra::{DMatrix, Matrix2, Vector2};
use num_complex::Complex64;
use wavetank_input::format::{number, percent};
use wavetank_plant::hydro::RadiationTable;
use wavetank_plant::sea::{group_velocity, travel, wavenumber};

use super::results::{Bem, Twist};

/// Damping may differ by this factor from what Haskind's relation gives.
const HASKIND_TOLERANCE: f64 = 1.3;
/// An entry may differ from its mirror image by this fraction of the diagonal.
const RECIPROCITY_TOLERANCE: f64 = 0.05;
/// Added mass over the body's own. A thin plate reaches about 50, and a slender spar in heave about 0.02.
const PLAUSIBLE_ADDED_MASS: (f64, f64) = (2e-3, 200.0);

/// One mode at one frequency.
#[derive(Clone, Copy)]
struct Wave {
    omega: f64,
    damping: f64,
    force: Complex64,
}

/// A mode's rows that hold numbers, from the longest wave.
fn waves(bem: &Bem, mode: usize) -> Vec<Wave> {
    let forces = bem.excitation.first().into_iter().flat_map(|table| table.column(mode).into_iter());
    let rows = bem.omega.iter().zip(&bem.damping).zip(forces);
    let mut rows: Vec<Wave> = rows
        .map(|((&omega, damping), &force)| Wave { omega, damping: damping[(mode, mode)], force })
        .collect();
    rows.retain(|row| row.omega > 0.0 && (row.omega + row.damping + row.force.norm()).is_finite());
    rows.sort_by(|a, b| a.omega.total_cmp(&b.omega));
    rows
}

/// The heave excitation at zero frequency over the heave stiffness, which should be 1.
pub fn long_wave_ratio(bem: &Bem, body: usize) -> Option<f64> {
    let heave = bem.mode_of(body, Twist::unit(2))?;
    let [first, second] = waves(bem, heave).first_chunk()?.map(|row| (row.omega.powi(2), row.force.norm()));
    let limit = first.1 + (first.1 - second.1) * first.0 / (second.0 - first.0);
    Some(limit / bem.stiffness[(heave, heave)])
        .filter(|ratio| ratio.is_finite() && (limit / first.1 - 1.0).abs() < 0.01)
}

/// A body's heave, unless it is under water, where long waves do not lift it.
fn floating_heave(bem: &Bem, body: usize) -> Option<usize> {
    let size = bem.bodies[body].volume.unwrap_or(0.0).powf(2.0 / 3.0);
    bem.mode_of(body, Twist::unit(2)).filter(|_| bem.waterplane(body).is_none_or(|area| area > 0.01 * size))
}

/// The translation along which waves of this heading travel, with its sign.
fn along_waves(bem: &Bem, body: usize, heading: f64) -> Option<(usize, f64)> {
    let (sine, cosine) = heading.to_radians().sin_cos();
    let (axis, sign) = [(0, cosine), (1, sine)].into_iter().find(|axis| axis.1.abs() > 0.999)?;
    Some((bem.mode_of(body, Twist::unit(axis))?, sign.signum()))
}

/// What the long waves' forces say of the time convention: true for each sign that the phases are reversed.
pub fn reversed_phases(bem: &Bem, heading: f64) -> Vec<bool> {
    let of_body = |body: usize| {
        let heave = floating_heave(bem, body).map(|mode| waves(bem, mode));
        let by_heave = heave.as_ref().and_then(|rows| heave_lags(rows, bem.depth));
        let by_surge = along_waves(bem, body, heading).and_then(|(mode, sign)| {
            // The water's acceleration leads the elevation, and with it the force in heave, by a quarter period.
            let (sine, cosine) = heading.to_radians().sin_cos();
            let along = bem.bodies[body].origin.map_or(0.0, |at| at.x * cosine + at.y * sine);
            let lead = |(index, row): (usize, &Wave)| {
                let lift = heave.as_ref().and_then(|rows| rows.get(index)).map(|row| row.force);
                (row.force * sign / lift.unwrap_or(travel(row.omega, bem.depth, along))).arg()
            };
            let leads: Vec<f64> = waves(bem, mode).iter().enumerate().take(3).map(lead).collect();
            let is_near =
                |angle: f64| leads.len() == 3 && leads.iter().all(|lead| (lead - angle).abs() < 0.35);
            [false, true].into_iter().find(|&reversed| is_near(if reversed { -FRAC_PI_2 } else { FRAC_PI_2 }))
        });
        [by_heave, by_surge]
    };
    (0..bem.bodies.len()).flat_map(of_body).flatten().collect()
}

/// In long waves `Im X` is `+w B` in heave, beyond the phase `-k x` of a body at an unknown `x`.
fn heave_lags(rows: &[Wave], depth: f64) -> Option<bool> {
    let lead = |row: &Wave| row.omega * row.damping / row.force.norm();
    let (mut phase, mut last) = (0.0, Complex64::ONE);
    let mut samples = Vec::new();
    for row in rows.iter().take_while(|row| lead(row).abs() < 0.35) {
        (phase, last) = (phase + (row.force / last).arg(), row.force);
        samples.push((Vector2::new(wavenumber(row.omega, depth), lead(row).asin()), phase));
    }
    let gram: Matrix2<f64> = samples.iter().map(|(terms, _)| terms * terms.transpose()).sum();
    let fit = gram.try_inverse()? * samples.iter().map(|(terms, phase)| terms * *phase).sum::<Vector2<f64>>();
    let misfit: f64 = samples.iter().map(|(terms, phase)| (terms.dot(&fit) - phase).powi(2)).sum();
    // The part of the lead that no position could mimic.
    let distinct = gram.m22 - gram.m12 * gram.m12 / gram.m11;
    let is_clear = samples.len() >= 4 && distinct > 1e-4 && misfit < 0.1 * distinct;
    (is_clear && (0.5..1.7).contains(&fit.y.abs())).then_some(fit.y < 0.0)
}

/// The damping over what Haskind's relation gives, from the longest waves that a mode radiates noticeably
/// to near its peak.
///
/// In long waves every body is a source in heave and a dipole in surge, so the mean square of its force over all
/// headings is `spread` times that of this one.
fn haskind_ratios(bem: &Bem, rows: &[Wave], spread: f64) -> Vec<f64> {
    let peak = rows.windows(2).map(|pair| pair[0].damping.min(pair[1].damping)).fold(0.0, f64::max);
    let ratio = |row: &Wave| {
        let flux = 4.0 * bem.density * bem.gravity * group_velocity(row.omega, bem.depth);
        row.damping * flux / (spread * wavenumber(row.omega, bem.depth) * row.force.norm_sqr())
    };
    let rising =
        rows.iter().take_while(|row| row.damping < 0.6 * peak).filter(|row| row.damping > 0.01 * peak);
    rising.map(ratio).filter(|ratio| ratio.is_finite()).collect()
}

/// The modes that Haskind's relation can be checked on, with their `spread`.
fn haskind_modes(bem: &Bem, body: usize, heading: f64) -> impl Iterator<Item = (usize, f64)> {
    let surge = along_waves(bem, body, heading).map(|(mode, _)| (mode, 0.5));
    floating_heave(bem, body).map(|mode| (mode, 1.0)).into_iter().chain(surge)
}

/// A warning for each of a body's modes whose damping and wave force break Haskind's relation.
pub fn haskind(bem: &Bem, body: usize) -> impl Iterator<Item = String> {
    haskind_modes(bem, body, bem.heading).filter_map(|(mode, spread)| {
        let mut ratios = haskind_ratios(bem, &waves(bem, mode), spread);
        ratios.truncate(5);
        ratios.sort_by(f64::total_cmp);
        let median = *ratios.get(ratios.len() / 2)?;
        (median.ln().abs() > HASKIND_TOLERANCE.ln()).then(|| {
            format!(
                "the damping of `{}` in long waves is {} of what Haskind's relation gives from its wave force; check \
                 the mesh, the depth and the units",
                bem.label(mode),
                percent(median)
            )
        })
    })
}

/// What the numbers that were read as frequencies or periods really are, if physics shows that they are not those.
pub fn mistaken_frequencies(bem: &Bem) -> Option<&'static str> {
    type Change = fn(f64) -> f64;
    let changes: [(&str, Change); 4] = [
        ("periods and frequencies in rad/s are confused", |omega| TAU / omega),
        ("periods and frequencies in Hz are confused", |omega| TAU * TAU / omega),
        ("frequencies in Hz are taken for rad/s", |omega| TAU * omega),
        ("frequencies in rad/s are taken for Hz", |omega| omega / TAU),
    ];
    let (mode, spread) =
        (0..bem.bodies.len()).flat_map(|body| haskind_modes(bem, body, bem.heading)).next()?;
    let rows = waves(bem, mode);
    // In a wrong unit the ratio is far off, or changes steeply, and may pass through 1 by chance.
    let agrees = |rows: &[Wave]| {
        let ratios = haskind_ratios(bem, rows, spread);
        let near = ratios.iter().filter(|ratio| ratio.ln().abs() < HASKIND_TOLERANCE.ln()).count();
        near >= 3 && 5 * near >= 4 * ratios.len()
    };
    if agrees(&rows) {
        return None;
    }
    // Some formats store the damping over the frequency.
    let holds = |change: Change, power: i32| {
        let changed = |row: &Wave| {
            let omega = change(row.omega);
            Wave { omega, damping: row.damping * (omega / row.omega).powi(power), ..*row }
        };
        let mut rows: Vec<Wave> = rows.iter().map(changed).collect();
        rows.sort_by(|a, b| a.omega.total_cmp(&b.omega));
        agrees(&rows)
    };
    let by_haskind = changes.iter().find(|(_, change)| holds(*change, 0) || holds(*change, 1));
    // The longest wave lifts a body with its stiffness in heave; the shortest does not.
    let is_buoyancy = |row: &Wave| (row.force / bem.stiffness[(mode, mode)] - 1.0).norm() < 0.1;
    let is_upside_down = spread == 1.0 && is_buoyancy(rows.last()?) && !is_buoyancy(rows.first()?);
    by_haskind.map(|change| change.0).or(is_upside_down.then_some("periods and frequencies are confused"))
}

/// A warning if the added mass of a body's translations is out of all proportion to its `mass`.
pub fn added_mass(bem: &Bem, body: usize, mass: f64) -> Option<String> {
    let median = |mode: usize| {
        let all = bem.added_mass.iter().map(|matrix| matrix[(mode, mode)]);
        let mut values: Vec<f64> = all.filter(|value| value.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        Some((mode, *values.get(values.len() / 2)?))
    };
    let medians: Vec<(usize, f64)> =
        (0..3).filter_map(|axis| median(bem.mode_of(body, Twist::unit(axis))?)).collect();
    let largest = medians.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let negative = medians.iter().find(|(_, value)| *value < -0.1 * mass);
    let (mode, value) = negative.unwrap_or(largest);
    (!(PLAUSIBLE_ADDED_MASS.0..PLAUSIBLE_ADDED_MASS.1).contains(&(value / mass))).then(|| {
        format!(
            "the added mass of `{}`, {} kg, is absurd for a body of {} kg; check the units, the scaling and the mesh",
            bem.label(*mode),
            number(*value),
            number(mass)
        )
    })
}

/// A warning that names the pair of coordinates whose forces on one another differ the most, if they do.
pub fn reciprocity(table: &RadiationTable, mass: &DMatrix<f64>, names: &[&str]) -> Option<String> {
    let asymmetry = |(i, j): (usize, usize)| {
        let of_row = |row: usize| {
            let at = |i, j| {
                Complex64::new(table.damping[row][(i, j)] / table.omega[row], table.added_mass[row][(i, j)])
            };
            // A coordinate that moves no water has only rounding to compare with.
            let size = |k| at(k, k).norm() + 0.05 * mass[(k, k)];
            (at(i, j) - at(j, i)).norm() / (size(i) * size(j)).sqrt()
        };
        let mut rows: Vec<f64> = (0..table.omega.len()).map(of_row).collect();
        rows.sort_by(f64::total_cmp);
        Some((*rows.get(rows.len() * 3 / 4)?, i, j))
    };
    let pairs = (0..names.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    let (share, i, j) = pairs.filter_map(asymmetry).max_by(|a, b| a.0.total_cmp(&b.0))?;
    (share > RECIPROCITY_TOLERANCE).then(|| {
        format!(
            "the table breaks reciprocity: the radiation forces of `{}` and `{}` on one another differ by {} of the \
             diagonal terms, and the model takes their mean; the mesh may be too coarse",
            names[i],
            names[j],
            percent(share)
        )
    })
}
