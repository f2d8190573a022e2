//! Fitting a table that may go wrong at its high end, and at irregular frequencies.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::Reduced;
use crate::{FitError, RadiationFit, fit_radiation};

/// A fit with a larger error than this is tried again without the highest frequencies.
const SUSPECT: f64 = 0.03;
/// They are left out if that takes the error down to this share.
const CURED: f64 = 0.33;
/// Each try keeps this share of the range.
const SHORTER: f64 = 0.75;

impl Reduced {
    /// Fits the radiation. High frequencies that no physical model can follow are cut off, and rows at
    /// irregular frequencies are replaced from their neighbours, wave forces included.
    pub fn fit(&mut self) -> Result<RadiationFit, FitError> {
        let mut fit = fit_radiation(&self.radiation)?;
        let (mut shorter, lowest) = (self.clone(), 2.0 * self.middle_of_damping());
        let mut end = self.radiation.omega[self.radiation.omega.len() - 1];
        while fit.error > SUSPECT && end * SHORTER > lowest {
            end *= SHORTER;
            shorter.keep(0..shorter.radiation.omega.partition_point(|&omega| omega <= end));
            let Ok(better) = fit_radiation(&shorter.radiation) else { break };
            if better.error < CURED * fit.error {
                let (last, error) =
                    (shorter.radiation.omega[shorter.radiation.omega.len() - 1], 100.0 * fit.error);
                shorter.warnings.push(format!(
                    "left out above {last:.2} rad/s, where added mass and damping fit no physical model (with those \
                     rows the fit is {error:.0}% off); the mesh or the solver may not reach so far"
                ));
                (*self, fit) = (shorter.clone(), better);
                break;
            }
        }
        self.bridge(&fit.left_out);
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

    /// Replaces each run of spoilt rows by a curve through the sound ones on either side.
    fn bridge(&mut self, spoilt: &[f64]) {
        let is_sound = |omega: &f64| !spoilt.contains(omega);
        let omega = &self.radiation.omega;
        let Some((first, last)) = omega.iter().position(is_sound).zip(omega.iter().rposition(is_sound))
        else {
            return;
        };
        self.keep(first..last + 1);
        let table = &mut self.radiation;
        let sound: Vec<usize> = (0..table.omega.len()).filter(|&row| is_sound(&table.omega[row])).collect();
        for (index, pair) in sound.windows(2).enumerate() {
            // A wide gap takes many neighbours, or their rounding would swing the curve.
            let side = ((pair[1] - pair[0]) / 4).max(2);
            let near = &sound[(index + 1).saturating_sub(side)..(index + 1 + side).min(sound.len())];
            for row in pair[0] + 1..pair[1] {
                let shares: Vec<(usize, f64)> =
                    near.iter().copied().zip(weights(&table.omega, near, row)).collect();
                for matrices in [&mut table.added_mass, &mut table.damping] {
                    let blank = &matrices[row] * 0.0;
                    matrices[row] =
                        shares.iter().fold(blank, |sum, &(other, share)| sum + &matrices[other] * share);
                }
                for forces in &mut self.excitation {
                    for column in 0..forces.ncols() {
                        forces[(row, column)] =
                            shares.iter().map(|&(other, share)| forces[(other, column)] * share).sum();
                    }
                }
            }
        }
    }
}

/// Each near row's share in the value at `row` of the least-squares cubic through them.
fn weights(omega: &[f64], near: &[usize], row: usize) -> Vec<f64> {
    let (span, terms) = (omega[near[near.len() - 1]] - omega[near[0]], near.len().min(4));
    let powers = DMatrix::from_fn(near.len(), terms, |own, power| {
        ((omega[near[own]] - omega[row]) / span).powi(power as i32)
    });
    let constant = DVector::from_fn(terms, |power, _| f64::from(power == 0));
    match powers.tr_mul(&powers).lu().solve(&constant) {
        Some(solution) => (powers * solution).as_slice().to_vec(),
        None => vec![1.0 / near.len() as f64; near.len()],
    }
}
