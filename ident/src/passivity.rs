//! Whether a linear system can give out energy, and at which frequencies.

use std::fmt;

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::linalg::{complex, eigenvalues};
use wavetank_plant::state_space::StateSpace;

use crate::blocks::{above, beside};
use crate::frequency_response::FrequencyResponse;

/// A dip smaller than this fraction of the response's peak is rounding.
const TOLERANCE: f64 = 1e-8;
/// How far the search reaches beyond the slowest and fastest poles.
const REACH: f64 = 1e4;

/// The Hamiltonian's eigenvalues take too long for more states than this, so a finer sweep stands in for them.
const EXACT_STATES: usize = 400;

/// The worst way in which a system fails to be passive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Violation {
    /// The lowest eigenvalue of the response's Hermitian part, in the response's unit. Negative.
    pub eigenvalue: f64,
    /// Where it occurs, in rad/s. May be zero or infinite.
    pub omega: f64,
    /// The band around `omega` that is not passive, in rad/s. May start at zero and end at infinity.
    pub band: (f64, f64),
}

impl fmt::Display for Violation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.band {
            (0.0, f64::INFINITY) => write!(out, "not passive at any frequency"),
            (0.0, to) => write!(out, "not passive below {to:.1} rad/s"),
            (from, f64::INFINITY) => write!(out, "not passive above {from:.1} rad/s"),
            (from, to) => write!(out, "not passive from {from:.2} to {to:.2} rad/s"),
        }?;
        write!(out, " (its real part falls to {:.2e})", self.eigenvalue)
    }
}

/// Where the square system `c (s - a)^-1 b + feedthrough` is least passive, or `None` if the
/// Hermitian part of its response is positive semidefinite at every frequency.
///
/// Stability is a separate question. A system with entries that are not finite is reported as
/// passive nowhere.
pub fn passivity_violation(system: &StateSpace, feedthrough: Option<&DMatrix<f64>>) -> Option<Violation> {
    let ports = system.b.ncols();
    let d = feedthrough.map_or_else(|| DMatrix::zeros(ports, ports), Clone::clone);
    if ![&system.a, &system.b, &system.c, &d]
        .iter()
        .all(|matrix| matrix.iter().all(|entry| entry.is_finite()))
    {
        return Some(Violation { eigenvalue: f64::NEG_INFINITY, omega: 0.0, band: (0.0, f64::INFINITY) });
    }
    if ports == 0 {
        return None;
    }
    let system = Ports::new(system.clone(), d);
    let mut grid = system.grid();
    let balanced = system.balanced(&grid);
    // Between two crossings the sign cannot change, so one probe between each pair misses no dip.
    if system.dynamics.order() <= EXACT_STATES {
        grid.extend(balanced.crossings(-TOLERANCE));
    } else {
        grid.sort_by(f64::total_cmp);
        grid.dedup_by(|next, last| *next <= *last * (1.0 + 1e-6));
        let between = |pair: &[f64]| {
            (1..8).map(|k| pair[0] + (pair[1] - pair[0]) * f64::from(k) / 8.0).collect::<Vec<_>>()
        };
        grid.extend(grid.windows(2).flat_map(between).collect::<Vec<_>>());
    }
    grid.sort_by(f64::total_cmp);
    let mut probes = vec![0.0, f64::INFINITY];
    probes.extend(grid.windows(2).flat_map(|pair| [pair[0], pair[0].midpoint(pair[1])]));
    probes.sort_by(f64::total_cmp);
    probes.dedup_by(|next, last| *next <= *last * (1.0 + 1e-9));

    let lowest: Vec<f64> = probes.iter().map(|&omega| balanced.lowest(omega)).collect();
    let (worst, _) = (0..probes.len())
        .filter(|&index| lowest[index] < -TOLERANCE)
        .map(|index| (index, system.lowest(probes[index])))
        .min_by(|left, right| left.1.total_cmp(&right.1))?;
    let omega = match probes.get(worst.wrapping_sub(1)).zip(probes.get(worst + 1)) {
        Some((&from, &to)) if to.is_finite() => system.deepest(from, to),
        _ => probes[worst],
    };
    let passive = |&index: &usize| lowest[index] > 0.0;
    let from = (0..worst).rfind(passive);
    let to = (worst..probes.len()).find(passive);
    Some(Violation {
        eigenvalue: system.lowest(omega),
        omega,
        band: (
            from.map_or(0.0, |index| balanced.edge(probes[index], probes[index + 1])),
            to.map_or(f64::INFINITY, |index| balanced.edge(probes[index], probes[index - 1])),
        ),
    })
}

