//! Following the central path. Both the unknowns and the duals are feasible from the start, so every
//! iterate is an explanation of the data together with a lower bound on all others.

use nalgebra::{DMatrix, DVector, dvector};

use crate::block::{Block, BlockStep, Definite, antidiagonals, shifted_hankel};
use crate::cone::{Cone, ConeStep, Scaled, tail};
use crate::convolution::Convolution;
use crate::dense::{Factor, dot};
use crate::{Answer, Goal, Window};

/// The gap to reach, as a share of the objective.
const TOLERANCE: f64 = 1e-6;
/// Objectives below this share of the data's size are zero.
const NEGLIGIBLE: f64 = 1e-4;
const MAX_ITERATIONS: usize = 60;
/// The penalty that [`Goal::Delta`] adds when the noise is twice its limit.
const EXCESS_COST: f64 = 1e3;
const SIGNS: [f64; 2] = [1.0, -1.0];

/// An iterate. The unknowns are each drive's impulse response from its end to its start, as it stands in the
/// Hankel matrix, the initial state, and then bounds on the perturbation,
/// the noise and the first error.
pub struct Path {
    goal: Goal,
    samples: usize,
    drives: usize,
    /// The place of `delta` among the unknowns.
    delta: usize,
    cost: DVector<f64>,
    unknowns: DVector<f64>,
    /// Two blocks for each drive, one of each sign.
    slacks: Option<Vec<Definite>>,
    duals: Option<Vec<Definite>>,
    /// The first bounds the noise.
    cones: Vec<Cone>,
    /// A cone's weight on the central path, in rows of a block. At one, the blocks dominate the step.
    cone_weight: f64,
    negligible: f64,
}

/// Where the corrector leads the duals of the blocks and of the cones.
type Targets<'a> = (&'a [DMatrix<f64>], &'a [DVector<f64>]);

struct Step {
    unknowns: DVector<f64>,
    blocks: Vec<BlockStep>,
    cones: Vec<ConeStep>,
}

impl Path {
    pub fn start(window: Window, goal: Goal) -> Self {
        let (samples, states) = window.free.shape();
        let (taps, drives) = (window.drive.len(), window.drive.len() / samples);
        let (delta, noise, first) = (taps + states, taps + states + 1, taps + states + 2);
        let residual = DVector::from_column_slice(window.residual);
        let initial = window.free.tr_mul(&residual);
        let drive = dot(window.drive, window.drive).sqrt();
        let size = residual.norm().max(drive).max(1e-100);
        let unexplained = (&residual - window.free * &initial).norm().max(1e-12 * size);
        let cone_weight = (samples as f64 / 10.0).max(1.0);
        let rows_a_cone = taps as f64 / cone_weight;

        let (mut cost, mut unknowns) = (DVector::zeros(first + 1), DVector::zeros(first + 1));
        unknowns.rows_mut(taps, states).copy_from(&initial);
        unknowns[noise] = 2.0 * unexplained;
        let mut map = DMatrix::zeros(samples + 1, first + 1);
        map[(0, noise)] = 1.0;
        for (index, drive) in window.drive.chunks(samples).enumerate() {
            for lag in 0..samples {
                let mut column = map.column_mut((index + 1) * samples - 1 - lag);
                column.iter_mut().skip(1 + lag).zip(drive).for_each(|(entry, value)| *entry = -value);
            }
        }
        map.view_mut((1, taps), (samples, states)).copy_from(&-window.free);
        let mut offset = residual.insert_row(0, 0.0);

        let (cones, dual, negligible) = match goal {
            Goal::Both { delta_cost } => {
                (cost[delta], cost[noise], cost[first]) = (delta_cost, 1.0, 1.0);
                unknowns[delta] = 0.5 * rows_a_cone * unexplained / delta_cost;
                unknowns[first] = unknowns[noise];
                let mut first_map = DMatrix::zeros(2, first + 1);
                first_map[(0, first)] = 1.0;
                first_map.view_mut((1, taps), (1, states)).copy_from(&-window.free.row(0));
                let first_cone = Cone::new(first_map, dvector![0.0, offset[1]], 1.0);
                (vec![Cone::new(map, offset, 1.0), first_cone], delta_cost / (2 * taps) as f64, size)
            }
            Goal::Noise { delta: bound } => {
                (cost[noise], unknowns[delta]) = (1.0, bound);
                (vec![Cone::new(map, offset, 1.0)], unknowns[noise] / (cone_weight * bound), size)
            }
            Goal::Delta { d_max } => {
                // The unknown is the noise in excess of d_max, so that there is always a solution.
                (cost[delta], cost[noise], offset[0]) = (1.0, EXCESS_COST / d_max, d_max);
                unknowns[noise] += d_max;
                unknowns[delta] = rows_a_cone * cost[noise] * unknowns[noise];
                let price = cost[noise] / 2.0;
                let excess = Cone::new(map.rows(0, 1).into_owned(), dvector![0.0], price);
                (vec![Cone::new(map, offset, price), excess], 1.0 / (2 * taps) as f64, 1e2)
            }
        };
        let mut path = Self {
            goal,
            samples,
            drives,
            delta,
            cost,
            slacks: None,
            duals: (0..2 * drives)
                .map(|_| Definite::new(DMatrix::from_diagonal_element(samples, samples, dual)))
                .collect(),
            unknowns,
            cones,
            cone_weight,
            negligible: NEGLIGIBLE * negligible,
        };
        path.slacks = path.slacks_at(&path.unknowns);
        path
    }

