//! The steady Kalman filter of the device joined to a model of the wave force.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use wavetank_plant::discrete::Discrete;
use wavetank_plant::model::LinearModel;
use wavetank_plant::stability::Mode;

use super::Estimator;
use crate::admittance::Admittance;
use crate::sampled::{Sampled, part, put};
use crate::{Nominal, Refusal};

/// No sensor is trusted to better than this share of its signal's rms.
const LEAST_NOISE: f64 = 1e-4;

/// What a sensor on a coordinate measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Motion {
    Position,
    Velocity,
    Acceleration,
}

impl Motion {
    /// Each of them, in the order of [`Self::NAMES`].
    pub const ALL: [Self; 3] = [Self::Position, Self::Velocity, Self::Acceleration];
    /// The last part of their signals' names.
    pub const NAMES: [&str; 3] = ["position", "velocity", "acceleration"];
}

/// A sensor that the filter reads.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    /// Where it is.
    pub coordinate: usize,
    /// What it measures.
    pub motion: Motion,
    /// The standard deviation of its error.
    pub noise: f64,
}

/// The settings of a Kalman filter.
#[derive(Clone, Debug)]
pub struct Kalman {
    /// The force on each coordinate is a sum of oscillators at these frequencies. Zero is a random walk.
    pub omega: Vec<f64>,
    /// How fast the force strays from that model, as a share of its rms in a radian of the mean wave.
    pub process_noise: f64,
    /// Its sensors, besides the PTOs' forces.
    pub measurements: Vec<Measurement>,
}

impl Kalman {
    /// Frequencies that suit the sea: one standard deviation either side of the mean, or a regular wave's own.
    pub fn usual_omega(nominal: &Nominal) -> Vec<f64> {
        let (mean, spread) = nominal.frequency();
        let spread = spread.min(0.5 * mean);
        if spread < 0.02 * mean { vec![mean] } else { vec![mean - spread, mean + spread] }
    }

    /// The names of the signals that the filter reads.
    pub fn sensors(&self, nominal: &Nominal) -> Vec<String> {
        let name = |sensor: &Measurement| {
            let coordinate = &nominal.device.coordinates[sensor.coordinate];
            format!("{}.{}", coordinate.name, Motion::NAMES[sensor.motion as usize])
        };
        self.measurements.iter().map(name).chain(nominal.force_signals.clone()).collect()
    }

    /// The filter. After the forces, its estimates go on with the state of the device.
    pub fn design(&self, nominal: &Nominal) -> Result<Estimator, Refusal> {
        Estimator::new(self.sensors(nominal), self.filter(nominal))
    }

    /// At each frequency, its estimates for a unit velocity of each coordinate while the PTOs give no force.
    pub(crate) fn responses_to_velocity(
        &self,
        nominal: &Nominal,
        frequencies: &[f64],
    ) -> Option<Vec<DMatrix<Complex64>>> {
        let (filter, count) = (self.filter(nominal)?, self.measurements.len());
        let at = |&omega: &f64| {
            let mut readings = DMatrix::zeros(count, nominal.model.coordinates());
            for (row, measurement) in self.measurements.iter().enumerate() {
                readings[(row, measurement.coordinate)] =
                    Complex64::new(0.0, omega).powi(measurement.motion as i32 - 1);
            }
            Some(filter.response(omega * nominal.period)?.columns(0, count) * readings)
        };
        frequencies.iter().map(at).collect()
    }

    fn filter(&self, nominal: &Nominal) -> Option<Sampled> {
        let ((order, n), period) = (nominal.model.b.shape(), nominal.period);
        let (joined, forces, intensity) = self.join(nominal);
        let states = joined.states();
        let whole = Discrete::new(&joined, period).ok()?;
        let fresh = Discrete::new(&joined, period * (1.0 - nominal.stale_share())).ok()?.held;

        let (sensors, ptos) = (self.measurements.len(), joined.b.ncols());
        let (mut c, mut d) = (DMatrix::zeros(sensors, states), DMatrix::zeros(sensors, ptos));
        for (row, measurement) in self.measurements.iter().enumerate() {
            let index = measurement.coordinate;
            match measurement.motion {
                Motion::Position => c[(row, index)] = 1.0,
                // Each is the rate of the one before.
                rate => {
                    let source = if rate == Motion::Velocity { index } else { n + index };
                    c.set_row(row, &joined.a.row(source));
                    d.set_row(row, &joined.b.row(source));
                }
            }
        }
        let per_noise = DMatrix::from_diagonal(&self.noise(nominal).map(f64::recip));
        let scaled = &per_noise * &c;
        let spread = riccati(&whole.transition, &scaled, noise_over(&joined.a, &intensity, period))?;
        let innovation = &scaled * &spread * scaled.transpose() + DMatrix::identity(sensors, sensors);
        let gain = innovation.lu().solve(&(&scaled * &spread))?.transpose() * per_noise;

        let kept = DMatrix::identity(states, states) - &gain * c;
        let a = &kept * &whole.transition;
        Mode::dominant(&a, period).filter(|mode| !mode.grows())?;
        let mut latest = gain.clone().resize_horizontally(sensors + ptos, 0.0);
        put(&mut latest, (0, sensors), &(&kept * &fresh - gain * d));
        let mut earlier = DMatrix::zeros(states, sensors + ptos);
        put(&mut earlier, (0, sensors), &(kept * (whole.held - fresh)));
        let mut outputs = forces.resize_vertically(n + order, 0.0);
        put(&mut outputs, (n, 0), &DMatrix::identity(order, order));
        Sampled::new(&a, &latest, &earlier, &outputs, &DMatrix::zeros(n + order, sensors + ptos))
    }

