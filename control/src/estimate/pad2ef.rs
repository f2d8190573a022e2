//! Wave force from pressure, acceleration and displacement: equation 22 of Guo et al. (2018).

use nalgebra::{DMatrix, dmatrix};

use super::inverse::Inverse;
use super::{Estimator, uio};
use crate::sampled::{Continuous, part, put};
use crate::{Nominal, Refusal};

/// How velocity is had from position.
#[derive(Clone, Copy, Debug)]
pub enum Velocity {
    /// The paper's equation 23, which acts as a derivative well below its centre.
    BandPass {
        /// The centre, in rad/s.
        omega: f64,
        /// The centre over the width.
        quality: f64,
        /// At the centre.
        gain: f64,
    },
    /// The change since the last sample.
    Difference,
    /// The unknown-input observer with poles of this speed, in rad/s.
    Observer(f64),
}

/// The settings of the estimator.
#[derive(Clone, Debug)]
pub struct Pad2ef {
    /// The signals of the pressure taps.
    pub pressures: Vec<String>,
    /// The area that their mean acts on, in m².
    pub area: f64,
    /// What drives the radiation model.
    pub velocity: Velocity,
}

impl Pad2ef {
    /// The estimator.
    pub fn design(&self, nominal: &Nominal) -> Result<Estimator, Refusal> {
        let cummins =
            nominal.device.cummins().filter(|cummins| cummins.mass.len() == 1).ok_or_else(|| {
                let cause =
                    "pad2ef is for a physical device with one coordinate, which its pressure taps push";
                Refusal::new("kind", cause, "use `kalman`")
            })?;
        let mut sensors: Vec<String> = nominal.signals("position").collect();
        let source = match self.velocity {
            Velocity::BandPass { omega, quality, gain } => Continuous {
                a: dmatrix![-omega / quality, -omega; omega, 0.0],
                b: dmatrix![gain * omega / quality; 0.0],
                c: dmatrix![1.0, 0.0],
                ..Continuous::zero(2, 1, 1)
            },
            // Under the trapezoidal rule, a derivative that lags by half a period is the plain difference.
            Velocity::Difference => Continuous {
                a: dmatrix![-2.0 / nominal.period],
                rate: dmatrix![2.0 / nominal.period],
                c: dmatrix![1.0],
                ..Continuous::zero(1, 1, 1)
            },
            Velocity::Observer(pole_speed) => {
                sensors.extend(nominal.force_signals.clone());
                uio::filter(&Inverse::new(nominal)?, pole_speed)
            }
        };
        let (first, acceleration) = source.b.shape();
        sensors.extend(nominal.signals("acceleration").chain(self.pressures.clone()));

        let (radiation, velocity) =
            (&cummins.radiation, part(&source.c, (source.c.nrows() - 1, 0), (1, first)));
        let mut filter = Continuous::zero(first + radiation.order(), 2, sensors.len());
        put(&mut filter.a, (0, 0), &source.a);
        put(&mut filter.b, (0, 0), &source.b);
        put(&mut filter.rate, (0, 0), &source.rate);
        put(&mut filter.a, (first, first), &radiation.a);
        put(&mut filter.a, (first, 0), &(&radiation.b * &velocity));
        put(&mut filter.c, (0, first), &radiation.c);
        put(&mut filter.c, (1, 0), &velocity);
        filter.d[(0, 0)] = cummins.stiffness[0];
        filter.d[(0, acceleration)] = cummins.added_mass[0];
        let taps = self.pressures.len();
        put(&mut filter.d, (0, acceleration + 1), &DMatrix::from_element(1, taps, self.area / taps as f64));
        let old = |input| if input == 0 { 0.5 } else { nominal.stale_share() };
        let filter = filter.sample(nominal.period, old);
        Ok(Estimator { estimates_velocity: true, ..Estimator::new(sensors, filter)? })
    }
}