    pub fn follow(mut self, convolution: &mut Convolution) -> Answer {
        let mut best = self.answer(0);
        for iteration in 1..=MAX_ITERATIONS {
            if best.gap <= self.tolerance(&best) || self.advance(convolution).is_none() {
                break;
            }
            let answer = self.answer(iteration);
            if answer.gap < best.gap {
                best = answer;
            } else if iteration > best.iterations + 5 {
                break;
            }
        }
        Answer { converged: best.gap <= 100.0 * self.tolerance(&best), ..best }
    }

    fn tolerance(&self, answer: &Answer) -> f64 {
        TOLERANCE * answer.objective.max(self.negligible)
    }

    fn delta_is_fixed(&self) -> bool {
        matches!(self.goal, Goal::Noise { .. })
    }

    fn impulse<'a>(&self, unknowns: &'a DVector<f64>, drive: usize) -> &'a [f64] {
        &unknowns.as_slice()[drive * self.samples..][..self.samples]
    }

    fn slacks_at(&self, unknowns: &DVector<f64>) -> Option<Vec<Definite>> {
        let slack = |side: usize| {
            shifted_hankel(unknowns[self.delta], SIGNS[side % 2], self.impulse(unknowns, side / 2))
        };
        (0..2 * self.drives).map(|side| Definite::new(slack(side))).collect()
    }

    /// The adjoint of all constraints at these duals, less the cost: zero where they are feasible.
    fn imbalance<'a>(
        &self,
        blocks: &[&DMatrix<f64>],
        cones: impl Iterator<Item = &'a DVector<f64>>,
    ) -> DVector<f64> {
        let mut sum = -&self.cost;
        self.cones.iter().zip(cones).for_each(|(cone, dual)| sum += cone.map.tr_mul(dual));
        for (drive, pair) in blocks.chunks(2).enumerate() {
            sum.rows_mut(drive * self.samples, self.samples).axpy(
                1.0,
                &(antidiagonals(pair[0]) - antidiagonals(pair[1])),
                1.0,
            );
        }
        if !self.delta_is_fixed() {
            sum[self.delta] += blocks.iter().map(|block| block.trace()).sum::<f64>();
        }
        sum
    }

    fn answer(&self, iterations: usize) -> Answer {
        let delta = self.unknowns[self.delta];
        let error = |cone: usize| tail(&self.cones[cone].slack(&self.unknowns));
        let d_max = error(0);
        let objective = match self.goal {
            Goal::Both { delta_cost } => delta_cost * delta + d_max + error(1),
            Goal::Noise { .. } => d_max,
            Goal::Delta { d_max: allowed } => delta + EXCESS_COST * (d_max / allowed - 1.0).max(0.0),
        };
        let lowest = match &self.duals {
            Some(duals) => {
                let blocks: Vec<_> = duals.iter().map(|dual| &dual.matrix).collect();
                let fixed = if self.delta_is_fixed() {
                    delta * blocks.iter().map(|block| block.trace()).sum::<f64>()
                } else {
                    0.0
                };
                let imbalance = self.imbalance(&blocks, self.cones.iter().map(|cone| &cone.dual));
                let rounding = imbalance.abs().dot(&self.unknowns.abs());
                -self.cones.iter().map(|cone| cone.offset.dot(&cone.dual)).sum::<f64>() - fixed - rounding
            }
            // With delta held at zero there is no interior, and the least-squares start is the optimum.
            None if delta == 0.0 => objective,
            None => 0.0,
        };
        Answer {
            delta,
            d_max,
            objective,
            gap: (objective - lowest).max(0.0),
            converged: false,
            iterations,
            impulse: DVector::from_iterator(
                self.drives * self.samples,
                (0..self.drives).flat_map(|drive| self.impulse(&self.unknowns, drive).iter().rev().copied()),
            ),
            initial: self.unknowns.rows_range(self.drives * self.samples..self.delta).into_owned(),
        }
    }

    fn newton_matrix(
        &self,
        blocks: &[Block],
        cones: &[Scaled],
        convolution: &mut Convolution,
    ) -> Option<Factor> {
        let (samples, size) = (self.samples, self.unknowns.len());
        let mut newton = DMatrix::zeros(size, size);
        for (pair, at) in blocks.chunks(2).zip((0..).step_by(samples)) {
            let (duals, inverses) =
                ([0, 1].map(|side| &pair[side].dual.matrix), [0, 1].map(|side| &pair[side].inverse));
            let hankel = convolution.sum(duals, inverses);
            newton.view_mut((at, at), (samples, samples)).copy_from(&hankel);
            if !self.delta_is_fixed() {
                // Dual times slack times inverse is the dual, which gives this row without another product.
                let row = antidiagonals(duals[0])
                    - antidiagonals(duals[1])
                    - hankel * self.unknowns.rows(at, samples);
                newton
                    .view_mut((self.delta, at), (1, samples))
                    .tr_copy_from(&(row / self.unknowns[self.delta]));
                newton[(self.delta, self.delta)] +=
                    (0..2).map(|side| dot(duals[side].as_slice(), inverses[side].as_slice())).sum::<f64>();
            }
        }
        cones.iter().for_each(|cone| cone.add_curvature(&mut newton));
        // An unknown that this goal has no use for stays where it is.
        let diagonal = newton.diagonal().map(|entry| if entry == 0.0 { 1.0 } else { entry });
        [0.0, 1e-14, 1e-12, 1e-10].into_iter().find_map(|lift| {
            newton.set_diagonal(&(&diagonal * (1.0 + lift)));
            Factor::new(&newton)
        })
    }

    /// One predictor and corrector. `None` when rounding allows no more.
    fn advance(&mut self, convolution: &mut Convolution) -> Option<()> {
        let (slacks, duals) = (self.slacks.as_ref()?, self.duals.as_ref()?);
        let blocks: Vec<Block> = (0..slacks.len())
            .map(|side| Block {
                sign: SIGNS[side % 2],
                slack: &slacks[side],
                dual: &duals[side],
                inverse: slacks[side].factor.inverse(),
            })
            .collect();
        let cones: Vec<Scaled> =
            self.cones.iter().map(|cone| cone.scaled(&self.unknowns)).collect::<Option<_>>()?;
        let newton = self.newton_matrix(&blocks, &cones, convolution)?;

        let step = |mut change: DVector<f64>, targets: Option<Targets>| {
            newton.solve(change.as_mut_slice());
            let block = |side: usize| {
                blocks[side].step(
                    change[self.delta],
                    self.impulse(&change, side / 2),
                    targets.map(|target| &target.0[side]),
                )
            };
            let cone = |index: usize| cones[index].step(&change, targets.map(|target| &target.1[index]));
            Step {
                blocks: (0..blocks.len()).map(block).collect(),
                cones: (0..cones.len()).map(cone).collect(),
                unknowns: change,
            }
        };
        let lengths = |step: &Step, share: f64| {
            let of_blocks = blocks.iter().zip(&step.blocks).map(|(block, step)| block.reach(step));
            let of_cones = cones.iter().zip(&step.cones).map(|(cone, step)| cone.reach(step));
            of_blocks
                .chain(of_cones)
                .fold([1.0_f64; 2], |least, length| [0, 1].map(|at| least[at].min(share * length[at])))
        };
        let gap_after = |step: &Step, lengths: [f64; 2]| {
            let of_blocks =
                blocks.iter().zip(&step.blocks).map(|(block, step)| block.gap_after(step, lengths));
            of_blocks
                .chain(cones.iter().zip(&step.cones).map(|(cone, step)| cone.gap_after(step, lengths)))
                .sum::<f64>()
        };

        let predictor = step(-&self.cost, None);
        let reach = lengths(&predictor, 1.0);
        let (gap, shortest) = (gap_after(&predictor, [0.0; 2]), reach[0].min(reach[1]));
        let centring =
            (gap_after(&predictor, reach) / gap).clamp(0.0, 1.0).powf((3.0 * shortest * shortest).max(1.0));
        let mu =
            centring * gap / ((blocks.len() * self.samples) as f64 + self.cone_weight * cones.len() as f64);

        let of_blocks: Vec<_> =
            blocks.iter().zip(&predictor.blocks).map(|(block, step)| block.target(mu, step)).collect();
        let of_cones: Vec<_> = cones
            .iter()
            .zip(&predictor.cones)
            .map(|(cone, step)| cone.target(self.cone_weight * mu, step))
            .collect();
        let corrector = step(
            self.imbalance(&of_blocks.iter().collect::<Vec<_>>(), of_cones.iter()),
            Some((&of_blocks, &of_cones)),
        );
        let [primal, dual] = lengths(&corrector, 0.9 + 0.08 * shortest);

        let (primal, slacks) =
            back_off(primal, |length| self.slacks_at(&(&self.unknowns + &corrector.unknowns * length)))?;
        let (dual, duals) = back_off(dual, |length| {
            duals
                .iter()
                .zip(&corrector.blocks)
                .map(|(dual, step)| Definite::new(&dual.matrix + &step.dual * length))
                .collect()
        })?;
        self.unknowns.axpy(primal, &corrector.unknowns, 1.0);
        self.cones
            .iter_mut()
            .zip(&corrector.cones)
            .for_each(|(cone, step)| cone.dual.axpy(dual, &step.dual, 1.0));
        (self.slacks, self.duals) = (Some(slacks), Some(duals));
        Some(())
    }
}

/// The first of ever shorter steps that can be taken.
fn back_off<T>(longest: f64, take: impl Fn(f64) -> Option<T>) -> Option<(f64, T)> {
    (0..12).map(|tries| longest * 0.8_f64.powi(tries)).find_map(|length| Some((length, take(length)?)))
}
