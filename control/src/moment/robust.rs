//! The problem for the worst plant of a family, with one coordinate.
//!
//! With wave force F, PTO force U, admittance G and radius W, a harmonic gives at worst
//! `-(Re(conj(U) G (F + U)) + W |U| |F + U|) / 2` over the disc. Since
//! `2 |U| |F + U| = (|U| + |F + U|)² - |U|² - |F + U|²`, that is a cone problem but for a term `(Re G - W) |U|²`,
//! which the paper's vertices have too. Where that term bends the wrong way it is replaced by its tangent at the
//! last answer. That understates the power, so every answer keeps its promise, and each round improves on the last.

use num_complex::Complex64;

use super::harmonics::Harmonics;
use super::peaks::{Cut, HELD_TO, Limited};
use super::{Cover, Forces, Moment, Problem};
use crate::solve::{Affine, Budget, Failure, Program};

/// The tangents stop moving once a round changes the power by this share, or after so many rounds.
const SETTLED: f64 = 1e-3;
const MAX_MOVES: usize = 15;
const CORNERS: [Complex64; 4] = [
    Complex64::new(1.0, 1.0),
    Complex64::new(1.0, -1.0),
    Complex64::new(-1.0, 1.0),
    Complex64::new(-1.0, -1.0),
];

pub(super) struct Robust {
    cover: Cover,
    limited: Vec<Limited>,
    terms: Vec<Term>,
    position_limit: f64,
    /// The solver's unknowns are in this unit of force, and its cost in this unit of power.
    units: (f64, f64),
    tangent_at: Forces,
    moves_left: usize,
}

/// One harmonic.
struct Term {
    omega: f64,
    admittance: Complex64,
    /// The nominal plant's cost of `|U|²`.
    curvature: f64,
    radius: f64,
    wave: Complex64,
}

impl Term {
    /// The best force over the disc without limits. It is exact, whether or not the problem is concave.
    fn unconstrained(&self) -> Complex64 {
        let worth_it = self.admittance.norm() > self.radius;
        let quadrature = self.admittance.im / (self.curvature + self.radius);
        self.wave * Complex64::new(1.0, quadrature) * (-0.5 * f64::from(worth_it))
    }
}

impl Robust {
    pub fn new(
        harmonics: &Harmonics,
        settings: &Moment,
        cover: Cover,
        mut radius: impl FnMut(f64) -> f64,
    ) -> Self {
        let least = harmonics.least_conductance();
        let terms = harmonics.all.iter().map(|harmonic| Term {
            omega: harmonic.omega,
            admittance: harmonic.admittance[0],
            curvature: harmonic.admittance[0].re.abs().max(least) + settings.force_weight,
            radius: radius(harmonic.omega),
            wave: harmonic.free[0] / harmonic.admittance[0],
        });
        let terms: Vec<Term> = terms.collect();
        let position_limit = settings.limits.position[0];
        let plants = if cover == Cover::Disc { &[Complex64::ZERO][..] } else { &CORNERS };
        let positions = plants.iter().filter(|_| position_limit.is_finite()).map(|corner| {
            let factor = |index: usize| 1.0 + corner * terms[index].radius / terms[index].admittance;
            Limited::position(harmonics, 0, position_limit, factor)
        });
        let sum = |of: fn(&Term) -> f64| terms.iter().map(of).sum::<f64>().max(1e-200);
        let force = (sum(|term| term.wave.norm_sqr()) / harmonics.controlled as f64).sqrt();
        Self {
            cover,
            limited: positions.chain(Limited::commands(harmonics, &settings.limits.force)).collect(),
            position_limit,
            units: (force, 0.25 * sum(|term| term.wave.norm_sqr() * term.admittance.norm())),
            tangent_at: Forces::from_fn(1, harmonics.controlled, |_, index| terms[index].unconstrained()),
            moves_left: MAX_MOVES,
            terms,
        }
    }

    fn controlled(&self) -> impl Iterator<Item = (usize, &Term)> {
        self.terms[..self.tangent_at.len()].iter().enumerate()
    }

    /// `curvature |U|² + Re(conj(U) slope)` in the solver's units: a curvature that is not negative, and the rest.
    fn convex(&self, index: usize, curvature: f64, slope: Complex64) -> (f64, Affine) {
        let ((force, power), last, wrong) = (self.units, self.tangent_at[index], curvature.min(0.0));
        let slope = (slope + 2.0 * wrong * last) * force / power;
        let rest = (vec![(2 * index, slope.re), (2 * index + 1, slope.im)], -wrong * last.norm_sqr() / power);
        (curvature.max(0.0) * force * force / power, rest)
    }

