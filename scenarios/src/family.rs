//! A scenario's family, and the plants in it.

use std::sync::{Arc, OnceLock};

use nalgebra::DMatrix;
use wavetank_ident::passivity_violation;
use wavetank_input::{InputError, Result};
use wavetank_plant::device::Dynamics;
use wavetank_plant::family::{Bound, Dimension, Distribution, Parameter, Sampling, Spread, Unmodelled};
use wavetank_plant::model::LinearModel;
use wavetank_plant::state_space::StateSpace;

use crate::device::DeviceFile;
use wavetank_input::format::{number, percent};

/// The plants that a device might really be.
#[derive(Debug)]
pub struct Family {
    /// The device that they vary from.
    pub nominal: Arc<DeviceFile>,
    /// How they vary.
    pub members: Members,
    /// How they are drawn.
    pub sampling: Sampling,
    /// Where the family came from, as its file says.
    pub origin: String,
    /// The random variables that define a plant, each drawn from 0 to 1.
    pub dimensions: Vec<Dimension>,
    /// The passivity of every parametric plant, if no factor can change it.
    common_passivity: OnceLock<Option<bool>>,
}

/// How a family's plants vary.
#[derive(Debug)]
pub enum Members {
    /// Every plant is the nominal one.
    Nominal,
    /// By factors on parameters, each with its name.
    Parametric(Vec<(String, Spread)>),
    /// By dynamics that the model lacks.
    Unmodelled(Box<Unmodelled>),
    /// As their files say.
    Listed(Vec<Arc<DeviceFile>>),
}

/// One true plant.
#[derive(Clone, Debug)]
pub struct Plant {
    /// Its device and model.
    pub device_file: Arc<DeviceFile>,
    /// Factors on the rig's parameters.
    pub rig_factors: Vec<(&'static str, f64)>,
    /// Its drawn values, in the order of [`Family::trait_names`].
    pub traits: Vec<f64>,
}

impl Plant {
    /// A device just as its file gives it.
    pub fn plain(device_file: Arc<DeviceFile>) -> Self {
        Self { device_file, rig_factors: Vec::new(), traits: Vec::new() }
    }
}

impl Family {
    pub(crate) fn new(
        nominal: Arc<DeviceFile>,
        members: Members,
        sampling: Sampling,
        origin: String,
    ) -> Self {
        let dimension = |(name, spread): &(String, Spread)| Dimension {
            name: name.clone(),
            has_tails: spread.distribution != Distribution::Uniform,
        };
        let dimensions = match &members {
            Members::Nominal | Members::Listed(_) => Vec::new(),
            Members::Parametric(spreads) => spreads.iter().map(dimension).collect(),
            Members::Unmodelled(unmodelled) => unmodelled.dimensions(),
        };
        Self { nominal, members, sampling, origin, dimensions, common_passivity: OnceLock::new() }
    }

    /// The names of the values that are drawn for each plant.
    pub fn trait_names(&self) -> Vec<&str> {
        match &self.members {
            Members::Nominal | Members::Listed(_) => Vec::new(),
            Members::Parametric(spreads) => spreads.iter().map(|(name, _)| name.as_str()).collect(),
            Members::Unmodelled(_) => vec!["bound", "delta_norm", "delta_real", "delta_imaginary"],
        }
    }

    /// Plant `number` out of `count`.
    pub fn plant(&self, seed: u64, number: u64, count: u64) -> Result<Plant> {
        match &self.members {
            Members::Listed(files) => Ok(Plant::plain(files[number as usize % files.len()].clone())),
            _ => self.plant_at(&self.sampling.point(&self.dimensions, seed, number, count)),
        }
    }

