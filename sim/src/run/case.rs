//! One plant in one realisation of a scenario's sea.

use std::sync::Arc;

use wavetank_input::{InputError, Result};
use wavetank_plant::sea::WaveSignals;
use wavetank_plant::stability::under_feedback;
use wavetank_plant::step::Discrete;

use super::{Stability, probe, waves};
use crate::device::DeviceFile;
use crate::scenario::{Rig, Scenario};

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
    /// The true plant over one step.
    pub discrete: Discrete,
    /// The sea's signals, before the true device's `excitation_gain`.
    pub waves: Arc<WaveSignals>,
}

impl<'a> Case<'a> {
    /// The nominal plant in realisation 0.
    pub fn nominal(scenario: &'a Scenario) -> Result<Self> {
        let device_file = scenario.device_file.clone();

        Ok(Self {
            scenario,
            rig: scenario.rig.clone(),
            plant: None,
            realisation: 0,
            discrete: discretise(&device_file, scenario.clock.step)?,
            waves: Arc::new(waves::synthesise(scenario, 0)),
            device_file,
        })
    }

    /// The stability of the loop with the scenario's built-in controller.
    pub fn stability(&self) -> Stability {
        let scenario = self.scenario;
        if scenario.fixed_body {
            return Stability::NotAnalysed("the body is fixed");
        }
        if !self.rig.is_ideal() || !scenario.faults.is_empty() {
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
