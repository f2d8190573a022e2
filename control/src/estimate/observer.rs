//! Random-walk and harmonic-oscillator observers with repeated real poles (García-Violini et al., 2024).
//!
//! Such an observer passes the true force through `T = N_o N_e / (s + speed)^order` (their equation 46), where
//! `N_o` holds the zeros of the device and `N_e` makes `T` equal 1 at each modelled frequency. It is built here from
//! `T`, as a chain of equal lags, so the poles lie exactly where they are asked for. Ackermann's formula scatters them.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::Estimator;
use super::inverse::Inverse;
use crate::sampled::put;
use crate::{Nominal, Refusal};

/// Rounding may move the gain at a modelled frequency this far from 1.
const TOLERANCE: f64 = 1e-3;

/// The settings of an observer that reads positions.
#[derive(Clone, Debug)]
pub struct Observer {
    /// The force on each coordinate is a sum of oscillators at these frequencies. Zero is a random walk.
    pub omega: Vec<f64>,
    /// The poles lie at minus this, in rad/s.
    pub pole_speed: f64,
    /// Whether the radiation model's poles are moved there too, as in the paper, or left where they are.
    pub moves_radiation_poles: bool,
}

impl Observer {
    /// The observer, and the most by which it amplifies the force at any frequency.
    pub fn design(&self, nominal: &Nominal) -> Result<(Estimator, f64), Refusal> {
        let (inverse, n) = (Inverse::new(nominal)?, nominal.model.coordinates());
        if self.moves_radiation_poles && n > 1 {
            let cause =
                format!("placing every pole is for one coordinate, and {} has {n}", nominal.device.name);
            return Err(Refusal::new("radiation_poles", cause, "leave `radiation_poles` as \"kept\""));
        }
        let zeros = if self.moves_radiation_poles { &inverse.zeros[..] } else { &[] };
        let weights = self.weights(zeros).ok_or_else(|| {
            Refusal::new(
                "pole_speed",
                format!("poles at -{} rad/s are too ill-conditioned to place", self.pole_speed),
                "bring `pole_speed` nearer to the waves' frequency, model fewer frequencies, or use `kalman`",
            )
        })?;

        // Each lag feeds the next, and the last is the estimate.
        let (order, speed) = (weights.len(), self.pole_speed);
        let chain = DMatrix::from_fn(order, order, |row, column| {
            speed * (f64::from(row == column + 1) - f64::from(row == column))
        });
        let scale = weights.iter().fold(0.0, |most, weight| weight.abs().max(most));
        let entry = DMatrix::from_column_slice(order, 1, &weights) * (speed / scale);
        let exit = DMatrix::from_fn(1, order, |_, lag| scale * f64::from(lag == order - 1));
        let (first, each) = (inverse.zeros.len(), DMatrix::identity(n, n));
        let mut filter = inverse.frame(n * order, n);
        put(&mut filter.a, (first, first), &chain.kronecker(&each));
        put(&mut filter.a, (first, 0), &entry.kronecker(&inverse.memory));
        put(&mut filter.b, (first, 0), &entry.kronecker(&inverse.known));
        // The chain is long enough to take the second derivative of position as the first, one lag further on.
        let rate = entry.kronecker(&inverse.damping) + (&chain * &entry).kronecker(&inverse.inertia);
        put(&mut filter.rate, (first, 0), &rate);
        put(&mut filter.c, (0, first), &exit.kronecker(&each));
        let gain = |step: i32| {
            let point = Complex64::new(1.0, 10_f64.powf(f64::from(step) / 50.0));
            weights.iter().fold(Complex64::ZERO, |sum, weight| (sum + weight) / point).norm()
        };
        Ok((inverse.estimator(nominal, &filter)?, (-150..=150).map(gain).fold(1.0, f64::max)))
    }

    /// The numerator of `T` in powers of `1 + s / speed`, lowest first, with one entry for each lag.
    fn weights(&self, zeros: &[Complex64]) -> Option<Vec<f64>> {
        let shifted = |s: Complex64| 1.0 + s / self.pole_speed;
        let mut device = vec![Complex64::ONE];
        for &zero in zeros {
            device = convolve(&device, &[-shifted(zero), Complex64::ONE]);
        }
        let points: Vec<Complex64> = self
            .omega
            .iter()
            .flat_map(|&omega| [omega, -omega].into_iter().take(if omega == 0.0 { 1 } else { 2 }))
            .map(|omega| shifted(Complex64::new(0.0, omega)))
            .collect();
        let order = zeros.len() + points.len() + 2;
        let at = |terms: &[Complex64], point: Complex64| {
            terms.iter().rev().fold(Complex64::ZERO, |sum, term| sum * point + term)
                / point.powu(order as u32)
        };
        let conditions = DMatrix::from_fn(points.len(), points.len(), |row, power| {
            at(&device, points[row]) * points[row].powu(power as u32)
        });
        let force = conditions.full_piv_lu().solve(&DVector::from_element(points.len(), Complex64::ONE))?;
        let terms: Vec<Complex64> =
            convolve(&device, force.as_slice()).iter().map(|term| term.re.into()).collect();
        // The terms nearly cancel, so their size says how much rounding the sum will hold.
        let sizes: Vec<Complex64> = terms.iter().map(|term| term.norm().into()).collect();
        let is_sound = |&point: &Complex64| {
            (at(&terms, point) - 1.0).norm() + 1e3 * f64::EPSILON * at(&sizes, point.norm().into()).re
                < TOLERANCE
        };
        let weights = terms.iter().map(|term| term.re).chain(std::iter::repeat(0.0));
        points.iter().all(is_sound).then(|| weights.take(order).collect())
    }
}

fn convolve(first: &[Complex64], second: &[Complex64]) -> Vec<Complex64> {
    let mut product = vec![Complex64::ZERO; first.len() + second.len() - 1];
    for (power, term) in first.iter().enumerate() {
        product[power..].iter_mut().zip(second).for_each(|(sum, other)| *sum += term * other);
    }
    product
}
