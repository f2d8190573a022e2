//! One plant in one realisation of a scenario's sea.

use std::sync::Arc;

use wavetank_control::Design;
use wavetank_input::{InputError, Result};

use wavetank_plant::sea::{Realisation, WaveSignals};
use wavetank_plant::stability::under_feedback;
use wavetank_plant::step::Discrete;

use super::{Stability, probe, waves};
use crate::device::DeviceFile;
use crate::family::Plant;
use crate::scenario::{Closure, Rig, Scenario};

/// The constant parts of a run.
pub struct Case<'a> {
    /// What it is a case of. Its device is the nominal one, from which controllers are designed.
    pub scenario: &'a Scenario,
    /// The true device and its model.
    pub device_file: Arc<DeviceFile>,
    /// The true rig.
    pub rig: Rig,
    /// The plant's number in the scenario's family, unless it is the nominal one.
    pub plant: Option<u64>,
    /// The index of every random stream but the plant's.
    pub realisation: u64,
    /// What the true rig's parameters are of the scenario's.
    pub rig_factors: Vec<(&'static str, f64)>,
    /// The true plant over one step.
    pub discrete: Discrete,
    /// The sea's signals, before the true device's `excitation_gain`.
    pub waves: Arc<WaveSignals>,
    /// The built-in controller, as it is designed for this realisation.
    pub controller: Arc<dyn Design>,
}

impl<'a> Case<'a> {
    /// The nominal plant in realisation 0, or what the scenario's `[case]` gives in their place.
    pub fn nominal(scenario: &'a Scenario) -> Result<Self> {
        Self::new(scenario, &scenario.plant, scenario.realisation, None)
    }

    /// Plant `number` of the scenario's family. `waves` are as for [`Self::new`].
    pub fn sampled(
        scenario: &'a Scenario,
        number: u64,
        realisation: u64,
        waves: Option<&Arc<WaveSignals>>,
    ) -> Result<Self> {
        let case = Self::new(scenario, &scenario.sample(number)?, realisation, waves)?;
        Ok(Self { plant: Some(number), ..case })
    }

    /// Any plant. `waves` are the nominal device's in this realisation, if they are at hand to be shared.
    pub fn new(
        scenario: &'a Scenario,
        plant: &Plant,
        realisation: u64,
        waves: Option<&Arc<WaveSignals>>,
    ) -> Result<Self> {
        let device_file = plant.device_file.clone();
        let shared = waves.filter(|_| device_file.meets_waves_as(&scenario.device_file));
        let mut rig = scenario.rig.clone();
        for (parameter, factor) in &plant.rig_factors {
            rig.scale(parameter, *factor);
        }
        Ok(Self {
            scenario,
            rig,
            plant: None,
            realisation,
            rig_factors: plant.rig_factors.clone(),
            discrete: discretise(&device_file, scenario.clock.step)?,
            waves: shared.cloned().unwrap_or_else(|| {
                Arc::new(waves::signals_of(scenario, &device_file, &waves::realise(scenario, realisation)))
            }),
            controller: scenario.design(realisation)?,
            device_file,
        })
    }

    /// Plant `number` in this case's waves. It is of the device's own family if the scenario has none.
    pub fn with_plant(&self, number: u64) -> Result<Self> {
        let scenario = self.scenario;
        let plant =
            scenario.family_or_the_devices()?.plant(scenario.seed, number, scenario.repeats.plants)?;
        let waves = Some(&self.waves).filter(|_| self.device_file.meets_waves_as(&scenario.device_file));
        Ok(Self { plant: Some(number), ..Self::new(scenario, &plant, self.realisation, waves)? })
    }

    /// The waves of one realisation of the scenario's sea.
    pub fn sea(scenario: &Scenario, realisation: u64) -> Realisation {
        waves::realise(scenario, realisation)
    }

    /// The nominal device's signals in one realisation of the scenario's sea.
    pub fn waves(scenario: &Scenario, realisation: u64) -> Arc<WaveSignals> {
        Arc::new(waves::synthesise(scenario, realisation))
    }

    /// The stability of the loop with the scenario's built-in controller.
    pub fn stability(&self) -> Stability {
        let scenario = self.scenario;
        if scenario.fixed_body {
            return Stability::NotAnalysed("the body is fixed");
        }
        let closure = scenario.controller.closure;
        if closure == Closure::Nonlinear {
            return Stability::NotAnalysed("the controller is not linear");
        }
        if scenario.has_outside_estimator() {
            return Stability::NotAnalysed("the estimator is an outside one");
        }
        if !self.rig.is_ideal() || !scenario.faults.is_empty() || closure == Closure::Linear {
            return probe::stability(self);
        }
        let (model, ptos) = (&self.device_file.model, scenario.device().ptos());
        let pick =
            nalgebra::DMatrix::identity(model.coordinates(), model.coordinates()).select_columns(&ptos);
        let gains = &scenario.controller.feedback;
        let [damping, stiffness] =
            [&gains.damping, &gains.stiffness].map(|gain| &pick * gain * pick.transpose());
        under_feedback(model, &damping, &stiffness, scenario.clock.period()).into()
    }
}

fn discretise(file: &DeviceFile, step: f64) -> Result<Discrete> {
    Discrete::new(&file.model, step).map_err(|error| {
        InputError::new(format!("{} cannot be stepped by {step} s: {error}", file.device.name))
    })
}
