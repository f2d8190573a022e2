//! What the rig's sensors read, and what is estimated from that.

use wavetank_control::estimate::Estimator;
use wavetank_plant::random::Stream;
use wavetank_plant::rig::Sensor;

use super::tank::Tank;
use super::{Case, Timeline};
use crate::scenario::Effect;
use crate::signals::Quantity;

/// The sensors of a run.
pub struct Instruments {
    sensors: Vec<Fitted>,
    /// With what it reads.
    estimator: Option<(Estimator, Vec<Quantity>)>,
    inputs: Vec<f64>,
    /// The wave force on each coordinate, and then the velocities if they are estimated too.
    pub estimates: Vec<f64>,
}

struct Fitted {
    quantity: Quantity,
    sensor: Sensor,
    /// The sensor whose readings this one takes the difference of.
    source: Option<usize>,
    relays: bool,
}

impl Instruments {
    /// Sensors that have taken their first sample of `tank`.
    pub fn new(case: &Case, tank: &Tank, timeline: &Timeline) -> Self {
        let (scenario, rig) = (case.scenario, &case.rig);
        let fit = |instrument: &crate::scenario::Instrument| {
            let quantity = instrument.quantity;
            let name = scenario.column(quantity).map_or("", |column| &scenario.signals[column].name);
            let stream = |purpose: &str| {
                Stream::new(
                    scenario.seed,
                    &format!("{name} {purpose} {}", scenario.tank_run()),
                    case.realisation,
                )
            };
            let sensor = Sensor::new(
                instrument.spec,
                tank.value(quantity),
                scenario.clock.step,
                scenario.clock.steps_per_period,
                stream,
            );
            let source = instrument.differences.and_then(|source| rig.sensor(source));
            Fitted { quantity, sensor, source, relays: instrument.relays }
        };
        let estimator = scenario.estimator.as_ref().and_then(|own| own.built_in.clone()).map(|own| {
            let read = scenario
                .columns(&own.sensors)
                .iter()
                .map(|&column| scenario.signals[column].quantity)
                .collect();
            (own, read)
        });
        let mut instruments = Self {
            sensors: rig.sensors.iter().map(fit).collect(),
            inputs: vec![0.0; estimator.as_ref().map_or(0, |own| own.0.sensors.len())],
            estimator,
            estimates: vec![0.0; scenario.scoring.control.estimates.len()],
        };
        instruments.observe(0, tank, timeline);
        instruments
    }

    /// Makes new instruments go on from `step`, as the same ones among `earlier` would have.
    pub fn resume(&mut self, step: u64, earlier: Option<Self>) {
        self.sensors.iter_mut().for_each(|fitted| fitted.sensor.start_at(step));
        let Some(earlier) = earlier else { return };
        if self.estimator.is_some() && earlier.estimator.is_some() {
            (self.estimator, self.inputs) = (earlier.estimator, earlier.inputs);
        }
        for old in earlier.sensors {
            if let Some(fitted) = self.sensors.iter_mut().find(|fitted| fitted.quantity == old.quantity) {
                fitted.sensor = old.sensor;
            }
        }
    }

    /// Shows every sensor the tank as it is at `step`.
    #[inline]
    pub fn observe(&mut self, step: u64, tank: &Tank, timeline: &Timeline) {
        for index in 0..self.sensors.len() {
            let Fitted { quantity, source, relays, .. } = self.sensors[index];
            let input = match source {
                Some(source) => self.sensors[source].sensor.rate_of_change,
                None if relays => self.without_sensor(quantity, tank),
                None => tank.value(quantity),
            };
            let faults = timeline.active().filter_map(|effect| match effect {
                Effect::Sensor(failing, fault) if failing == quantity => Some(fault),
                _ => None,
            });
            self.sensors[index].sensor.observe(step, input, faults);
        }
    }

    /// Gives the built-in estimator the sample that starts a controller period.
    #[inline]
    pub fn estimate(&mut self, tank: &Tank) {
        for index in 0..self.inputs.len() {
            let quantity = self.estimator.as_ref().map(|(_, read)| read[index]);
            self.inputs[index] = quantity.map_or(0.0, |quantity| self.reading(quantity, tank));
        }
        if let Some((estimator, _)) = &mut self.estimator {
            estimator.estimate(&self.inputs, &mut self.estimates);
        }
    }

    /// A quantity as the controller gets it: from its sensor, worked out from other sensors, or else true.
    pub fn reading(&self, quantity: Quantity, tank: &Tank) -> f64 {
        let fitted = self.sensors.iter().find(|fitted| fitted.quantity == quantity);
        fitted.map_or_else(|| self.without_sensor(quantity, tank), |fitted| fitted.sensor.reading)
    }

    fn without_sensor(&self, quantity: Quantity, tank: &Tank) -> f64 {
        let motor_at_reading =
            |index| tank.stroke_and_lever(index, self.reading(Quantity::Position(index), tank));
        match quantity {
            Quantity::Stroke(index) => motor_at_reading(index).0,
            Quantity::StrokeVelocity(index) => {
                motor_at_reading(index).1 * self.reading(Quantity::Velocity(index), tank)
            }
            Quantity::ExcitationEstimate(index) => self.estimates[index],
            Quantity::VelocityEstimate(index) => self.estimates[self.estimates.len() / 2 + index],
            _ => tank.value(quantity),
        }
    }

    /// Leaves out an estimator that is no part of the loop.
    pub fn drop_estimator(&mut self) {
        (self.estimator, self.inputs) = (None, Vec::new());
    }

    /// All that linear sensors and the estimator remember. They go on as if they had last sampled at step 0.
    pub fn memory(&mut self) -> impl Iterator<Item = &mut f64> {
        let sensors = self.sensors.iter_mut().flat_map(|fitted| {
            fitted.sensor.rewind();
            fitted.sensor.memory()
        });
        sensors.chain(self.estimator.iter_mut().flat_map(|(estimator, _)| estimator.memory()))
    }
}