    /// After the forces come bounds on `|U|` and `|F + U|` for each harmonic, and last the position's margin.
    fn over_the_disc(&self) -> Program {
        let (count, (force, power)) = (self.tangent_at.len(), self.units);
        let mut program = Program::new(4 * count + 1);
        let mut room = (vec![(4 * count, 1.0)], -self.spread(count, |_| Complex64::ZERO));
        for (index, term) in self.controlled() {
            let slope = (term.admittance - term.radius) * term.wave;
            let (curvature, (slopes, _)) = self.convex(index, term.curvature - term.radius, slope);
            for (unknown, slope) in slopes {
                program.curve(unknown, unknown, 2.0 * curvature);
                program.linear[unknown] = slope;
            }
            let (of_force, net) = (2 * (count + index), 2 * (count + index) + 1);
            for (row, column) in [(of_force, of_force), (of_force, net), (net, net)] {
                program.curve(row, column, term.radius * force * force / power);
            }
            for (bound, offset) in [(of_force, Complex64::ZERO), (net, term.wave / force)] {
                let parts =
                    vec![(vec![(2 * index, 1.0)], offset.re), (vec![(2 * index + 1, 1.0)], offset.im)];
                program.keep_norm_within((vec![(bound, 1.0)], 0.0), parts);
            }
            room.0.push((net, -term.radius * force / (term.omega * self.position_limit)));
        }
        program.keep_non_negative(room);
        // A margin cannot exceed the limit. This holds even before the first cut, and bounds the unknown.
        program.keep_non_negative((vec![(4 * count, -1.0)], 1.0));
        program
    }

    /// After the forces come the quadratic cost at the right-hand and the left-hand vertices, and last the worst cost.
    fn over_the_vertices(&self) -> Program {
        let first = 2 * self.tangent_at.len();
        let mut program = Program::new(first + 3);
        program.linear[first + 2] = 1.0;
        for corner in CORNERS {
            let quadratic = first + usize::from(corner.re < 0.0);
            let mut room = (vec![(first + 2, 1.0), (quadratic, -1.0)], 0.0);
            let mut roots = vec![(vec![(quadratic, 1.0)], -1.0)];
            for (index, term) in self.controlled() {
                let slope = (term.admittance + corner * term.radius) * term.wave;
                let (curvature, (slopes, constant)) =
                    self.convex(index, term.curvature + corner.re * term.radius, slope);
                roots.extend(
                    slopes.iter().map(|&(unknown, _)| (vec![(unknown, 2.0 * curvature.sqrt())], 0.0)),
                );
                room.0.extend(slopes.iter().map(|&(unknown, slope)| (unknown, -slope)));
                room.1 -= constant;
            }
            program.keep_non_negative(room);
            if corner.im > 0.0 {
                program.keep_norm_within((vec![(quadratic, 1.0)], 1.0), roots);
            }
        }
        program
    }

    /// The most that the disc adds to the position through the harmonics from `first` on, as a share of the limit.
    fn spread(&self, first: usize, force: impl Fn(usize) -> Complex64) -> f64 {
        let each = self.terms.iter().enumerate().skip(first);
        each.map(|(index, term)| term.radius * (term.wave + force(index)).norm() / term.omega).sum::<f64>()
            / self.position_limit
    }
}

impl Problem for Robust {
    fn limited(&self) -> &[Limited] {
        &self.limited
    }

    fn solve(&mut self, cuts: &[Cut]) -> Result<(Forces, bool), Failure> {
        let is_disc = self.cover == Cover::Disc;
        let mut program = if is_disc { self.over_the_disc() } else { self.over_the_vertices() };
        let (unit, margin) = (self.units.0, program.linear.len() - 1);
        for cut in cuts {
            let (gains, constant) = cut.terms(&self.limited);
            let parts = gains.iter().flat_map(|gain| [-gain.re * unit, gain.im * unit]);
            let has_margin = is_disc && self.limited[cut.signal].is_position;
            let terms = parts.enumerate().chain(has_margin.then_some((margin, -1.0)));
            program.keep_non_negative((terms.collect(), HELD_TO - constant));
        }
        let answer = program.solve(Budget::AMPLE)?;
        let force = |_, index: usize| Complex64::new(answer[2 * index], answer[2 * index + 1]) * unit;
        let forces = Forces::from_fn(1, self.tangent_at.len(), force);
        let (power, before) = (self.power(&forces), self.power(&self.tangent_at));
        let is_settled = self.moves_left == 0 || (power - before).abs() <= SETTLED * power.abs();
        if !is_settled {
            self.tangent_at.copy_from(&forces);
            self.moves_left -= 1;
        }
        Ok((forces, is_settled))
    }

    fn margin(&self, signal: &Limited, forces: &Forces) -> f64 {
        let force = |index: usize| forces.get(index).copied().unwrap_or_default();
        if self.cover == Cover::Disc && signal.is_position { self.spread(0, force) } else { 0.0 }
    }

    fn power(&self, forces: &Forces) -> f64 {
        let on = |error: &dyn Fn(Complex64) -> Complex64| -> f64 {
            let harmonic = |(force, term): (&Complex64, &Term)| {
                let product = force.conj() * (term.wave + force);
                -0.5 * (product * term.admittance + term.radius * error(product)).re
            };
            forces.iter().zip(&self.terms).map(harmonic).sum()
        };
        match self.cover {
            Cover::Disc => on(&|product| product.norm().into()),
            Cover::Vertices => {
                CORNERS.map(|corner| on(&|product| product * corner)).into_iter().fold(f64::MAX, f64::min)
            }
        }
    }
}