    /// The plant at a point of the unit cube.
    pub fn plant_at(&self, point: &[f64]) -> Result<Plant> {
        let mut plant = Plant::plain(self.nominal.clone());
        let mut file = DeviceFile { table: None, ..(*self.nominal).clone() };
        match &self.members {
            Members::Nominal | Members::Listed(_) => return Ok(plant),
            Members::Parametric(spreads) => {
                for ((_, spread), &chance) in spreads.iter().zip(point) {
                    let factor = spread.factor(chance);
                    match (spread.parameter, &mut file.device.dynamics) {
                        (Parameter::Excitation, _) => file.excitation_gain *= factor,
                        (Parameter::Rig(name), _) => plant.rig_factors.push((name, factor)),
                        (_, Dynamics::Cummins(cummins)) => spread.scale(cummins, factor),
                        (_, Dynamics::Identified(_)) => {
                            unreachable!("the family was checked against its device")
                        }
                    }
                    plant.traits.push(factor);
                }
                file.model =
                    DeviceFile::model_of(&file.device.dynamics, &file.perturbations).map_err(|error| {
                        InputError::new(format!("a plant of the family cannot be simulated: {error}"))
                            .hint("narrow the family's `spread`")
                    })?;
            }
            Members::Unmodelled(unmodelled) => {
                let (delta, norm, bound) = unmodelled.delta(point);
                let middle = (unmodelled.band.0 * unmodelled.band.1).sqrt();
                let there = delta.response(middle).expect("Delta is stable")[0];
                plant.traits = vec![bound, norm, there.re, there.im];
                let perturbation = unmodelled.perturbation(&delta, file.model.coordinates());
                file.model = perturbation.apply(&file.model);
                file.perturbations.push(perturbation);
            }
        }
        plant.device_file = Arc::new(file);
        Ok(plant)
    }

    /// Whether a plant of this family, from force to velocity, gives out energy at no frequency.
    pub fn is_passive(&self, file: &DeviceFile) -> bool {
        let common = self.common_passivity.get_or_init(|| match &self.members {
            Members::Nominal => Some(is_passive(&self.nominal)),
            Members::Parametric(spreads) => self.passivity_under_any_factors(spreads),
            _ => None,
        });
        common.unwrap_or_else(|| is_passive(file))
    }

    /// Factors can only change the verdict by shifting the balance between damping and radiation.
    fn passivity_under_any_factors(&self, spreads: &[(String, Spread)]) -> Option<bool> {
        let Some(cummins) = self.nominal.device.cummins() else {
            return Some(is_passive(&self.nominal));
        };
        let n = cummins.damping.nrows();
        let balance_varies = spreads
            .iter()
            .any(|(_, spread)| matches!(spread.parameter, Parameter::Damping | Parameter::Radiation));
        let each_is_passive = || {
            passivity_violation(&cummins.radiation, None).is_none()
                && passivity_violation(&StateSpace::zero(n, n), Some(&cummins.damping)).is_none()
        };
        (self.nominal.perturbations.is_empty()
            && (!balance_varies || cummins.damping.amax() == 0.0 || each_is_passive()))
        .then(|| is_passive(&self.nominal))
    }

    /// The family in words.
    pub fn describe(&self) -> String {
        let spread = |(name, spread): &(String, Spread)| match spread.distribution {
            Distribution::Uniform => format!("{name} ±{}", percent(spread.size)),
            Distribution::Normal => format!("{name} σ {}", percent(spread.size)),
            Distribution::LogNormal => format!("{name} log-σ {}", number(spread.size)),
        };
        let members = match &self.members {
            Members::Nominal => "the nominal plant alone".to_owned(),
            Members::Listed(files) => format!("a list of {} devices", files.len()),
            Members::Parametric(spreads) => {
                format!("parametric: {}", spreads.iter().map(spread).collect::<Vec<_>>().join(", "))
            }
            Members::Unmodelled(unmodelled) => {
                let bound = match unmodelled.bound {
                    Bound::Fixed(bound) => number(bound),
                    Bound::LogLogistic { median, shape } => {
                        format!("a log-logistic bound (median {}, shape {})", number(median), number(shape))
                    }
                };
                format!(
                    "{}: Delta of order {} within {bound}",
                    unmodelled.form.name(),
                    2 * unmodelled.sections
                )
            }
        };
        match self.sampling {
            Sampling::Random => members,
            Sampling::LatinHypercube => members + "; Latin hypercube",
        }
    }
}

fn is_passive(file: &DeviceFile) -> bool {
    if let Some(cummins) = file.device.cummins().filter(|_| file.perturbations.is_empty()) {
        // Mass and stiffness only store energy.
        return passivity_violation(&cummins.radiation, Some(&cummins.damping)).is_none();
    }
    // A coarse frequency sweep finds most violations, and costs far less than the exact test.
    let sweep = (-15..=30).map(|step| 10_f64.powf(f64::from(step) / 15.0));
    if sweep.map(file.model.own_admittance(0)).any(|admittance| admittance.re < -0.01 * admittance.norm()) {
        return false;
    }
    let LinearModel { a, b } = file.model.clone();
    let (states, n) = b.shape();
    let c = DMatrix::from_fn(n, states, |row, state| f64::from(state == n + row));
    passivity_violation(&StateSpace { a, b, c }, file.model.feedthrough().as_ref()).is_none()
}
