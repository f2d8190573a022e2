//! Grows a bank one oscillator at a time, refining all of it by least squares after each.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use wavetank_plant::least_squares::levenberg_marquardt;

use super::oscillators::Bank;
use super::samples::Sample;

/// The relative error that is good enough for one coordinate. Several get more room, by the square
/// root of their number, since they cost far more states.
const GOOD_ENOUGH: f64 = 0.009;
/// Oscillators are worth their states if each takes the error down by this factor.
const WORTHWHILE: f64 = 0.9;
/// The search ends after this many oscillators in a row that were not.
const PATIENCE: usize = 3;
const MOST_OSCILLATORS: usize = 24;
const TRIAL_DAMPING_RATIOS: [f64; 4] = [0.02, 0.07, 0.25, 0.7];
/// Up to this many parameters it is cheap to refine every trial, and not only the most promising.
const SMALL_PROBLEM: usize = 30;

/// A bank with its sum of squared residuals.
#[derive(Clone)]
struct Scored {
    bank: Bank,
    cost: f64,
}

/// The smallest bank that matches the samples, or beyond which more oscillators help little.
pub fn fit(samples: &[Sample], fits_added_mass: bool) -> Bank {
    fit_up_to(samples, fits_added_mass, MOST_OSCILLATORS)
}

/// As [`fit`], with at most so many oscillators.
pub fn fit_up_to(samples: &[Sample], fits_added_mass: bool, most: usize) -> Bank {
    let coordinates = samples[0].value.nrows();
    let size: f64 = samples.iter().map(|sample| sample.weight.powi(2) * sample.value.norm_squared()).sum();
    let target = GOOD_ENOUGH.powi(2) * coordinates as f64 * size;
    let most_parameters = samples.len() * coordinates * (coordinates + 1) / 2;

    let bank = Bank::empty(coordinates, fits_added_mass);
    let mut best = Scored { bank, cost: size };
    let mut latest = best.clone();
    while best.cost > target && latest.bank.len() < most.min(best.bank.len() + PATIENCE) {
        let mut trials = trials(&latest.bank, samples);
        trials.retain(|trial| trial.parameter_count() <= most_parameters);
        if latest.bank.parameter_count() > SMALL_PROBLEM {
            trials.truncate(1);
        }
        let refined = trials.into_iter().map(|trial| refine(trial, samples));
        let Some(next) = refined.min_by(|left, right| left.cost.total_cmp(&right.cost)) else {
            break;
        };
        latest = next;
        let added = (latest.bank.len() - best.bank.len()) as i32;
        if latest.cost <= target.max(best.cost * WORTHWHILE.powi(2 * added)) {
            best = latest.clone();
        }
    }
    best.bank
}

/// The bank with one more oscillator where it would remove most of the misfit: one for each trial
/// damping ratio, the most promising first.
fn trials(bank: &Bank, samples: &[Sample]) -> Vec<Bank> {
    let misfits = bank.misfits(samples);
    let coordinates = misfits[0].nrows();
    let trial = |frequency: f64, ratio: f64| {
        let mut overlap = DMatrix::<f64>::zeros(coordinates, coordinates);
        let mut norm = 0.0;
        for (sample, misfit) in samples.iter().zip(&misfits) {
            let s = Complex64::new(0.0, sample.omega);
            let shape = s / (s * s + 2.0 * ratio * frequency * s + frequency * frequency);
            let weighted = shape.conj() * sample.weight.powi(2);
            for (sum, entry) in overlap.as_mut_slice().iter_mut().zip(misfit.as_slice()) {
                *sum += (weighted * entry).re;
            }
            norm += (weighted * shape).re;
        }
        let eigen = (overlap / norm).try_symmetric_eigen(f64::EPSILON, 1000)?;
        let (index, residue) = eigen.eigenvalues.argmax();
        // An oscillator can only add. Where the misfit asks for less, a faint one is a start.
        let residue = residue.max(1e-3 * eigen.eigenvalues.amax());
        let gains = eigen.eigenvectors.column(index) * residue.sqrt();
        Some((residue * residue * norm, bank.with(frequency, ratio, &gains)))
    };
    let mut trials: Vec<(f64, Bank)> = TRIAL_DAMPING_RATIOS
        .iter()
        .filter_map(|&ratio| {
            let mut last = 0.0;
            let frequencies = samples.iter().map(|sample| sample.omega).filter(|&omega| {
                let apart = omega > last * (1.0 + ratio / 3.0);
                last = if apart { omega } else { last };
                apart
            });
            frequencies
                .filter_map(|frequency| trial(frequency, ratio))
                .max_by(|left, right| left.0.total_cmp(&right.0))
        })
        .collect();
    trials.sort_by(|left, right| right.0.total_cmp(&left.0));
    trials.into_iter().map(|(_, bank)| bank).collect()
}

/// Levenberg-Marquardt on every parameter, until the cost stalls.
fn refine(bank: Bank, samples: &[Sample]) -> Scored {
    // Far outside the table an oscillator would only pose as added mass or as constant damping.
    let limits = (samples[0].omega / 2.0, samples[samples.len() - 1].omega * 2.0);
    let (most_steps, stalled) =
        if bank.parameter_count() > SMALL_PROBLEM { (25, 0.99) } else { (100, 0.999) };
    let slopes = |bank: &Bank, residuals: &DVector<f64>| {
        let mut slopes = bank.sensitivities(samples);
        bank.pinned(&(&slopes * residuals), limits).into_iter().for_each(|row| slopes.row_mut(row).fill(0.0));
        slopes
    };
    let mut slow_steps = 0;
    let is_done = |steps, cost: f64, residuals: &DVector<f64>| {
        slow_steps = if residuals.norm_squared() > stalled * cost { slow_steps + 1 } else { 0 };
        slow_steps == 3 || steps == most_steps
    };
    let stepped = |bank: &Bank, step: &DVector<f64>| bank.stepped(step, limits);
    let (cost, bank) = levenberg_marquardt(bank, |bank| bank.residuals(samples), slopes, stepped, is_done);
    Scored { bank, cost }
}
