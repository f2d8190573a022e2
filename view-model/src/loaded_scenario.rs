//! A scenario made ready, so that the simulation's thread has little left to do before it steps.

use std::sync::Arc;

use wavetank_engine::{Occurrence, Timeline};
use wavetank_input::Result;
use wavetank_plant::sea::{Realisation, WaveSignals};
use wavetank_scenarios::Case;
use wavetank_scenarios::scenario::Scenario;

use crate::settings::Settings;

/// One run's scenario and its waves.
pub struct LoadedScenario {
    /// What is run.
    pub scenario: Scenario,
    pub(crate) settings: Settings,
    pub(crate) sea: Realisation,
    pub(crate) faults: Vec<Occurrence>,
    realisation: u64,
    waves: Arc<WaveSignals>,
}

impl LoadedScenario {
    pub(crate) fn new(settings: Settings) -> Result<Arc<Self>> {
        let scenario = settings.scenario()?;
        scenario.check_memory(1, 1)?;
        let realisation = settings.place.as_ref().map_or(scenario.realisation, |place| place.realisation);
        let (sea, waves) = (scenario.realise(realisation), scenario.waves(realisation));
        let faults = Timeline::new(&scenario, realisation).until(u64::MAX);
        let loaded = Self { scenario, settings, sea, faults, realisation, waves };
        loaded.case()?;
        Ok(Arc::new(loaded))
    }

    /// The case that is scored: the same as `wavetank run` makes.
    pub(crate) fn case(&self) -> Result<Case<'_>> {
        let (scenario, waves) = (&self.scenario, Some(&self.waves));
        match &self.settings.place {
            Some(place) => Case::sampled(scenario, place.plant, self.realisation, waves),
            None => Case::new(scenario, &scenario.plant, self.realisation, waves),
        }
    }

    /// Which case of its campaign it is, by number and in words.
    pub fn place(&self) -> Option<(u64, String)> {
        self.settings.place.as_ref().map(|place| (place.number, place.description.clone()))
    }

    /// The period of its waves, or in still water that of the device, in seconds.
    pub fn typical_period(&self) -> f64 {
        let scenario = &self.scenario;
        let weigh = |(sum, total): (f64, f64), wave: &wavetank_plant::sea::Component| {
            let weight = wave.variance().powi(2);
            (sum + weight * wave.omega, total + weight)
        };
        let (sum, total) = self.sea.components.iter().fold((0.0, 0.0), weigh);
        let coordinate = scenario.device().ptos().first().copied().unwrap_or(0);
        let omega = if sum > 0.0 { sum / total } else { scenario.device_file.resonance(coordinate) };
        std::f64::consts::TAU / omega
    }

    /// The significant height of its waves, in metres.
    pub fn wave_height(&self) -> f64 {
        4.0 * self.sea.components.iter().map(|wave| wave.variance()).sum::<f64>().sqrt()
    }

    /// Whether a run of this can turn into one of `next` without starting again.
    pub(crate) fn can_become(&self, next: &Self) -> bool {
        let (present, next) = (&self.scenario, &next.scenario);
        let same = |key: &&str| present.resolved.get(*key) == next.resolved.get(*key);
        present.clock == next.clock
            && ["device", "rig", "estimator", "gauges", "initial", "fixed_body"].iter().all(same)
    }
}
