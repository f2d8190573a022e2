//! The problem for the nominal device: the paper's equation 25.
//!
//! In a basis that evens out the conductance, the power lost is the squared distance from the unconstrained
//! optimum. So the answer is the nearest point within the cuts.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::harmonics::Harmonics;
use super::peaks::{Cut, HELD_TO, Limited};
use super::{Forces, Moment, Problem};
use crate::admittance::conductance;
use crate::solve::{Budget, Failure, shortest_step};

pub(super) struct Nominal<'a> {
    harmonics: &'a Harmonics,
    limited: Vec<Limited>,
    /// For each harmonic, from the even basis to forces.
    bases: Vec<DMatrix<Complex64>>,
    unconstrained: Forces,
}

impl<'a> Nominal<'a> {
    pub fn new(harmonics: &'a Harmonics, settings: &Moment) -> Self {
        let (limits, least) = (&settings.limits, harmonics.least_conductance());
        let mut unconstrained = Forces::zeros(limits.force.len(), harmonics.controlled);
        let mut bases = Vec::new();
        for (harmonic, mut best) in harmonics.all.iter().zip(unconstrained.column_iter_mut()) {
            // Where the model is not passive there is no optimum, and its gain is taken as a loss.
            let modes = conductance(&harmonic.admittance).symmetric_eigen();
            let sizes = modes.eigenvalues.map(|value| value.abs().max(least) + settings.force_weight);
            let basis =
                modes.eigenvectors * DMatrix::from_diagonal(&sizes.map(|size| size.powf(-0.5).into()));
            best.copy_from(&(&basis * basis.ad_mul(&harmonic.free)).scale(-0.5));
            bases.push(basis);
        }
        let positions = limits.position.iter().enumerate().filter(|(_, limit)| limit.is_finite());
        let positions =
            positions.map(|(pto, &limit)| Limited::position(harmonics, pto, limit, |_| Complex64::ONE));
        let limited = positions.chain(Limited::commands(harmonics, &limits.force)).collect();
        Self { harmonics, limited, bases, unconstrained }
    }
}

impl Problem for Nominal<'_> {
    fn limited(&self) -> &[Limited] {
        &self.limited
    }

    fn solve(&mut self, cuts: &[Cut]) -> Result<(Forces, bool), Failure> {
        let ptos = self.unconstrained.nrows();
        let mut normals = DMatrix::zeros(2 * self.unconstrained.len(), cuts.len());
        let mut excess = DVector::zeros(cuts.len());
        for (column, cut) in cuts.iter().enumerate() {
            let (gains, constant) = cut.terms(&self.limited);
            excess[column] = gains.dot(&self.unconstrained).re + constant - HELD_TO;
            for unknown in 0..gains.len() {
                let (index, mode) = (unknown / ptos, unknown % ptos);
                let gain = gains.column(index).dot(&self.bases[index].column(mode));
                (normals[(2 * unknown, column)], normals[(2 * unknown + 1, column)]) = (gain.re, -gain.im);
            }
        }
        let step = shortest_step(&normals, &excess, |_| 0.0, Budget::AMPLE)?;
        let mut forces = self.unconstrained.clone();
        for (unknown, parts) in step.as_slice().chunks_exact(2).enumerate() {
            let (index, along) = (unknown / ptos, Complex64::new(parts[0], parts[1]));
            forces.column_mut(index).axpy(along, &self.bases[index].column(unknown % ptos), Complex64::ONE);
        }
        Ok((forces, true))
    }

    fn power(&self, forces: &Forces) -> f64 {
        let each = forces.column_iter().zip(&self.harmonics.all);
        each.map(|(force, harmonic)| -0.5 * force.dotc(&(&harmonic.admittance * force + &harmonic.free)).re)
            .sum()
    }
}
