//! The dominant root of a sampled loop: by eigenvalues, or with long delays by the argument principle.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::linalg::eigenvalues;
use wavetank_plant::stability::Mode;

use super::sampled_loop::{LoopResponse, SampledLoop, exp_m1};

/// Delays of up to so many frames in all, beyond the number of states, are quicker as states.
const SHORT_DELAYS: usize = 40;
/// Rounding splits a free drift's double root by up to this, per second. The mean of the parts stays put.
const DRIFT: f64 = 1e-4;
/// The argument principle finds a growth rate to this share of itself.
const PRECISION: f64 = 1e-4;
/// The most that the logarithm of the characteristic function may change from one point of a contour to the next.
const MAX_CHANGE: f64 = 0.7;
const MAX_POINTS: usize = 2_000_000;

impl SampledLoop {
    /// The mode that grows fastest, or dies away most slowly. `None` if it cannot be found.
    pub fn dominant_mode(&self) -> Option<Mode> {
        if self.has_long_delays() { self.mode_by_contours() } else { self.mode_by_eigenvalues() }
    }

    /// Whether that mode grows, which with long delays is quicker to tell.
    pub fn is_unstable(&self) -> Option<bool> {
        if !self.has_long_delays() {
            return self.mode_by_eigenvalues().map(Mode::grows);
        }
        Some(circle(&mut self.response()?, DRIFT * self.frame)?.outside > 0)
    }

    fn has_long_delays(&self) -> bool {
        self.delays.iter().sum::<usize>() - self.delays.len() > SHORT_DELAYS + self.delays.len()
    }

    fn mode_by_eigenvalues(&self) -> Option<Mode> {
        let (drifts, mut roots): (Vec<_>, Vec<_>) = eigenvalues(&self.expanded_change())?
            .into_iter()
            .partition(|root| root.norm() < DRIFT * self.frame);
        if !drifts.is_empty() {
            roots.push((drifts.iter().map(|root| root.re).sum::<f64>() / drifts.len() as f64).into());
        }
        let roots = roots.into_iter().map(|root| root + 1.0);
        let largest = roots.max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
        Some(Mode {
            growth_rate: largest.norm().max(f64::MIN_POSITIVE).ln() / self.frame,
            omega: largest.arg().abs() / self.frame,
        })
    }

    /// Bisects for the largest circle that has a root outside it.
    fn mode_by_contours(&self) -> Option<Mode> {
        let mut response = self.response()?;
        let mut at = |growth_rate: f64| circle(&mut response, growth_rate * self.frame);
        let grows = at(DRIFT)?.outside > 0;
        let mut near = if grows { DRIFT } else { -DRIFT };
        let mut last = at(near)?;
        if !grows && last.outside > 0 {
            return Some(Mode { growth_rate: 0.0, omega: last.nearest / self.frame });
        }
        let longest = *self.delays.last()? as f64 * self.frame;
        let mut far = near + near.signum() / longest;
        while (at(far)?.outside > 0) == grows {
            if far * longest < -100.0 {
                return Some(Mode { growth_rate: far, omega: 0.0 });
            }
            (near, far) = (far, 2.0 * far);
        }
        while (far - near).abs() > PRECISION * near.abs() {
            let middle = (near * far).sqrt().copysign(near);
            last = at(middle)?;
            *(if (last.outside > 0) == grows { &mut near } else { &mut far }) = middle;
        }
        Some(Mode { growth_rate: 0.5 * (near + far), omega: last.nearest / self.frame })
    }
}

/// What a walk round a circle finds.
struct Circle {
    /// How many roots lie outside it.
    outside: i64,
    /// The angle at which it comes nearest to a root or a pole.
    nearest: f64,
}

/// Follows the phase of `det(1 - the gain round the delays)` on the upper half of `|z| = exp(log_radius)`.
fn circle(response: &mut LoopResponse, log_radius: f64) -> Option<Circle> {
    let (cut, poles) = (response.delays.len(), response.poles.clone());
    let whole_delay = response.delays.iter().sum::<usize>() as f64;
    let mut at = |angle: f64| {
        let gain =
            response.through_delays(Complex64::new(log_radius, angle)).resize(cut, cut, Complex64::ZERO);
        // Where the gain is small, no turn of the delays can take the determinant round zero.
        let is_quiet = spectral_bound(gain.map(|entry| entry.norm())) * (cut as f64) < 0.4;
        ((DMatrix::identity(cut, cut) - gain).determinant(), is_quiet)
    };
    let (mut angle, mut step, mut phase) = (0.0, 1e-3 * log_radius.abs(), 0.0);
    let (mut here, mut nearest) = (at(0.0), (f64::INFINITY, 0.0));
    for _ in 0..MAX_POINTS {
        if angle >= PI {
            let outside = poles.iter().filter(|&pole| (pole + 1.0).norm().ln() > log_radius).count();
            return Some(Circle {
                outside: outside as i64 - (phase / PI).round() as i64,
                nearest: nearest.1,
            });
        }
        let point = exp_m1(Complex64::new(log_radius, angle));
        let to_pole = poles.iter().map(|pole| (pole - point).norm_sqr()).fold(1.0, f64::min).sqrt();
        step = step.min(0.3 * to_pole / log_radius.exp()).max(1e-14);
        let next = (angle + step).min(PI);
        let there = at(next);
        let change = (there.0 / here.0).ln();
        if !change.is_finite() {
            return None;
        }
        let is_resolved = (here.1 && there.1) || (step * whole_delay < 1.0 && change.norm() < MAX_CHANGE);
        if !is_resolved && step > 1e-14 {
            step *= 0.5;
            continue;
        }
        let to_root = if here.1 { f64::INFINITY } else { (next - angle) / change.norm() };
        if to_root.min(to_pole) < nearest.0 {
            nearest = (to_root.min(to_pole), angle);
        }
        (angle, phase, here, step) = (next, phase + change.im, there, 1.4 * step);
    }
    None
}

/// No eigenvalue of a matrix with entries of these sizes is larger.
fn spectral_bound(mut sizes: DMatrix<f64>) -> f64 {
    if sizes.len() == 1 {
        return sizes[0];
    }
    (0..4).for_each(|_| sizes = &sizes * &sizes);
    sizes.sum().powf(1.0 / 16.0)
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;

    #[test]
    fn contours_and_eigenvalues_find_the_same_mode() {
        for (gain, delays) in
            [(0.3, [30, 7]), (3.0, [45, 2]), (-20.0, [20, 31]), (0.0, [9, 9]), (90.0, [3, 2])]
        {
            // An oscillator at 8 rad/s, whose velocity is fed back through two delays in turn.
            let matrix = dmatrix![
                0.992, 0.0795, 0.0, 0.0;
                -0.0795, 0.992, 0.0, 0.01;
                0.0, -gain, 0.0, 0.0;
                0.0, 0.0, 1.0, 0.0
            ];
            let closed = SampledLoop::new(&matrix, &[1, 1, delays[0], delays[1]], 0.01, 1);
            let exact = closed.mode_by_eigenvalues().unwrap();
            let found = closed.mode_by_contours().unwrap();
            assert!((found.growth_rate / exact.growth_rate - 1.0).abs() < 1e-3, "{found:?} {exact:?}");
            assert!((found.omega - exact.omega).abs() < 0.01, "{found:?} {exact:?}");
        }
    }

    #[test]
    fn a_double_root_that_rounding_has_split_stands_still() {
        let closed = SampledLoop::new(&dmatrix![1.0, 1e-3; 1e-13, 1.0], &[1, 1], 1e-3, 1);
        assert_eq!(closed.is_unstable(), Some(false));
    }
}
