//! Repairs a table for the fit: cuts off bad high frequencies, and interpolates over irregular ones.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::reduce::Reduced;
use crate::radiation::{DryBody, FitError, RadiationFit, fit_radiation};

/// The table is cut where the fit's response is further off than this at most of the higher frequencies.
const SUSPECT: f64 = 0.03;
/// A wave force is irregular where a row differs from linear interpolation by this fraction.
const ROUGH: f64 = 0.02;

impl Reduced {
    /// Fits the radiation. High frequencies that no physical model can follow are cut off, and rows at
    /// irregular frequencies are replaced from their neighbours, wave forces included.
    pub fn fit(&mut self) -> Result<RadiationFit, FitError> {
        let body =
            DryBody { mass: self.mass.clone(), damping: &self.mass * 0.0, stiffness: self.stiffness.clone() };
        let mut fit = fit_radiation(&self.radiation, &body)?;
        if let Some(last) = end_of_agreement(&fit, 2.0 * self.middle_of_damping()) {
            let mut shorter = self.clone();
            shorter.keep(0..shorter.radiation.omega.partition_point(|&omega| omega <= last));
            if let Ok(better) = fit_radiation(&shorter.radiation, &body) {
                shorter.warnings.push(format!(
                    "left out above {last:.2} rad/s, where added mass and damping fit no physical model; the mesh or \
                     the solver may not reach so far"
                ));
                (*self, fit) = (shorter, better);
            }
        }
        let fit = fit.usable()?;
        if !fit.limit_is_stated {
            self.radiation.infinite_added_mass = None;
        }
        self.interpolate(&fit.left_out);
        Ok(fit)
    }

    /// The mean frequency of damping, for the coordinate where that is highest.
    fn middle_of_damping(&self) -> f64 {
        let table = &self.radiation;
        let sums = |index: usize| {
            let rows = table.omega.windows(2).zip(&table.damping);
            let strips =
                rows.map(|(pair, damping)| (pair[0], damping[(index, index)].abs() * (pair[1] - pair[0])));
            strips.fold((0.0, 0.0), |(area, moment), (omega, strip)| (area + strip, moment + strip * omega))
        };
        let sums: Vec<(f64, f64)> = (0..self.mass.nrows()).map(sums).collect();
        let faint = 1e-6 * sums.iter().map(|sum| sum.0).fold(0.0, f64::max);
        sums.iter().filter(|sum| sum.0 > faint).map(|sum| sum.1 / sum.0).fold(table.omega[0], f64::max)
    }

    fn keep(&mut self, rows: Range<usize>) {
        let table = &mut self.radiation;
        table.omega = table.omega[rows.clone()].to_vec();
        table.added_mass = table.added_mass[rows.clone()].to_vec();
        table.damping = table.damping[rows.clone()].to_vec();
        self.excitation
            .iter_mut()
            .for_each(|forces| *forces = forces.rows(rows.start, rows.len()).into_owned());
    }

    /// Replaces each run of irregular rows by a curve through the valid ones on either side.
    fn interpolate(&mut self, irregular: &[f64]) {
        let is_valid = |omega: &f64| !irregular.contains(omega);
        let omega = &self.radiation.omega;
        let Some((first, last)) = omega.iter().position(is_valid).zip(omega.iter().rposition(is_valid))
        else {
            return;
        };
        self.keep(first..last + 1);
        let table = &mut self.radiation;
        let valid: Vec<usize> = (0..table.omega.len()).filter(|&row| is_valid(&table.omega[row])).collect();
        for (index, pair) in valid.windows(2).enumerate() {
            // A wide gap takes many neighbours, or their rounding would swing the curve.
            let side = ((pair[1] - pair[0]) / 4).max(2);
            let near = &valid[(index + 1).saturating_sub(side)..(index + 1 + side).min(valid.len())];
            let gap = pair[0] + 1..pair[1];
            for row in gap.clone() {
                let shares = weights(&table.omega, near, row);
                for matrices in [&mut table.added_mass, &mut table.damping] {
                    let terms = near.iter().zip(&shares).map(|(&other, &share)| &matrices[other] * share);
                    matrices[row] = terms.fold(&matrices[row] * 0.0, |sum, term| sum + term);
                }
            }
            for forces in self.excitation.iter_mut().filter(|_| !gap.is_empty()) {
                for column in forces.as_mut_slice().chunks_mut(table.omega.len()) {
                    interpolate_force(&table.omega, near, gap.clone(), column);
                }
            }
        }
    }
}

/// The frequency above `lowest` beyond which the rows that the fit misses most outnumber those that it matches.
fn end_of_agreement(fit: &RadiationFit, lowest: f64) -> Option<f64> {
    let (mut excess, mut best) = (0, (4, None));
    for pair in fit.error.rows.windows(2).rev().take_while(|pair| pair[0].omega > lowest) {
        excess += if pair[1].error > SUSPECT { 1 } else { -1 };
        if excess > best.0 {
            best = (excess, Some(pair[0].omega));
        }
    }
    best.1
}

/// Interpolates a wave force over a gap, unless it is already smooth there.
fn interpolate_force(omega: &[f64], near: &[usize], gap: Range<usize>, force: &mut [Complex64]) {
    // Away from the origin the phase turns with the wavenumber, faster than any cubic could follow.
    let (mut turned, mut span) = (0.0, f64::MIN_POSITIVE);
    for pair in near.windows(2).filter(|pair| pair[1] == pair[0] + 1) {
        turned += (force[pair[1]] * force[pair[0]].conj()).arg();
        span += omega[pair[1]].powi(2) - omega[pair[0]].powi(2);
    }
    let travel = |row: usize| Complex64::cis(turned / span * omega[row].powi(2));
    let steady = |row: usize| force[row] / travel(row);
    let bend = |row: usize| {
        let share = (omega[row] - omega[row - 1]) / (omega[row + 1] - omega[row - 1]);
        (steady(row) - steady(row - 1) * (1.0 - share) - steady(row + 1) * share).norm()
    };
    let size = force[gap.start - 1].norm().max(force[gap.end].norm());
    if gap.clone().any(|row| bend(row) > ROUGH * size) {
        let fill = |row: usize| {
            let terms =
                near.iter().zip(weights(omega, near, row)).map(|(&other, share)| steady(other) * share);
            terms.sum::<Complex64>() * travel(row)
        };
        let filled: Vec<Complex64> = gap.clone().map(fill).collect();
        force[gap].copy_from_slice(&filled);
    }
}

/// Each near row's share in the value at `row` of the least-squares cubic through them.
fn weights(omega: &[f64], near: &[usize], row: usize) -> Vec<f64> {
    let (span, terms) = (omega[near[near.len() - 1]] - omega[near[0]], near.len().min(4));
    let powers = DMatrix::from_fn(near.len(), terms, |point, power| {
        ((omega[near[point]] - omega[row]) / span).powi(power as i32)
    });
    let constant = DVector::from_fn(terms, |power, _| f64::from(power == 0));
    match powers.tr_mul(&powers).lu().solve(&constant) {
        Some(solution) => (powers * solution).as_slice().to_vec(),
        None => vec![1.0 / near.len() as f64; near.len()],
    }
}
