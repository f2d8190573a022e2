//! One plant in one realisation of a scenario's sea.

use std::sync::Arc;

use wavetank_input::{InputError, Result};
use wavetank_plant::sea::WaveSignals;
use wavetank_plant::stability::under_feedback;
use wavetank_plant::step::Discrete;

use super::{Stability, waves};
use crate::scenario::Scenario;

/// The constant parts of a run.
pub struct Case<'a> {
    /// What it is a case of.
    pub scenario: &'a Scenario,
    /// The plant over one step.
    pub discrete: Discrete,
    /// The sea's signals.
    pub waves: Arc<WaveSignals>,
}

impl<'a> Case<'a> {
    /// The nominal plant in realisation 0.
    pub fn nominal(scenario: &'a Scenario) -> Result<Self> {
        let discrete =
            Discrete::new(&scenario.device_file.model, scenario.clock.step).map_err(|error| {
                InputError::new(format!(
                    "{} cannot be stepped by {} s: {error}",
                    scenario.device().name,
                    scenario.clock.step
                ))
            })?;
        let waves = Arc::new(waves::synthesise(
            scenario,
            &scenario.sea.realise(scenario.seed, 0),
        ));
        Ok(Self {
            scenario,
            discrete,
            waves,
        })
    }

    /// The stability of the loop with the scenario's built-in controller.
    pub fn stability(&self) -> Stability {
        let scenario = self.scenario;
        if scenario.fixed_body {
            return Stability::NotAnalysed("the body is fixed");
        }
        let (model, ptos) = (&scenario.device_file.model, scenario.device().ptos());
        let pick = nalgebra::DMatrix::identity(model.coordinates(), model.coordinates())
            .select_columns(&ptos);
        let gains = &scenario.controller.feedback;
        let [damping, stiffness] =
            [&gains.damping, &gains.stiffness].map(|gain| &pick * gain * pick.transpose());
        under_feedback(model, &damping, &stiffness, scenario.clock.period()).map_or(
            Stability::NotAnalysed("the eigenvalues could not be found"),
            Stability::Analysed,
        )
    }
}