    /// The device with its force model, driven by the PTOs; the forces from its state; and each state's noise.
    fn join(&self, nominal: &Nominal) -> (LinearModel, DMatrix<f64>, DVector<f64>) {
        let (model, (order, n)) = (nominal.model, nominal.model.b.shape());
        let size = |omega: f64| if omega == 0.0 { 1 } else { 2 };
        let states = order + n * self.omega.iter().map(|&omega| size(omega)).sum::<usize>();
        let mut a = model.a.clone().resize(states, states, 0.0);
        let (mut forces, mut intensity) = (DMatrix::zeros(n, states), DVector::zeros(states));
        let rate = self.process_noise.powi(2) * nominal.frequency().0 / self.omega.len() as f64;
        let mut first = order;
        for coordinate in 0..n {
            for &omega in &self.omega {
                let last = first + size(omega) - 1;
                (a[(first, last)], a[(last, first)]) = (omega, -omega);
                forces[(coordinate, first)] = 1.0;
                // Noise on an oscillator's rate leaves the force itself smooth, as a wave's is.
                intensity[last] = rate * nominal.force_variance(coordinate);
                first = last + 1;
            }
        }
        put(&mut a, (0, order), &(&model.b * part(&forces, (0, order), (n, states - order))));
        let b = (&model.b * nominal.pto_places()).resize_vertically(states, 0.0);
        (LinearModel { a, b }, forces, intensity)
    }

    fn noise(&self, nominal: &Nominal) -> DVector<f64> {
        let mut admittance = Admittance::new(nominal.model);
        let mut variances = DVector::<f64>::zeros(self.measurements.len());
        for line in &nominal.lines {
            let velocity = admittance.at(line.omega) * &line.force;
            for (variance, sensor) in variances.iter_mut().zip(&self.measurements) {
                let squared = velocity[sensor.coordinate].norm_sqr() + 1e-6 * velocity.norm_squared();
                *variance += line.variance * squared * line.omega.powi(2 * sensor.motion as i32 - 2);
            }
        }
        variances.map_with_location(|row, _, variance| {
            self.measurements[row].noise.hypot(LEAST_NOISE * variance.sqrt())
        })
    }
}

/// The covariance that white noise of these intensities builds up over `period`.
fn noise_over(a: &DMatrix<f64>, intensity: &DVector<f64>, period: f64) -> DMatrix<f64> {
    const DOUBLINGS: i32 = 12;
    let instant = period / 2_f64.powi(DOUBLINGS);
    let (mut transition, mut spread) = ((a * instant).exp(), DMatrix::from_diagonal(intensity) * instant);
    for _ in 0..DOUBLINGS {
        spread += &transition * &spread * transition.transpose();
        transition = &transition * &transition;
    }
    spread
}

/// The steady covariance of the prediction's error, for measurements `c x` with unit noise, by doubling.
fn riccati(transition: &DMatrix<f64>, c: &DMatrix<f64>, noise: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let identity = DMatrix::identity(transition.nrows(), transition.nrows());
    let (mut a, mut information, mut spread) = (transition.transpose(), c.tr_mul(c), noise);
    for _ in 0..60 {
        let factors = (&identity + &information * &spread).lu();
        let (carried, informed) = (factors.solve(&a)?, factors.solve(&information)?);
        let growth = a.tr_mul(&spread) * &carried;
        information += &a * informed * a.transpose();
        spread += (&growth + growth.transpose()) * 0.5;
        a *= carried;
        if growth.diagonal().iter().zip(&spread.diagonal()).all(|(step, sum)| step.abs() <= 1e-10 * sum.abs())
        {
            return Some(spread);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;

    #[test]
    fn a_random_walk_has_the_golden_covariance() {
        let spread = riccati(&dmatrix![1.0], &dmatrix![1.0], dmatrix![1.0]).unwrap();
        assert!((spread[0] - 0.5 * (1.0 + 5_f64.sqrt())).abs() < 1e-12);
    }
}
