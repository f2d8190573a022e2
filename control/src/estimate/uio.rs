//! The unknown-input observer of Guo et al. (2018), their equations 37 and 38.
//!
//! Position enters the estimates directly, so only velocity and force are observed. With the radiation model's
//! poles left alone, the error in force is `(s + a) / (s² + a s + b)` times the force's rate, whatever the device.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::Estimator;
use super::inverse::Inverse;
use crate::sampled::{Continuous, put};
use crate::{Nominal, Refusal};

/// The observer with the least H-infinity error among those with no pole faster than `pole_speed` rad/s.
pub fn unknown_input_observer(nominal: &Nominal, pole_speed: f64) -> Result<Estimator, Refusal> {
    let inverse = Inverse::new(nominal)?;
    let estimator = inverse.estimator(nominal, &filter(&inverse, pole_speed))?;
    Ok(Estimator { estimates_velocity: true, ..estimator })
}

/// Its outputs are the forces and then the velocities.
pub(super) fn filter(inverse: &Inverse, pole_speed: f64) -> Continuous {
    let (n, velocity) = (inverse.inertia.nrows(), inverse.zeros.len());
    let (force, each) = (velocity + n, DMatrix::identity(n, n));
    let (a, b) = (2.0 * best_damping() * pole_speed, pole_speed * pole_speed);
    let mobility = inverse.inertia.clone().try_inverse().expect("it is an inverse itself");
    let mut filter = inverse.frame(2 * n, 2 * n);
    put(&mut filter.a, (velocity, 0), &(-&mobility * &inverse.memory));
    put(&mut filter.a, (velocity, velocity), &(&each * -a));
    put(&mut filter.a, (velocity, force), &mobility);
    put(&mut filter.b, (velocity, 0), &(-&mobility * &inverse.known));
    put(&mut filter.rate, (velocity, 0), &(&each * a - &mobility * &inverse.damping));
    put(&mut filter.a, (force, velocity), &(&inverse.inertia * -b));
    put(&mut filter.rate, (force, 0), &(&inverse.inertia * b));
    put(&mut filter.c, (0, force), &each);
    put(&mut filter.c, (n, velocity), &each);
    filter
}

/// The norm falls as the poles move out, so they lie on the limit and only their angle is left to choose.
fn best_damping() -> f64 {
    let dampings = (1..=200).map(|step| f64::from(step) / 200.0);
    let norms = dampings.map(|damping| (error_norm(2.0 * damping, 1.0), damping));
    norms.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(1.0, |best| best.1)
}

/// The H-infinity norm of `(s + a) / (s² + a s + b)`, from the root of its square's derivative.
fn error_norm(a: f64, b: f64) -> f64 {
    let peak = ((b * (b + 2.0 * a * a)).sqrt() - a * a).max(0.0).sqrt();
    let s = Complex64::new(0.0, peak);
    ((s + a) / (s * s + a * s + b)).norm()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_poles_within_the_limit_give_a_smaller_norm() {
        let swept = |a: f64, b: f64| {
            let points = (0..2000).map(|step| Complex64::new(0.0, f64::from(step) / 1000.0));
            points.map(|s| ((s + a) / (s * s + a * s + b)).norm()).fold(0.0, f64::max)
        };
        let best = swept(2.0 * best_damping(), 1.0);
        assert!((best - error_norm(2.0 * best_damping(), 1.0)).abs() < 1e-5);
        let shares = || (1..=20).map(|step| f64::from(step) / 20.0);
        for (first, second) in shares().flat_map(|first| shares().map(move |second| (first, second))) {
            let (real, complex) =
                (swept(first + second, first * second), swept(2.0 * first * second, first * first));
            assert!(real.min(complex) > best - 1e-4);
        }
    }
}
