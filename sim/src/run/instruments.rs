//! What the rig's sensors read.

use wavetank_plant::random::Stream;
use wavetank_plant::rig::Sensor;

use super::tank::Tank;
use super::{Case, Timeline};
use crate::scenario::Effect;
use crate::signals::Quantity;

/// The sensors of a run.
pub struct Instruments {
    sensors: Vec<Fitted>,
}

struct Fitted {
    quantity: Quantity,
    sensor: Sensor,
    /// The sensor whose readings this one takes the difference of.
    source: Option<usize>,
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
            Fitted { quantity, sensor, source: instrument.differences.and_then(|source| rig.sensor(source)) }
        };
        let mut instruments = Self { sensors: rig.sensors.iter().map(fit).collect() };
        instruments.observe(0, tank, timeline);
        instruments
    }

    /// Makes new sensors go on from `step`, as those of the same quantities among `earlier` would have.
    pub fn resume(&mut self, step: u64, earlier: Option<Self>) {
        self.sensors.iter_mut().for_each(|fitted| fitted.sensor.start_at(step));
        for old in earlier.into_iter().flat_map(|earlier| earlier.sensors) {
            if let Some(fitted) = self.sensors.iter_mut().find(|fitted| fitted.quantity == old.quantity) {
                fitted.sensor = old.sensor;
            }
        }
    }

    /// Shows every sensor the tank as it is at `step`.
    #[inline]
    pub fn observe(&mut self, step: u64, tank: &Tank, timeline: &Timeline) {
        for index in 0..self.sensors.len() {
            let Fitted { quantity, source, .. } = self.sensors[index];
            let input = source
                .map_or_else(|| tank.value(quantity), |source| self.sensors[source].sensor.rate_of_change);
            let faults = timeline.active().filter_map(|effect| match effect {
                Effect::Sensor(failing, fault) if failing == quantity => Some(fault),
                _ => None,
            });
            self.sensors[index].sensor.observe(step, input, faults);
        }
    }

    /// A quantity as the controller gets it: from its sensor, worked out from other sensors, or else true.
    pub fn reading(&self, quantity: Quantity, tank: &Tank) -> f64 {
        if let Some(fitted) = self.sensors.iter().find(|fitted| fitted.quantity == quantity) {
            return fitted.sensor.reading;
        }
        let motor_at_reading =
            |index| tank.stroke_and_lever(index, self.reading(Quantity::Position(index), tank));
        match quantity {
            Quantity::Stroke(index) => motor_at_reading(index).0,
            Quantity::StrokeVelocity(index) => {
                motor_at_reading(index).1 * self.reading(Quantity::Velocity(index), tank)
            }
            _ => tank.value(quantity),
        }
    }

    /// All that linear sensors remember. They go on as if they had last sampled at step 0.
    pub fn memory(&mut self) -> impl Iterator<Item = &mut f64> {
        self.sensors.iter_mut().flat_map(|fitted| {
            fitted.sensor.rewind();
            fitted.sensor.memory()
        })
    }
}
