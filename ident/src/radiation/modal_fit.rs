//! A passive model of any number of coordinates, weighted by the body's response.
//!
//! In the body's modes the admittance is nearly diagonal, so weighting by it leaves one small least-squares problem
//! for each entry of the impedance. Modes that act on one another share their poles.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::state_space::StateSpace;

use super::enforcement::{passive_residues, symmetric};
use super::poles::{PolePair, relocate, starting_poles};
use super::reference::{Point, Reference};
use super::residues::{NormalEquations, Target, rms};
use super::response_error::WAVE_BAND;
use crate::blocks::{connected, triangle};

/// The numbers of pole pairs to try.
const ORDERS: [usize; 10] = [1, 2, 3, 4, 5, 7, 9, 11, 14, 18];
/// The largest weighted error at which the search stops.
const GOOD_ENOUGH: f64 = 0.01;
/// More poles are worth their states if they take the error down by this factor.
const WORTHWHILE: f64 = 0.88;
/// Modes are fitted apart if their coupling changes the response by less than this.
const UNCOUPLED: f64 = 0.003;
/// A controller moves the resonances, so an error in damping counts at least this much relative to its peak.
const OFF_RESONANCE: f64 = 0.4;
/// Longer tables are thinned to about this many rows.
const MOST_ROWS: usize = 150;
/// The poles are found from at most this many entries.
const MOST_ENTRIES: usize = 48;
/// Passivity is enforced for one order only in a group of more modes than this.
const LARGE_GROUP: usize = 14;

/// The infinite-frequency added mass and the memory, in the device's coordinates.
pub fn fit(reference: &Reference, most_states: usize) -> (DMatrix<f64>, StateSpace) {
    let all = target_of(reference);
    let n = all.modes();
    let constant = Candidate::constant(&all).residues;
    let mut added_mass = symmetric(constant.as_slice(), n);
    let weights = all.weights(&vec![1.0; all.omega.len()]);
    let memory = |entry: usize| {
        let misfit =
            |row: usize| all.values[(row, entry)] - Complex64::new(0.0, all.omega[row] * constant[entry]);
        (0..all.rows).map(|row| misfit(row).norm() * weights[(row, entry)]).fold(0.0, f64::max)
    };
    let memory = symmetric(&(0..constant.len()).map(memory).collect::<Vec<_>>(), n);
    let groups = connected(n, |i, j| memory[(i, j)] > UNCOUPLED);

    let mut system = StateSpace::zero(n, n);
    for group in &groups {
        let best = search(&select(&all, group), most_states / (2 * n));
        let matrix =
            |function: usize| symmetric(best.residues.row(function).transpose().as_slice(), group.len());
        let limit = matrix(0);
        for (i, j) in triangle(group.len()) {
            (added_mass[(group[i], group[j])], added_mass[(group[j], group[i])]) =
                (limit[(i, j)], limit[(i, j)]);
        }
        let count = best.poles.len();
        for (index, pair) in best.poles.iter().enumerate() {
            let difference =
                |k: usize| if (1..count).contains(&k) { matrix(count + k) } else { &limit * 0.0 };
            // The pairs' `s² / q` have residues that sum to zero, so each is `-(width s + omega²) / q`.
            let high_pass = difference(index) - difference(index + 1);
            let outputs = [&high_pass * -pair.omega, (matrix(1 + index) - &high_pass) * pair.width];
            for (column, &mode) in group.iter().enumerate() {
                let mut c = DMatrix::zeros(n, 2);
                for (row, &output) in group.iter().enumerate() {
                    (c[(output, 0)], c[(output, 1)]) = (outputs[0][(row, column)], outputs[1][(row, column)]);
                }
                let b = DMatrix::from_row_slice(2, 1, &[0.0, 1.0]);
                system.add(&StateSpace { a: pair.state_matrix(), b, c }, 0, mode);
            }
        }
    }
    let Reference { unit, from_modal, .. } = reference;
    let StateSpace { a, b, c } = system;
    (
        (from_modal * added_mass * from_modal.transpose()).symmetric_part(),
        StateSpace { a: a * *unit, b: b * from_modal.transpose() * *unit, c: from_modal * c * *unit },
    )
}

