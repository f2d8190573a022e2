//! Unmodelled dynamics: a weight times a random stable system, Delta, of bounded H-infinity norm.
//!
//! Delta is its norm, times an orthogonal matrix, times second-order sections. Each section has a
//! gain of 1 at zero frequency and of at most 1 elsewhere, so the norm is exact by construction.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector, dmatrix};

use super::{Dimension, Filter, Form, Perturbation};
use crate::state_space::StateSpace;

/// The share of plants whose Delta is as large as its bound. The rest fill the disc evenly.
const ON_THE_EDGE: f64 = 0.2;
/// The share of sections that turn the phase and leave the gain alone.
const ALL_PASS: f64 = 1.0 / 3.0;
const DAMPING_RATIOS: (f64, f64) = (0.2, 1.0);

/// What the norm of Delta stays within.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    /// The same for every plant.
    Fixed(f64),
    /// Drawn for each plant.
    LogLogistic {
        /// Half the bounds are smaller.
        median: f64,
        /// The larger this is, the closer they lie together.
        shape: f64,
    },
}

/// The family `G0 + W Delta` or `G0 (1 + W Delta)`, where G0 is from force to velocity.
#[derive(Clone, Debug)]
pub struct Unmodelled {
    /// Which of the two.
    pub form: Form,
    /// The coordinates that Delta and the weight are square over.
    pub coordinates: Vec<usize>,
    /// W for a multiplicative family, and W / s for an additive one.
    pub weight: Filter,
    /// Of Delta's norm.
    pub bound: Bound,
    /// Half of Delta's order.
    pub sections: usize,
    /// The frequencies of Delta's poles, in rad/s.
    pub band: (f64, f64),
}

impl Unmodelled {
    /// The numbers that choose a Delta, in the order that [`Self::delta`] takes them.
    pub fn dimensions(&self) -> Vec<Dimension> {
        let size = self.coordinates.len();
        let mut names = vec!["radius".to_owned(), "sign".to_owned()];
        names.extend((0..size * (size - 1) / 2).map(|index| format!("turn.{index}")));
        for section in 0..self.sections {
            names.extend(["omega", "damping", "dip"].map(|part| format!("{part}.{section}")));
            if size > 1 {
                names.extend((0..size).map(|index| format!("direction.{section}.{index}")));
            }
        }
        if matches!(self.bound, Bound::LogLogistic { .. }) {
            names.push("bound".to_owned());
        }
        let dimension = |name: String| Dimension { has_tails: name == "bound", name };
        names.into_iter().map(dimension).collect()
    }

    /// The Delta at a point of the unit cube, its norm, and the bound of that.
    pub fn delta(&self, point: &[f64]) -> (Filter, f64, f64) {
        let size = self.coordinates.len();
        let mut chances = point.iter().copied();
        let mut next = || chances.next().expect("a point has every dimension");
        let radius = (next() / (1.0 - ON_THE_EDGE)).min(1.0).sqrt();
        let mut delta = Filter::gain(orthogonal(size, &mut next));
        for _ in 0..self.sections {
            delta = delta.then(&self.section(&mut next));
        }
        let bound = match self.bound {
            Bound::Fixed(bound) => bound,
            Bound::LogLogistic { median, shape } => {
                let chance = next();
                median * (chance / (1.0 - chance)).powf(shape.recip())
            }
        };
        let norm = radius * bound;
        (delta.then(&Filter::gain(DMatrix::identity(size, size) * norm)), norm, bound)
    }

    /// Along one direction `(s² - 2 gain zeta omega s + omega²) / (s² + 2 zeta omega s + omega²)`, and 1 across it.
    fn section(&self, next: &mut impl FnMut() -> f64) -> Filter {
        let size = self.coordinates.len();
        let omega = self.band.0 * (self.band.1 / self.band.0).powf(next());
        let zeta = DAMPING_RATIOS.0 + (DAMPING_RATIOS.1 - DAMPING_RATIOS.0) * next();
        let gain = (next() / (1.0 - ALL_PASS)).min(1.0);
        let direction = (size > 1)
            .then(|| DVector::from_fn(size, |_, _| next() - 0.5))
            .and_then(|direction| direction.try_normalize(1e-9))
            .unwrap_or_else(|| DVector::from_fn(size, |row, _| f64::from(row == 0)));
        let width = 2.0 * zeta * omega;
        let along = |state: usize, index: usize| f64::from(state == 0) * direction[index];
        Filter {
            system: StateSpace {
                a: dmatrix![-width, -omega; omega, 0.0],
                b: DMatrix::from_fn(2, size, |state, input| width * along(state, input)),
                c: DMatrix::from_fn(size, 2, |output, state| -(1.0 + gain) * along(state, output)),
            },
            direct: DMatrix::identity(size, size),
        }
    }