/// A square system with its feedthrough.
struct Ports {
    dynamics: StateSpace,
    by_blocks: FrequencyResponse,
    d: DMatrix<f64>,
}

impl Ports {
    fn new(dynamics: StateSpace, d: DMatrix<f64>) -> Self {
        Self { by_blocks: FrequencyResponse::new(&dynamics), dynamics, d }
    }

    fn response(&self, omega: f64) -> Option<DMatrix<Complex64>> {
        if omega.is_infinite() {
            return Some(complex(&self.d));
        }
        let response = self.by_blocks.at(omega)? + complex(&self.d);
        response.iter().all(|entry| entry.is_finite()).then_some(response)
    }

    /// The lowest eigenvalue of the Hermitian part; zero on an undamped pole.
    fn lowest(&self, omega: f64) -> f64 {
        self.response(omega).map_or(0.0, |response| response.hermitian_part().symmetric_eigenvalues().min())
    }

    /// The poles' frequencies, and a logarithmic sweep well past them.
    fn grid(&self) -> Vec<f64> {
        let poles = eigenvalues(&self.dynamics.a).unwrap_or_default();
        let fastest = poles.iter().map(|pole| pole.norm()).reduce(f64::max);
        let fastest = fastest.filter(|&speed| speed > 0.0).unwrap_or(1.0);
        let speeds = poles.iter().map(|pole| pole.norm());
        let slowest = speeds.filter(|&speed| speed > 1e-9 * fastest).fold(fastest, f64::min);
        let sweep = std::iter::successors(Some(slowest / REACH), |omega| Some(omega * 1.3));
        let mut grid: Vec<f64> = sweep.take_while(|&omega| omega < fastest * REACH).take(400).collect();
        // Beside each pole and not on it, since it may be undamped.
        grid.extend(poles.iter().filter(|pole| pole.im > 0.0).map(|pole| pole.im * 1.000_001));
        grid
    }

    /// The same system with each port scaled to a peak of one, so that mixed units hide nothing.
    fn balanced(&self, grid: &[f64]) -> Self {
        let mut peaks = self.d.diagonal().abs();
        for response in grid.iter().filter_map(|&omega| self.response(omega)) {
            peaks = peaks.sup(&response.map_diagonal(|entry| entry.norm()));
        }
        let floor = (peaks.max() * 1e-14).max(f64::MIN_POSITIVE);
        let scale = DMatrix::from_diagonal(&peaks.map(|peak| peak.max(floor).sqrt().recip()));
        let StateSpace { a, b, c } = &self.dynamics;
        Self::new(StateSpace { a: a.clone(), b: b * &scale, c: &scale * c }, &scale * &self.d * &scale)
    }

    /// Frequencies that include all at which an eigenvalue of the Hermitian part equals `level`.
    ///
    /// Those are the Hamiltonian's imaginary eigenvalues. Keeping the others too costs a few probes
    /// and spares us a tolerance on the real part.
    fn crossings(&self, level: f64) -> Vec<f64> {
        let StateSpace { a, b, c } = &self.dynamics;
        let shift = DMatrix::from_diagonal_element(b.ncols(), b.ncols(), 2.0 * level);
        let Some(inverse) = (&self.d + self.d.transpose() - shift).try_inverse() else {
            return Vec::new();
        };
        let closed = a - b * &inverse * c;
        let hamiltonian = above(
            &beside(&closed, &(-b * &inverse * b.transpose())),
            &beside(&(c.transpose() * &inverse * c), &-closed.transpose()),
        );
        let values = eigenvalues(&hamiltonian).unwrap_or_default();
        values.iter().map(|value| value.im).filter(|&omega| omega > 0.0).collect()
    }

    /// The bottom of the one dip between two frequencies.
    fn deepest(&self, mut from: f64, mut to: f64) -> f64 {
        for _ in 0..40 {
            let third = (to - from) / 3.0;
            if self.lowest(from + third) < self.lowest(to - third) {
                to -= third;
            } else {
                from += third;
            }
        }
        from.midpoint(to)
    }

    /// Where passivity is lost between a frequency that has it and one that does not.
    fn edge(&self, mut passive: f64, mut active: f64) -> f64 {
        if passive.is_infinite() || active.is_infinite() {
            return passive.min(active);
        }
        for _ in 0..40 {
            let middle = passive.midpoint(active);
            if self.lowest(middle) > 0.0 {
                passive = middle;
            } else {
                active = middle;
            }
        }
        passive
    }
}