/// The passive table in all modes, with its weights.
fn target_of(reference: &Reference) -> Target {
    let (points, n) = (thinned(&reference.points), reference.shapes.ncols());
    let (rows, last) = (points.len(), points[points.len() - 1]);
    // Above the band of the damping the waves hardly push, and a table is at its worst.
    let in_band = |omega: f64| (WAVE_BAND / omega).min(1.0);
    let importance = |point: &&Point| {
        in_band(point.omega) / (point.activity / 0.02).hypot(1.0).min(10.0)
            * if point.is_resonance { 3.0 } else { 1.0 }
    };
    let beyond = [1.5, 2.0, 3.0, 5.0, 100.0].map(|factor| factor * last.omega);
    let trust = [0.05, 0.05, 0.05, 0.05, if reference.limit.is_some() { 0.5 } else { 0.05 }];
    let limit = reference.limit.clone().unwrap_or_else(|| last.passive.map(|entry| entry.im / last.omega));
    let peaks: Vec<f64> = (0..n)
        .map(|mode| points.iter().map(|point| point.passive[(mode, mode)].re).fold(0.0, f64::max))
        .collect();
    let entries: Vec<(usize, usize)> = triangle(n).collect();
    Target {
        omega: points.iter().map(|point| point.omega).chain(beyond).collect(),
        rows,
        values: DMatrix::from_fn(rows + beyond.len(), entries.len(), |row, entry| match points.get(row) {
            Some(point) => point.passive[entries[entry]],
            None => Complex64::new(0.0, beyond[row - rows] * limit[entries[entry]]),
        }),
        sensitivity: DMatrix::from_fn(rows + beyond.len(), n, |row, mode| match points.get(row) {
            Some(point) => {
                let of_damping = OFF_RESONANCE / (peaks[mode] + 0.05) / (point.omega / 1.5).max(1.0).powi(2);
                point.admittance.column(mode).norm().max(of_damping)
            }
            None => beyond[row - rows].recip(),
        }),
        importance: points
            .iter()
            .map(importance)
            .chain(trust.map(|trust| trust * in_band(last.omega)))
            .collect(),
    }
}

/// The resonances, and rows at least so far apart, relative to their frequency, that few enough remain.
fn thinned(points: &[Point]) -> Vec<&Point> {
    let keep = |gap: f64| {
        let mut last = 0.0;
        let is_kept = |point: &&Point| {
            let apart = point.omega > last * (1.0 + gap);
            last = if apart && !point.is_resonance { point.omega } else { last };
            apart || point.is_resonance
        };
        points.iter().filter(is_kept).collect::<Vec<_>>()
    };
    let few = |kept: &Vec<&Point>| kept.iter().filter(|point| !point.is_resonance).count() <= MOST_ROWS;
    std::iter::successors(Some(1e-4), |gap| Some(gap * 1.2)).map(keep).find(few).unwrap_or_default()
}

fn select(all: &Target, group: &[usize]) -> Target {
    let entry = |(i, j): (usize, usize)| {
        let (row, column) = (group[i].max(group[j]), group[i].min(group[j]));
        row * (row + 1) / 2 + column
    };
    Target {
        omega: all.omega.clone(),
        rows: all.rows,
        values: all.values.select_columns(&triangle(group.len()).map(entry).collect::<Vec<_>>()),
        sensitivity: all.sensitivity.select_columns(group),
        importance: all.importance.clone(),
    }
}

#[derive(Clone)]
struct Candidate {
    poles: Vec<PolePair>,
    /// Basis functions x entries.
    residues: DMatrix<f64>,
    emphasis: Vec<f64>,
    largest: f64,
    /// The worst resonance's error, plus a mean of the largest and the rms, so that one noisy row hides no progress.
    score: f64,
}

impl Candidate {
    fn new(target: &Target, poles: Vec<PolePair>, residues: DMatrix<f64>, emphasis: Vec<f64>) -> Self {
        let errors = target.errors(&poles, &residues);
        let largest = errors.iter().copied().fold(0.0, f64::max);
        let resonances = errors.iter().zip(&target.importance).filter(|(_, importance)| **importance > 1.0);
        let score = (largest * rms(&errors)).sqrt() + resonances.map(|(error, _)| *error).fold(0.0, f64::max);
        Self { poles, residues, emphasis, largest, score }
    }

    /// Added mass alone.
    fn constant(target: &Target) -> Self {
        let emphasis = vec![1.0; target.omega.len()];
        let residues = NormalEquations::new(target, &[], &emphasis).solve();
        Self::new(target, Vec::new(), residues.unwrap_or(DMatrix::zeros(1, target.values.ncols())), emphasis)
    }

