//! Physical parameters that are off by a factor.

use std::f64::consts::{SQRT_2, TAU};

use nalgebra::DMatrix;

use crate::device::Cummins;

/// What a factor multiplies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Parameter {
    /// The dry mass.
    Mass,
    /// The added mass at infinite frequency.
    AddedMass,
    /// The restoring force.
    Stiffness,
    /// The linear viscous damping.
    Damping,
    /// The memory part of the radiation force.
    Radiation,
    /// Every wave force.
    Excitation,
    /// One of the rig's, by its name.
    Rig(&'static str),
}

impl Parameter {
    /// Those of the equation of motion, which can also be scaled on one coordinate.
    pub const DYNAMIC: [Self; 5] =
        [Self::Mass, Self::AddedMass, Self::Stiffness, Self::Damping, Self::Radiation];

    /// As scenarios spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mass => "mass",
            Self::AddedMass => "added_mass",
            Self::Stiffness => "stiffness",
            Self::Damping => "damping",
            Self::Radiation => "radiation",
            Self::Excitation => "excitation",
            Self::Rig(name) => name,
        }
    }

    /// The matrix that it scales, if it is in the equation of motion.
    pub fn matrix(self, cummins: &mut Cummins) -> Option<&mut DMatrix<f64>> {
        match self {
            Self::Mass => Some(&mut cummins.mass),
            Self::AddedMass => Some(&mut cummins.added_mass),
            Self::Stiffness => Some(&mut cummins.stiffness),
            Self::Damping => Some(&mut cummins.damping),
            Self::Radiation => Some(&mut cummins.radiation.c),
            Self::Excitation | Self::Rig(_) => None,
        }
    }
}

/// How a factor is distributed around 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Distribution {
    /// Evenly from 1 - size to 1 + size.
    Uniform,
    /// With the standard deviation `size`, and never negative: that tail is cut off.
    Normal,
    /// Its logarithm is normal, with the standard deviation `size`.
    LogNormal,
}

/// The uncertainty of one parameter.
#[derive(Clone, Debug)]
pub struct Spread {
    /// What is uncertain.
    pub parameter: Parameter,
    /// The one coordinate that it is uncertain on, if not all together.
    pub coordinate: Option<usize>,
    /// The shape of the uncertainty.
    pub distribution: Distribution,
    /// Its size, as a fraction of nominal.
    pub size: f64,
}

impl Spread {
    /// The factor that the share `chance` of all plants lie below.
    pub fn factor(&self, chance: f64) -> f64 {
        match self.distribution {
            Distribution::Uniform => 1.0 + self.size * (2.0 * chance - 1.0),
            Distribution::Normal => {
                let negative = normal_below(-1.0 / self.size);
                let deviations = normal_quantile(negative + (1.0 - negative) * chance);
                (1.0 + self.size * deviations).max(0.0)
            }
            Distribution::LogNormal => (self.size * normal_quantile(chance)).exp(),
        }
    }

    /// Applies a factor to the equation of motion. On one coordinate its root scales that row and
    /// that column, which keeps a matrix symmetric and a passive model passive.
    pub fn scale(&self, cummins: &mut Cummins, factor: f64) {
        let Some(matrix) = self.parameter.matrix(cummins) else {
            return;
        };
        let Some(coordinate) = self.coordinate else {
            return *matrix *= factor;
        };
        matrix.row_mut(coordinate).scale_mut(factor.sqrt());
        let inputs = match self.parameter {
            Parameter::Radiation => &mut cummins.radiation.b,
            _ => matrix,
        };
        inputs.column_mut(coordinate).scale_mut(factor.sqrt());
    }
}

fn normal_below(deviations: f64) -> f64 {
    0.5 * libm::erfc(-deviations / SQRT_2)
}

/// By Newton's method on the logarithm of the lower tail, which is concave, so it cannot miss.
fn normal_quantile(chance: f64) -> f64 {
    let tail = chance.min(1.0 - chance).max(1e-17);
    let mut deviations = -(-2.0 * (2.0 * tail).ln()).sqrt();
    for _ in 0..6 {
        let below = normal_below(deviations);
        let density = (-0.5 * deviations * deviations).exp() / TAU.sqrt();
        deviations -= (below / tail).ln() * below / density;
    }
    deviations.copysign(chance - 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_quantiles_are_the_tabulated_ones() {
        for (chance, deviations) in
            [(0.5, 0.0), (0.975, 1.959963984540054), (1e-9, -5.997807015007687), (0.4, -0.2533471031357997)]
        {
            assert!((normal_quantile(chance) - deviations).abs() < 1e-12);
        }
    }

    #[test]
    fn factors_have_their_stated_spread_and_are_never_negative() {
        let factors = |distribution, size| {
            let spread = Spread { parameter: Parameter::Mass, coordinate: None, distribution, size };
            (0..10_000).map(move |slice| spread.factor((f64::from(slice) + 0.5) / 1e4))
        };
        let rms = |values: &mut dyn Iterator<Item = f64>| {
            (values.map(|value| value * value).sum::<f64>() / 1e4).sqrt()
        };
        let uniform = rms(&mut factors(Distribution::Uniform, 0.1).map(|factor| factor - 1.0));
        assert!((uniform - 0.1 / 3_f64.sqrt()).abs() < 1e-6);
        assert!((rms(&mut factors(Distribution::Normal, 0.1).map(|factor| factor - 1.0)) - 0.1).abs() < 1e-4);
        assert!((rms(&mut factors(Distribution::LogNormal, 0.5).map(f64::ln)) - 0.5).abs() < 1e-4);
        assert!(factors(Distribution::Normal, 1.0).all(|factor| factor > 0.0));
        assert!(factors(Distribution::Normal, 0.0).all(|factor| factor == 1.0));
    }
}
