//! Passivity enforcement: the best residues whose damping is positive definite at every frequency.
//!
//! With the poles fixed that is a convex problem. It is solved on a grid by the alternating direction method of
//! multipliers (ADMM), and any dip between the grid's frequencies joins the grid. A little added damping covers
//! what dips are left.

use nalgebra::{DMatrix, DVector};

use super::poles::{PolePair, basis};
use super::residues::{Factors, NormalEquations, Target, functions, gram_matrices};
use crate::blocks::{map_eigenvalues, triangle};

/// The iteration ends when the damping that must be added changes the response by less than this.
const TOLERANCE: f64 = 1e-3;
/// At least so much is added, against rounding.
const MARGIN: f64 = 2e-5;
/// The grid's spacing over the distance to the nearest pole.
const SPACING: f64 = 0.2;
/// The grid reaches this factor beyond the table's ends, where the damping follows its asymptotes.
const REACH: f64 = 1e3;
const STEPS_IN_A_STAGE: usize = 40;
/// The first stages reweight the fit; later ones only restore passivity.
const REWEIGHTED_STAGES: usize = 3;
const MOST_STAGES: usize = 14;
const FIRST_PENALTY: f64 = 0.01;
const PENALTY_GROWTH: f64 = 2.5;
const OVER_RELAXATION: f64 = 1.6;

/// A passive model of each mode alone, as large at every frequency as it can be for a weighted error of about one.
/// Dips are measured by it, and filled with it.
struct Filler<'a> {
    poles: &'a [PolePair],
    /// Pole pairs x modes: the gain of each band pass.
    gains: DMatrix<f64>,
}

impl<'a> Filler<'a> {
    fn new(target: &Target, poles: &'a [PolePair]) -> Self {
        let effect = DMatrix::from_fn(target.rows, poles.len(), |row, pair| {
            poles[pair].band_pass(target.omega[row]).re
        });
        let mut gains = DMatrix::zeros(poles.len(), target.modes());
        for (mode, mut column) in gains.column_iter_mut().enumerate() {
            let errors =
                effect.map_with_location(|row, _, damping| damping * target.sensitivity[(row, mode)]);
            let alone = DVector::from_fn(poles.len(), |pair, _| errors.column(pair).max().recip());
            column.copy_from(&(&alone / (errors * &alone).max()));
        }
        Self { poles, gains }
    }

    fn damping(&self, omega: f64) -> DVector<f64> {
        self.gains.tr_mul(&DVector::from_fn(self.poles.len(), |pair, _| self.poles[pair].band_pass(omega).re))
    }

    /// The multiple of this that a model lacks to be passive at one frequency.
    fn lack(&self, residues: &DMatrix<f64>, omega: f64) -> f64 {
        let real: Vec<f64> = basis(self.poles, omega).iter().map(|value| value.re).collect();
        let (entries, root) = (residues.tr_mul(&DVector::from_vec(real)), self.damping(omega).map(f64::sqrt));
        let relative = symmetric(entries.as_slice(), root.len()).component_div(&(&root * root.transpose()));
        if relative.sum().is_finite() { -relative.symmetric_eigenvalues().min() } else { f64::MAX }
    }

    /// The frequency and the lack at each local maximum of the lack.
    fn dips(&self, residues: &DMatrix<f64>, probes: &[f64]) -> Vec<(f64, f64)> {
        let at = |omega: f64| (omega, self.lack(residues, omega));
        let points: Vec<(f64, f64)> = probes.iter().map(|&omega| at(omega)).collect();
        let refine = |index: usize| {
            let (before, after) =
                (points[index.saturating_sub(1)], points[(index + 1).min(points.len() - 1)]);
            let (mut best, mut step) = (points[index], 0.25 * (after.0 - before.0));
            if best.1 < before.1.max(after.1) {
                return None;
            }
            for _ in 0..10 {
                let sides = [best.0 - step, best.0 + step].map(|omega| at(omega.clamp(before.0, after.0)));
                best = sides.into_iter().fold(best, |best, side| if side.1 > best.1 { side } else { best });
                step /= 2.0;
            }
            Some(best)
        };
        (0..points.len()).filter_map(refine).collect()
    }

    fn added_to(&self, mut residues: DMatrix<f64>, multiple: f64) -> DMatrix<f64> {
        for (mode, gains) in self.gains.column_iter().enumerate() {
            let mut band_passes = residues.view_mut((1, mode * (mode + 3) / 2), gains.shape());
            band_passes += gains * multiple;
        }
        residues
    }
}

/// The matrix with this lower triangle.
pub fn symmetric(entries: &[f64], size: usize) -> DMatrix<f64> {
    DMatrix::from_fn(size, size, |i, j| entries[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)])
}