    /// What a Delta does to a device of `n` coordinates.
    pub fn perturbation(&self, delta: &Filter, n: usize) -> Perturbation {
        let pick = DMatrix::identity(n, n).select_rows(&self.coordinates);
        let spread = Filter::gain(pick.transpose());
        Perturbation {
            form: self.form,
            filter: Filter::gain(pick).then(delta).then(&self.weight).then(&spread),
        }
    }
}

/// A reflection or none, and then a turn in the plane of each pair of coordinates.
fn orthogonal(size: usize, next: &mut impl FnMut() -> f64) -> DMatrix<f64> {
    let mut matrix = DMatrix::identity(size, size);
    matrix[0] = 1.0_f64.copysign(next() - 0.5);
    for second in 0..size {
        for first in 0..second {
            let (sin, cos) = (TAU * next()).sin_cos();
            let mut turn = DMatrix::identity(size, size);
            (turn[(first, first)], turn[(first, second)]) = (cos, -sin);
            (turn[(second, first)], turn[(second, second)]) = (sin, cos);
            matrix = turn * matrix;
        }
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::family::Sampling;
    use crate::linalg::eigenvalues;

    fn deltas(size: usize, bound: Bound, count: u64) -> impl Iterator<Item = (Filter, f64, f64)> {
        let family = Unmodelled {
            form: Form::Multiplicative,
            coordinates: (0..size).collect(),
            weight: Filter::gain(DMatrix::identity(size, size)),
            bound,
            sections: size + 1,
            band: (2.0, 18.0),
        };
        let dimensions = family.dimensions();
        (0..count).map(move |number| family.delta(&Sampling::Random.point(&dimensions, 0, number, count)))
    }

    #[test]
    fn every_delta_is_stable_and_has_its_stated_norm_within_the_bound() {
        for size in 1..=3 {
            for (delta, norm, _) in deltas(size, Bound::Fixed(0.7), 40) {
                assert!(eigenvalues(&delta.system.a).unwrap().iter().all(|pole| pole.re < -0.1));
                let gain = |step| {
                    let response = delta.response(1e-4 * 1.1_f64.powi(step)).unwrap();
                    (response.adjoint() * response).symmetric_eigenvalues().max().sqrt()
                };
                let peak = (0..200).map(gain).fold(0.0, f64::max);
                assert!(peak <= norm * (1.0 + 1e-12) && peak > norm * (1.0 - 1e-6) && norm <= 0.7);
            }
        }
    }

    #[test]
    fn samples_cover_the_disc_to_its_edge_in_every_direction() {
        for omega in [2.0, 6.0, 18.0] {
            let (mut counts, mut reach, mut inner) = ([0; 12], [0.0_f64; 12], 0);
            for (delta, ..) in deltas(1, Bound::Fixed(1.0), 2400) {
                let (gain, phase) = delta.response(omega).unwrap()[0].to_polar();
                let sector = (phase.rem_euclid(TAU) / TAU * 12.0) as usize % 12;
                counts[sector] += 1;
                reach[sector] = reach[sector].max(gain);
                inner += usize::from(gain < 0.3);
            }
            // Phase is not drawn evenly, but each sector gets from half to twice an even share.
            assert!(counts.iter().all(|count| (100..400).contains(count)), "{counts:?}");
            assert!(reach.iter().all(|&gain| gain > 0.99) && inner > 100, "{reach:?}");
        }
    }

    #[test]
    fn a_drawn_bound_follows_the_log_logistic_distribution() {
        let bound = Bound::LogLogistic { median: 0.5, shape: 3.0 };
        let drawn: Vec<_> = deltas(1, bound, 4000).collect();
        assert!(drawn.iter().all(|(_, norm, bound)| norm <= bound));
        for (value, share) in [(0.25, 1.0 / 9.0), (0.5, 0.5), (1.0, 8.0 / 9.0)] {
            let below = drawn.iter().filter(|drawn| drawn.2 < value).count();
            assert!((below as f64 / 4000.0 - share).abs() < 0.025);
        }
    }
}
