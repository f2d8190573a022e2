//! One plant in a run: the scored one, or a ghost.

use std::sync::Arc;

use wavetank_plant::sea::WaveSignals;
use wavetank_scenarios::run::drivers::BuiltIn;
use wavetank_scenarios::run::{Case, Driver, Ending, Outcome, Paused, RunResult, Simulation};
use wavetank_scenarios::scenario::Scenario;
use wavetank_scenarios::signals::Signal;

use super::SEA_FADE;
use super::handover::Handover;
use crate::PlantStatus;
use crate::decimator::{Decimator, INTERVAL};

/// Requirements are judged this often, in simulated seconds.
const JUDGING_INTERVAL: f64 = 0.25;

pub struct Player<'a, 'd> {
    scenario: &'a Scenario,
    simulation: Simulation<'a>,
    pub driver: Box<dyn Driver + 'd>,
    waves: Arc<WaveSignals>,
    decimator: Decimator,
    since: u64,
    next_judging: u64,
    status: Option<PlantStatus>,
    pub ending: Option<Ending>,
}

/// What a player keeps through a change of scenario.
pub struct Seat<'d> {
    /// Absent if it had diverged, so that it starts again from rest.
    paused: Option<Paused>,
    driver: Box<dyn Driver + 'd>,
    signals: Vec<Signal>,
    waves: Arc<WaveSignals>,
    energy: f64,
}

impl<'a, 'd> Player<'a, 'd> {
    /// A plant that enters at `step`: from rest, unless that is the start.
    pub fn enter(case: &Case<'a>, driver: Box<dyn Driver + 'd>, step: u64) -> Self {
        let simulation = match step {
            0 => Simulation::new(case, driver.as_ref(), true),
            _ => Simulation::resume(case, driver.as_ref(), step, None),
        };
        Self::new(case, simulation, driver, step)
    }

    /// A plant that goes on under another scenario. An outside controller stays as it is.
    pub fn resume(mut case: Case<'a>, seat: Seat<'d>, step: u64, is_linked: bool) -> Self {
        let scenario = case.scenario;
        let time = scenario.clock.time(step);
        case.waves = WaveSignals::fading(&seat.waves, &case.waves, time, SEA_FADE);
        let mut driver = seat.driver;
        if is_linked {
            driver.rewire(&scenario.link.sensors);
        } else {
            let signals = (&seat.signals[..], &scenario.signals[..]);
            driver = Box::new(Handover::new(driver, built_in(&case), signals, time));
        }
        let simulation = Simulation::resume(&case, driver.as_ref(), step, seat.paused);
        let mut player = Self::new(&case, simulation, driver, step);
        player.decimator.energy = seat.energy;
        player
    }

    fn new(case: &Case<'a>, simulation: Simulation<'a>, driver: Box<dyn Driver + 'd>, step: u64) -> Self {
        Self {
            scenario: case.scenario,
            simulation,
            driver,
            waves: case.waves.clone(),
            decimator: Decimator::new(case.scenario, INTERVAL),
            since: step,
            next_judging: step,
            status: None,
            ending: None,
        }
    }

    pub fn leave(self) -> Seat<'d> {
        Seat {
            paused: self.ending.is_none().then(|| self.simulation.pause()),
            driver: self.driver,
            signals: self.scenario.signals.clone(),
            waves: self.waves,
            energy: self.decimator.energy,
        }
    }

    /// The signals that it is in, for another plant that meets the waves as it does.
    pub fn waves(&self) -> &Arc<WaveSignals> {
        &self.waves
    }

    pub fn step(&self) -> u64 {
        self.simulation.step()
    }

    /// Runs one controller period, unless it has ended.
    pub fn period(&mut self) {
        if self.ending.is_some() {
            return;
        }
        match self.simulation.period(self.driver.as_mut(), &mut self.decimator) {
            Err(ending) => self.end(ending),
            Ok(()) if self.step() >= self.next_judging => self.judge(),
            Ok(()) => {}
        }
    }

    pub fn end(&mut self, ending: Ending) {
        self.ending = Some(ending);
        self.judge();
        if self.decimator.is_in_trouble {
            self.decimator.end_in_trouble()
        } else {
            self.decimator.keep_last()
        }
    }

    fn judge(&mut self) {
        let clock = self.scenario.clock;
        let status = PlantStatus::of(&self.result(), clock, self.since);
        self.decimator.is_in_trouble = status.is_in_trouble();
        self.status = Some(status);
        self.next_judging = self.step() + clock.step_at(JUDGING_INTERVAL);
    }

    /// As if the run ended here.
    pub fn result(&self) -> RunResult {
        self.simulation.result(self.ending.clone().unwrap_or(Outcome::Completed.into()))
    }

    /// What is new since the last call.
    pub fn progress(&mut self, is_stopping: bool) -> (Vec<f64>, Option<PlantStatus>) {
        if is_stopping {
            self.decimator.keep_last();
        }
        (self.decimator.take(), self.status.take())
    }
}

/// A fresh copy of the scenario's controller.
pub fn built_in(case: &Case) -> Box<dyn Driver> {
    Box::new(BuiltIn::new(case))
}
