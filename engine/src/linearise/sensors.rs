//! The sensors in the loop, without their errors.
//!
//! A delay and a filter can change places. So each sensor here sees the motion at once and samples it early, and its
//! delay is one value for each reading, not one for each plant step.

use wavetank_plant::random::Stream;

use super::delay_line::{DelayLine, split_delay};
use crate::elements::{Sensor, SensorSpec};
use crate::model::Model;
use crate::signals::Quantity;

/// The most updates of the commands in a frame. A sensor whose rate needs more counts as its mean hold instead.
const MAX_UPDATES: u64 = 128;

pub(super) struct Sensors {
    fitted: Vec<Fitted>,
    steps_per_period: i64,
    /// Plant steps after which the commands' updates and every sensor's samples repeat.
    pub frame: u64,
}

struct Fitted {
    quantity: Quantity,
    sensor: Sensor<f64>,
    /// The sensor whose readings this one takes the difference of.
    source: Option<usize>,
    steps_per_sample: f64,
    /// The seconds of delay that stand for its hold, if they do.
    mean_hold: f64,
    /// Whole plant steps of delay, with those of its source.
    lead: i64,
    /// For each step of the frame, the steps since the last sample if one is taken, or else 0.
    gaps: Vec<u64>,
    /// What it reads in each controller period.
    readings: DelayLine,
}

impl Sensors {
    /// The sensors of `quantities`, and the index of each among them. The commands change every `update` steps.
    pub fn new(model: &Model, quantities: &[Quantity], update: u64) -> (Self, Vec<usize>) {
        let steps_per_period = model.setup.clock.steps_per_period as i64;
        let mut sensors = Self { fitted: Vec::new(), steps_per_period, frame: update };
        let indices: Vec<_> =
            quantities.iter().map(|&quantity| sensors.fit(model, quantity, update)).collect();
        let (frame, periods) = (sensors.frame as i64, sensors.frame as i64 / steps_per_period);
        for fitted in &mut sensors.fitted {
            let due = |sample: i64| (sample as f64 * fitted.steps_per_sample - 1e-6).ceil() as i64;
            let mut gaps = vec![0; frame as usize];
            for sample in 1..=(frame as f64 / fitted.steps_per_sample).round() as i64 {
                gaps[(due(sample) - fitted.lead).rem_euclid(frame) as usize] =
                    (due(sample) - due(sample - 1)) as u64;
            }
            let first = (-fitted.lead).div_euclid(steps_per_period);
            (fitted.gaps, fitted.readings) =
                (gaps, DelayLine::new(periods as u64, first..=first + periods - 1));
        }
        (sensors, indices)
    }

    fn fit(&mut self, model: &Model, quantity: Quantity, update: u64) -> usize {
        if let Some(index) = self.fitted.iter().position(|fitted| fitted.quantity == quantity) {
            return index;
        }
        let (clock, instrument) =
            (model.setup.clock, model.rig.sensor(quantity).map(|index| model.rig.sensors[index]));
        let spec = instrument.map_or_else(SensorSpec::default, |instrument| instrument.spec);
        let source = instrument.and_then(|instrument| instrument.differences);
        let source = source.map(|source| self.fit(model, source, update));
        let (mut steps_per_sample, mut mean_hold) =
            (spec.steps_per_sample(clock.step, clock.steps_per_period), 0.0);
        let is_common = |&frame: &u64| {
            ((frame as f64 / steps_per_sample).round() * steps_per_sample - frame as f64).abs() < 1e-7
        };
        match (1..=MAX_UPDATES * update / self.frame).map(|times| times * self.frame).find(is_common) {
            Some(frame) => self.frame = frame,
            None => (steps_per_sample, mean_hold) = (1.0, 0.5 * (steps_per_sample - 1.0) * clock.step),
        }
        // A difference over the time between two samples lags by as much again as their hold.
        let (earlier_lead, difference_lag) =
            source.map_or((0, 0.0), |source| (self.fitted[source].lead, self.fitted[source].mean_hold));
        let (lead, delay) = split_delay(spec.delay + mean_hold + difference_lag, clock.step);
        let spec = SensorSpec { delay, bandwidth: spec.bandwidth, ..SensorSpec::default() };
        self.fitted.push(Fitted {
            quantity,
            sensor: Sensor::new(&[spec], 0.0, clock.step, 1, Stream::new(0, "", 0)),
            source,
            steps_per_sample,
            mean_hold,
            lead: lead + earlier_lead,
            gaps: Vec::new(),
            readings: DelayLine::new(0, 0..=0),
        });
        self.fitted.len() - 1
    }

    /// Notes the readings that the controller will get from this step of the frame.
    pub fn note(&mut self, step: u64) {
        for Fitted { sensor, lead, readings, .. } in &mut self.fitted {
            if (step as i64 + *lead) % self.steps_per_period == 0 {
                readings.now[step as usize / self.steps_per_period as usize] = sensor.reading;
            }
        }
    }

    /// A sensor's reading at a step that starts a controller period.
    pub fn read(&self, index: usize, step: u64) -> f64 {
        let Fitted { lead, readings, .. } = &self.fitted[index];
        readings.at((step as i64 - lead).div_euclid(self.steps_per_period))
    }

    /// Shows them the truth after `step` steps of the frame.
    pub fn observe(&mut self, step: u64, truth: impl Fn(Quantity) -> f64) {
        for index in 0..self.fitted.len() {
            let Fitted { quantity, source, .. } = self.fitted[index];
            let input =
                source.map_or_else(|| truth(quantity), |source| self.fitted[source].sensor.rate_of_change);
            let Fitted { sensor, gaps, .. } = &mut self.fitted[index];
            sensor.observe(input);
            match gaps[(step % self.frame) as usize] {
                0 => {}
                gap => sensor.sample_exactly(gap),
            }
        }
    }

    /// What they remember: the states, and the delay lines.
    pub fn memory(&mut self) -> (Vec<&mut f64>, Vec<&mut DelayLine>) {
        let (mut states, mut lines) = (Vec::new(), Vec::new());
        for Fitted { sensor, readings, .. } in &mut self.fitted {
            states.extend(sensor.memory());
            lines.push(readings);
        }
        (states, lines)
    }
}
