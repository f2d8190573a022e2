//! Finding the poles: a pair at a time, each followed by Levenberg and Marquardt's method on all of them.
//!
//! The unknowns are logarithms of natural frequencies and damping ratios, so every model is stable.

use nalgebra::{DMatrix, DVector};
use wavetank_plant::least_squares::levenberg_marquardt;

use super::polynomial::{Transfer, product};
use super::problem::Problem;
use crate::spectra::Band;

const TRIAL_FREQUENCIES: usize = 12;
const TRIAL_DAMPING_RATIOS: [f64; 3] = [0.06, 0.3, 1.5];
const TRIALS_REFINED: usize = 3;
const MOST_STEPS: usize = 40;
/// No logarithm goes further from zero: a factor of 400.
const LIMIT: f64 = 6.0;
/// A weak prior, which real modes overrule. Without it, poles that the data has no use for settle as
/// sharp resonances on the noise. These are its standard deviations, in the logarithms.
const USUAL_DAMPING_RATIO: f64 = 0.5;
const SPREAD_TO_LESS_DAMPING: f64 = 0.6;
const SPREAD: f64 = 1.5;

/// For each input, the frequency and damping ratio of each pair, and last the frequency of any single pole.
#[derive(Clone)]
struct Poles(Vec<Vec<f64>>);

impl Poles {
    fn denominators(&self) -> Vec<Vec<f64>> {
        let factor = |section: &[f64]| match *section {
            [omega, ratio] => vec![1.0, 2.0 * (omega + ratio).exp(), (2.0 * omega).exp()],
            _ => vec![1.0, section[0].exp()],
        };
        let denominator = |logarithms: &Vec<f64>| {
            logarithms.chunks(2).fold(vec![1.0], |all, next| product(&all, &factor(next)))
        };
        self.0.iter().map(denominator).collect()
    }

    fn stepped(&self, step: &DVector<f64>) -> Self {
        let mut next = self.clone();
        next.0
            .iter_mut()
            .flatten()
            .zip(step)
            .for_each(|(logarithm, change)| *logarithm = (*logarithm + change).clamp(-LIMIT, LIMIT));
        next
    }

    /// The problem's residual, and below it the prior's in units of that residual's rms.
    fn residual(&self, problem: &Problem) -> DVector<f64> {
        let misfit = problem.solve(self.denominators()).1;
        let noise = misfit.norm() / (misfit.len() as f64).sqrt();
        let prior =
            self.0.iter().flat_map(|logarithms| logarithms.iter().enumerate()).map(|(index, &value)| {
                let is_ratio = index % 2 == 1;
                let away = value - if is_ratio { USUAL_DAMPING_RATIO.ln() } else { 0.0 };
                noise * away / if is_ratio && away < 0.0 { SPREAD_TO_LESS_DAMPING } else { SPREAD }
            });
        misfit.iter().copied().chain(prior).collect::<Vec<f64>>().into()
    }
}

/// A transfer function of `order` poles for each of `fitted` among `inputs`, and the residual's norm.
/// `band` is in the problem's units.
pub fn fit(
    problem: &Problem,
    inputs: usize,
    fitted: &[usize],
    order: usize,
    band: Band,
) -> (Vec<Transfer>, f64) {
    let mut poles = Poles(vec![Vec::new(); inputs]);
    for have in (0..order).step_by(2) {
        let trial_band = if have == 0 { band } else { Band { low: band.low / 2.0, high: band.high * 2.0 } };
        for &input in fitted {
            let with = |omega: f64, ratio: f64| {
                let mut trial = poles.clone();
                trial.0[input].extend([omega.ln(), ratio.ln()].into_iter().take(order - have));
                (trial.residual(problem).norm(), trial)
            };
            let mut trials: Vec<(f64, Poles)> = (trial_band.sweep(TRIAL_FREQUENCIES))
                .flat_map(|omega| TRIAL_DAMPING_RATIOS.map(|ratio| with(omega, ratio)))
                .collect();
            trials.sort_by(|a, b| a.0.total_cmp(&b.0));
            trials.dedup_by(|a, b| a.0 == b.0);
            let refined = trials.into_iter().take(TRIALS_REFINED).map(|trial| refine(trial.1, problem));
            poles = refined.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are trials").1;
        }
    }
    let (transfers, residual) = problem.solve(poles.denominators());
    (transfers, residual.norm())
}

fn refine(poles: Poles, problem: &Problem) -> (f64, Poles) {
    const NUDGE: f64 = 1e-6;
    let count = poles.0.iter().map(Vec::len).sum();
    let slopes = |poles: &Poles, residual: &DVector<f64>| {
        let nudged = |index| poles.stepped(&DVector::from_fn(count, |at, _| NUDGE * f64::from(at == index)));
        let slope = |index| (residual - nudged(index).residual(problem)) / NUDGE;
        DMatrix::from_columns(&(0..count).map(slope).collect::<Vec<_>>()).transpose()
    };
    // Stops once a step gains less than a twentieth of what one equation's noise adds to the cost.
    let is_done = |steps, cost: f64, residual: &DVector<f64>| {
        steps == MOST_STEPS || cost - residual.norm_squared() < 0.05 * cost / residual.len() as f64
    };
    levenberg_marquardt(poles, |poles| poles.residual(problem), slopes, Poles::stepped, is_done)
}