    /// The best stable model of so many pole pairs, which need not be passive.
    fn stable(target: &Target, count: usize, entries: &[usize]) -> Option<Self> {
        let table = &target.omega[..target.rows];
        let (low, high) = (table[0] / 2.0, table[table.len() - 1] * 2.0);
        let constrain = |pair: PolePair| {
            let omega = pair.omega.clamp(low, high);
            // A narrower peak could hide between two rows.
            let row = table.partition_point(|&other| other < omega).clamp(1, table.len() - 1);
            let narrowest = (0.5 * (table[row] - table[row - 1])).clamp(0.004 * omega, 0.05 * omega);
            PolePair {
                omega,
                width: pair.width.min(omega * (omega / low + low / omega)).min(2.0 * high).max(narrowest),
            }
        };
        let (mut poles, mut emphasis) = (starting_poles(count, high / 2.0), vec![1.0; target.omega.len()]);
        let values = target.values.select_columns(entries);
        for step in 0..8 {
            let weights = target.weights(&emphasis).select_columns(entries);
            poles = relocate(&poles, &target.omega, &values, &weights, constrain)?;
            if step == 3 || step == 5 {
                let residues = NormalEquations::new(target, &poles, &emphasis).solve()?;
                target.reweight(&poles, &residues, &mut emphasis);
            }
        }
        let residues = NormalEquations::new(target, &poles, &emphasis).solve()?;
        Some(Self::new(target, poles, residues, emphasis))
    }

    fn made_passive(self, target: &Target) -> Option<Self> {
        let residues = passive_residues(target, &self.poles, self.emphasis.clone())?;
        Some(Self::new(target, self.poles, residues, self.emphasis))
    }
}

/// The passive model with the fewest poles that is good enough, or beyond which more poles help little.
fn search(target: &Target, most_pairs: usize) -> Candidate {
    let mut best = Candidate::constant(target);
    if best.largest <= GOOD_ENOUGH {
        return best;
    }
    let most = most_pairs.min(target.rows / 2).clamp(1, ORDERS[ORDERS.len() - 1]);
    let entries = telling_entries(target, &best);
    let orders = ORDERS.into_iter().filter(|&count| count + 1 < most || count < 4.min(most)).chain([most]);
    let mut stable = orders.filter_map(|count| Candidate::stable(target, count, &entries));

    // Enforcing passivity costs far more than a stable fit, so the stable fits choose the order to start from.
    let mut tried: Vec<Candidate> = Vec::new();
    let mut start = 0;
    for candidate in stable.by_ref() {
        let is_done = candidate.largest <= GOOD_ENOUGH;
        if tried.get(start).is_none_or(|known| is_done || candidate.score < WORTHWHILE * known.score) {
            start = tried.len();
        }
        tried.push(candidate);
        if is_done || tried.len() > start + 3 {
            break;
        }
    }
    let attempts = if target.modes() > LARGE_GROUP { 1 } else { 3 };
    for candidate in tried.into_iter().skip(start).chain(stable).take(attempts) {
        let unconstrained = candidate.score;
        let Some(passive) = candidate.made_passive(target) else { continue };
        let is_done = passive.largest <= GOOD_ENOUGH || WORTHWHILE * passive.score < unconstrained;
        if passive.score < WORTHWHILE * best.score {
            best = passive;
        }
        if is_done {
            break;
        }
    }
    best
}

/// The entries that a constant added mass matches worst, and an even sample of the next worst.
fn telling_entries(target: &Target, constant: &Candidate) -> Vec<usize> {
    let weights = target.weights(&constant.emphasis);
    let misfit = |entry: usize| -> f64 {
        let model = |row: usize| Complex64::new(0.0, target.omega[row] * constant.residues[entry]);
        (0..target.rows)
            .map(|row| ((target.values[(row, entry)] - model(row)) * weights[(row, entry)]).norm_sqr())
            .sum()
    };
    let mut ranked: Vec<(f64, usize)> = (0..weights.ncols()).map(|entry| (misfit(entry), entry)).collect();
    ranked.sort_by(|left, right| right.0.total_cmp(&left.0));
    let (worst, rest) = ranked.split_at(ranked.len().min(MOST_ENTRIES / 2));
    let sample = rest.iter().step_by((rest.len() / MOST_ENTRIES).max(1)).take(MOST_ENTRIES / 2);
    worst.iter().chain(sample).map(|entry| entry.1).collect()
}
