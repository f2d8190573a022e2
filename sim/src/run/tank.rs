//! The true state of a device in its sea.

use nalgebra::DMatrix;
use wavetank_plant::energy::{Balance, Ledger};
use wavetank_plant::model::LinearModel;
use wavetank_plant::step::Stepper;

use super::Case;
use super::waves::{Cursor, ELEVATION, FIRST_EXCITATION};
use crate::score::Stepped;
use crate::signals::Quantity;

pub struct Tank {
    model: LinearModel,
    feedthrough: Option<DMatrix<f64>>,
    ptos: Vec<usize>,
    fixed_body: bool,
    stepper: Stepper,
    waves: Cursor,
    /// The PTO force on each coordinate during the last step.
    held: Vec<f64>,
    /// What the last step did to each coordinate.
    stepped: Vec<Stepped<f64>>,
    ledger: Option<Ledger>,
}

impl Tank {
    pub fn new(case: &Case) -> Self {
        let scenario = case.scenario;
        let (model, n) = (case.device_file.model.clone(), scenario.initial.len());
        let mut stepper = Stepper::new(&case.discrete);
        stepper.state_mut()[..n].copy_from_slice(&scenario.initial);
        let physics = case.device_file.device.cummins().filter(|_| scenario.scoring.energy_balance);
        let mut tank = Self {
            feedthrough: model.feedthrough().filter(|_| !scenario.fixed_body),
            model,
            ptos: scenario.device().ptos(),
            fixed_body: scenario.fixed_body,
            ledger: physics.map(|cummins| Ledger::new(cummins, stepper.state())),
            stepper,
            waves: Cursor::new(case),
            held: vec![0.0; n],
            stepped: vec![Stepped::default(); n],
        };
        tank.note_step();
        tank
    }

    /// Takes one plant step with a force on each PTO.
    #[inline]
    pub fn advance(&mut self, forces: &[f64]) {
        for (&coordinate, &force) in self.ptos.iter().zip(forces) {
            self.held[coordinate] = force;
        }
        self.waves.advance();
        let (start, end) = (&self.waves.before[FIRST_EXCITATION..], &self.waves.now[FIRST_EXCITATION..]);
        if !self.fixed_body {
            self.stepper.advance(start, end, &self.held);
        }
        if let Some(ledger) = &mut self.ledger {
            ledger.enter(
                self.stepper.state(),
                |coordinate| 0.5 * (start[coordinate] + end[coordinate]),
                &self.held,
            );
        }
        self.note_step();
    }

    #[inline]
    fn note_step(&mut self) {
        let (state, n) = (self.stepper.state(), self.held.len());
        for index in 0..n {
            let mut velocity = state[n + index];
            if let Some(feedthrough) = &self.feedthrough {
                velocity += (0..n).map(|input| feedthrough[(index, input)] * self.force(input)).sum::<f64>();
            }
            self.stepped[index] = Stepped {
                position: state[index],
                velocity,
                excitation: self.waves.now[FIRST_EXCITATION + index],
                pto: self.held[index],
                displacement: state[index] - self.stepped[index].position,
            };
        }
    }

    /// All the force on a coordinate that the linear model does not hold itself.
    fn force(&self, coordinate: usize) -> f64 {
        self.waves.now[FIRST_EXCITATION + coordinate] + self.held[coordinate]
    }

    fn acceleration(&self, coordinate: usize) -> f64 {
        if self.fixed_body {
            return 0.0;
        }
        let (n, model) = (self.held.len(), &self.model);
        let from_state: f64 = self
            .stepper
            .state()
            .iter()
            .enumerate()
            .map(|(k, state)| model.a[(n + coordinate, k)] * state)
            .sum();
        from_state + (0..n).map(|input| model.b[(n + coordinate, input)] * self.force(input)).sum::<f64>()
    }

    /// A quantity's true value now, before any new command acts.
    #[inline]
    pub fn value(&self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::Elevation => self.waves.now[ELEVATION],
            Quantity::Position(index) => self.stepped[index].position,
            Quantity::Velocity(index) => self.stepped[index].velocity,
            Quantity::Acceleration(index) => self.acceleration(index),
            Quantity::Excitation(index) => self.stepped[index].excitation,
            Quantity::Pto(index) => self.held[index],
            Quantity::Gauge(index) => self.waves.now[FIRST_EXCITATION + self.held.len() + index],
        }
    }

    /// What the last step did to each coordinate.
    pub fn stepped(&self) -> &[Stepped<f64>] {
        &self.stepped
    }

    pub fn balance(&self) -> Option<Balance> {
        self.ledger.as_ref().map(Ledger::balance)
    }
}
