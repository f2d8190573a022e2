use nalgebra::{DMatrix, DVector};

use super::*;
use crate::block::shifted_hankel;

/// Numbers between -1 and 1 with no pattern that matters here.
fn scatter(count: usize, seed: usize) -> DVector<f64> {
    DVector::from_fn(count, |index, _| (((index + 7 * seed).pow(2) + seed) as f64 * 12.9898).sin())
}

fn toeplitz(column: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(column.len(), column.len(), |row, at| row.checked_sub(at).map_or(0.0, |lag| column[lag]))
}

/// A window made from a known perturbation, noise and initial state.
struct Made {
    residual: DVector<f64>,
    drive: DVector<f64>,
    free: DMatrix<f64>,
    delta: f64,
    d_max: f64,
    first: f64,
}

impl Made {
    fn new(samples: usize, seed: usize, gain: f64, noise: f64) -> Self {
        let ringing = |phase: f64| {
            DVector::from_fn(samples, |k, _| 0.85_f64.powi(k as i32) * (0.7 * k as f64 + phase).cos())
        };
        let drive = toeplitz(ringing(1.2).as_slice()).pow(2) * scatter(samples, seed) * 0.05;
        let impulse = ringing(seed as f64) * (0.2 * gain);
        let free = DMatrix::from_columns(&[ringing(0.0), ringing(1.5)]).qr().q();
        let noise = scatter(samples, seed + 100) * noise;
        let error = toeplitz(drive.as_slice()) * &impulse + &noise;
        Self {
            residual: &error + &free * scatter(2, seed),
            delta: toeplitz(impulse.as_slice()).singular_values().max(),
            d_max: noise.norm(),
            first: error[0].abs(),
            drive,
            free,
        }
    }

    /// Solves, and checks what the answer claims by other means.
    fn solve(&self, goal: Goal) -> Answer {
        let window =
            Window { residual: self.residual.as_slice(), drive: self.drive.as_slice(), free: &self.free };
        let answer = Solver::new(self.drive.len()).solve(window, goal);
        let perturbation = toeplitz(answer.impulse.as_slice());
        assert!(perturbation.singular_values().max() <= answer.delta * (1.0 + 1e-12));
        let noise = &self.residual - &self.free * &answer.initial - perturbation * &self.drive;
        assert!((noise.norm() - answer.d_max).abs() <= 1e-9 * self.residual.norm());
        assert!(answer.converged, "{goal:?}: a gap of {} in {}", answer.gap, answer.objective);
        answer
    }
}

#[test]
fn the_convolution_is_the_newton_matrix() {
    let size = 7;
    let matrices = [1, 2, 3, 4].map(|seed| {
        let matrix = DMatrix::from_column_slice(size, size, scatter(size * size, seed).as_slice());
        &matrix + matrix.transpose()
    });
    let [a, b, c, d] = &matrices;
    let antidiagonal =
        |k| shifted_hankel(0.0, 1.0, DVector::from_fn(size, |at, _| f64::from(at == k)).as_slice());
    let expected = DMatrix::from_fn(size, size, |k, l| {
        let (k, l) = (antidiagonal(k), antidiagonal(l));
        (&k * a * &l * c + &k * b * &l * d).trace()
    });
    assert!((Convolution::new(size).sum([a, b], [c, d]) - expected).amax() < 1e-12);
}

#[test]
fn known_perturbations_and_noise_never_score_above_their_own_objective() {
    for seed in 0..24 {
        let (gain, noise) = ([0.0, 0.3, 2.0][seed % 3], [0.0, 1e-3, 0.02, 0.5][seed % 4]);
        let made = Made::new(13 + 2 * seed, seed, gain, noise);
        let answer = made.solve(Goal::Both { delta_cost: 0.1 });
        assert!(answer.objective <= (0.1 * made.delta + made.d_max + made.first) * (1.0 + 1e-6) + 1e-9);
        assert!(made.solve(Goal::Noise { delta: made.delta }).d_max <= made.d_max + 1e-7);
        if noise > 0.0 {
            assert!(made.solve(Goal::Delta { d_max: made.d_max }).objective <= made.delta + 1e-6);
        }
    }
}

#[test]
fn fixing_either_bound_finds_the_same_trade_off() {
    let made = Made::new(40, 3, 1.0, 0.01);
    let d_max = made.solve(Goal::Noise { delta: 0.5 * made.delta }).d_max;
    let back = made.solve(Goal::Delta { d_max });
    assert!((back.delta / made.delta - 0.5).abs() < 1e-4, "{}", back.delta / made.delta);
}

/// Driven by an impulse, the perturbation's response is the data. Carathéodory and Fejér's two-term
/// problem then has the norm of [[1, 0], [1, 1]], which is the golden ratio.
#[test]
fn an_impulse_response_of_two_ones_needs_the_golden_ratio() {
    let window = Window { residual: &[1.0, 1.0], drive: &[1.0, 0.0], free: &DMatrix::zeros(2, 0) };
    let answer = Solver::new(2).solve(window, Goal::Both { delta_cost: 0.1 });
    let golden = 0.5 + 1.25_f64.sqrt();
    assert!((answer.delta - golden).abs() < 1e-4);
    assert!((answer.objective - answer.gap..=answer.objective).contains(&(0.1 * golden + 1.0)));
}

#[test]
fn a_window_of_silence_needs_nothing_and_one_without_drive_is_all_noise() {
    let (free, goal) = (DMatrix::zeros(4, 0), Goal::Both { delta_cost: 0.1 });
    let solve =
        |residual, goal| Solver::new(4).solve(Window { residual, drive: &[0.0; 4], free: &free }, goal);
    assert!(solve(&[0.0; 4], goal).objective < 1e-12);
    assert!((solve(&[0.0, 3.0, 0.0, 4.0], goal).objective - 5.0).abs() < 1e-5);
    let hopeless = solve(&[0.0, 3.0, 0.0, 4.0], Goal::Delta { d_max: 1.0 });
    assert!(hopeless.d_max > 4.99 && hopeless.objective - hopeless.gap > 1e3);
}