/// Rising frequencies from `low` to `high`, `spacing` times the distance to the nearest pole apart.
fn sweep(poles: &[PolePair], low: f64, high: f64, spacing: f64) -> Vec<f64> {
    let next = |&omega: &f64| {
        let distance = poles.iter().map(|pair| pair.distance(omega)).fold(2.0 * omega, f64::min);
        Some(omega + spacing * distance.max(1e-4 * omega)).filter(|&next| next < high)
    };
    std::iter::successors(Some(low), next).chain([high]).collect()
}

/// The passive residues nearest to the target, or `None` if the arithmetic fails.
pub fn passive_residues(target: &Target, poles: &[PolePair], mut emphasis: Vec<f64>) -> Option<DMatrix<f64>> {
    let (low, high) = (target.omega[0] / REACH, target.omega[target.rows - 1] * REACH);
    let (filler, probes) = (Filler::new(target, poles), sweep(poles, low, high, SPACING / 4.0));
    let mut grid = sweep(poles, low, high, SPACING);
    let mut equations = NormalEquations::new(target, poles, &emphasis);
    let mut residues = equations.solve()?;
    let mut multipliers = DMatrix::zeros(residues.ncols(), 0);
    let mut penalty = FIRST_PENALTY * target.rows as f64 / grid.len() as f64;
    let mut stage = 0;
    loop {
        if stage == 0 || stage > REWEIGHTED_STAGES {
            let dips = filler.dips(&residues, &probes);
            let lack = dips.iter().map(|dip| dip.1).fold(0.0, f64::max);
            if lack < TOLERANCE || stage == MOST_STAGES {
                return Some(filler.added_to(residues, 1.01 * lack + MARGIN));
            }
            let is_new = |omega: f64| grid.iter().all(|known| (known / omega - 1.0).abs() > 1e-3);
            let deep: Vec<f64> =
                dips.iter().filter(|dip| dip.1 > 0.3 * TOLERANCE && is_new(dip.0)).map(|dip| dip.0).collect();
            grid.extend(deep);
        } else {
            target.reweight(poles, &residues, &mut emphasis);
            equations = NormalEquations::new(target, poles, &emphasis);
        }
        multipliers.resize_horizontally_mut(grid.len(), 0.0);
        let scale = scales(&filler, &grid, residues.ncols());
        let real = functions(poles, &grid).map(|value| value.re);
        residues = admm(&equations, &real, &scale, penalty, residues, &mut multipliers)?;
        (stage, penalty, multipliers) = (stage + 1, penalty * PENALTY_GROWTH, multipliers / PENALTY_GROWTH);
    }
}

/// Entries x frequencies: what makes the filler's damping the identity. So scaled, all dips close at a like rate.
fn scales(filler: &Filler, grid: &[f64], entries: usize) -> DMatrix<f64> {
    let column = |&omega: &f64| {
        let damping = filler.damping(omega);
        triangle(damping.len()).map(move |(i, j)| (damping[i] * damping[j]).sqrt().recip())
    };
    DMatrix::from_vec(entries, grid.len(), grid.iter().flat_map(column).collect())
}

/// `real` is the basis functions' real parts on the grid.
fn admm(
    equations: &NormalEquations,
    real: &DMatrix<f64>,
    scale: &DMatrix<f64>,
    penalty: f64,
    mut residues: DMatrix<f64>,
    multipliers: &mut DMatrix<f64>,
) -> Option<DMatrix<f64>> {
    let (modes, pull) = ((2 * scale.nrows()).isqrt(), scale * penalty);
    let squares = pull.component_mul(scale).transpose();
    let factors = Factors::new(&(&equations.gram + gram_matrices(&real.map(Into::into), &squares)))?;
    let mut feasible: Option<DMatrix<f64>> = None;
    for _ in 0..STEPS_IN_A_STAGE {
        let mut damping = (residues.transpose() * real).component_mul(scale);
        if let Some(last) = feasible {
            damping = damping * OVER_RELAXATION - last * (OVER_RELAXATION - 1.0);
        }
        let mut projected = &damping + &*multipliers;
        for entries in projected.as_mut_slice().chunks_mut(scale.nrows()) {
            let nearest = map_eigenvalues(symmetric(entries, modes), |value| value.max(0.0));
            entries.iter_mut().zip(triangle(modes)).for_each(|(entry, index)| *entry = nearest[index]);
        }
        *multipliers += damping - &projected;
        let towards = (&projected - &*multipliers).component_mul(&pull);
        residues = factors.solve(&equations.right + real * towards.transpose());
        feasible = Some(projected);
    }
    residues.sum().is_finite().then_some(residues)
}
