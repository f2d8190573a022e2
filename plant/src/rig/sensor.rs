//! From a true value to a reading: delay and bandwidth at every step, and then at the sensor's own
//! rate bias, drift, noise, quantisation, range and faults.

use std::f64::consts::TAU;

use super::Delay;
use crate::random::Stream;

/// A sensor's shortcomings, in the unit of what it measures. The default has none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SensorSpec {
    /// The standard deviation of each sample's own error.
    pub noise: f64,
    /// Added to every reading.
    pub bias: f64,
    /// Added to the bias each second.
    pub drift: f64,
    /// Readings are whole multiples of this, unless it is zero.
    pub resolution: f64,
    /// The lowest and highest reading.
    pub range: (f64, f64),
    /// Of a first-order low-pass filter, in Hz.
    pub bandwidth: f64,
    /// Samples a second; without it, one for each controller period.
    pub rate: Option<f64>,
    /// In seconds.
    pub delay: f64,
}

impl Default for SensorSpec {
    fn default() -> Self {
        let range = (f64::NEG_INFINITY, f64::INFINITY);
        Self {
            noise: 0.0,
            bias: 0.0,
            drift: 0.0,
            resolution: 0.0,
            range,
            bandwidth: f64::INFINITY,
            rate: None,
            delay: 0.0,
        }
    }
}

/// What a broken sensor does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SensorFault {
    /// Keeps its last reading.
    Stuck,
    /// Reads this, whatever happens.
    Dead(f64),
    /// Now and then reads too high or too low.
    Spiking {
        /// By this much.
        size: f64,
        /// The chance for each sample.
        probability: f64,
    },
    /// Reads with the wrong sign.
    Reversed,
}

/// A sensor in a run.
#[derive(Debug)]
pub struct Sensor {
    spec: SensorSpec,
    step: f64,
    steps_per_sample: f64,
    delay: Delay,
    /// What the filter keeps of its error, and what it misses of its input's change, over a step.
    filter: (f64, f64),
    input: f64,
    filtered: f64,
    samples: u64,
    noise: Stream,
    spikes: Stream,
    /// The latest sample.
    pub reading: f64,
    /// How fast the reading changed between the last two samples.
    pub rate_of_change: f64,
    sampled_at: u64,
}

impl Sensor {
    /// A sensor that has long seen `value`. `stream` gives a random stream of its own for each purpose named.
    pub fn new(
        spec: SensorSpec,
        value: f64,
        step: f64,
        steps_per_period: u64,
        stream: impl Fn(&str) -> Stream,
    ) -> Self {
        let decay = TAU * spec.bandwidth * step;
        Self {
            spec,
            step,
            steps_per_sample: spec
                .rate
                .map_or(steps_per_period as f64, |rate| (1.0 / (rate * step)).max(1.0)),
            delay: Delay::new(spec.delay, step, value),
            filter: ((-decay).exp(), -(-decay).exp_m1() / decay),
            input: value,
            filtered: value,
            samples: 0,
            noise: stream("noise"),
            spikes: stream("spikes"),
            reading: value,
            rate_of_change: 0.0,
            sampled_at: 0,
        }
    }

    /// Takes the true value at a plant step. Must be called at every one, in order.
    #[inline]
    pub fn observe(&mut self, step: u64, value: f64, faults: impl Iterator<Item = SensorFault>) {
        // Exact for an input that is a straight line over the step.
        let input = self.delay.pass(value);
        self.filtered =
            input + (self.filtered - self.input) * self.filter.0 - (input - self.input) * self.filter.1;
        self.input = input;
        if step as f64 + 1e-6 >= self.samples as f64 * self.steps_per_sample {
            let reading = self.sample(step as f64 * self.step, faults);
            if self.samples > 0 {
                self.rate_of_change =
                    (reading - self.reading) / ((step - self.sampled_at) as f64 * self.step);
            }
            (self.reading, self.sampled_at) = (reading, step);
            self.samples += 1;
        }
    }

    fn sample(&mut self, time: f64, faults: impl Iterator<Item = SensorFault>) -> f64 {
        let spec = self.spec;
        let mut reading = self.filtered + spec.bias + spec.drift * time;
        if spec.noise > 0.0 {
            reading += spec.noise * self.noise.normal();
        }
        let mut forced = None;
        for fault in faults {
            match fault {
                SensorFault::Stuck => forced = forced.or(Some(self.reading)),
                SensorFault::Dead(value) => forced = Some(value),
                SensorFault::Reversed => reading = -reading,
                SensorFault::Spiking { size, probability } => {
                    let draw = self.spikes.between(-1.0, 1.0);
                    reading += if draw.abs() < probability { size.copysign(draw) } else { 0.0 };
                }
            }
        }
        if spec.resolution > 0.0 {
            reading = (reading / spec.resolution).round() * spec.resolution;
        }
        forced.unwrap_or(reading.clamp(spec.range.0, spec.range.1))
    }

    /// Makes a new sensor go on as if it had been sampling until `step`.
    pub fn start_at(&mut self, step: u64) {
        (self.samples, self.sampled_at) = ((step as f64 / self.steps_per_sample + 1e-6) as u64 + 1, step);
    }

    /// Makes it go on as if its last sample had been taken at step 0.
    pub fn rewind(&mut self) {
        (self.samples, self.sampled_at) = (1, 0);
    }

    /// All that a sensor without quantisation, range or a rate of its own remembers.
    pub fn memory(&mut self) -> impl Iterator<Item = &mut f64> {
        self.delay.memory().chain([
            &mut self.input,
            &mut self.filtered,
            &mut self.reading,
            &mut self.rate_of_change,
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn readings(spec: SensorSpec, fault: Option<SensorFault>, signal: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut sensor = Sensor::new(spec, signal(0.0), 0.001, 1, |name| Stream::new(0, name, 0));
        let read = |step: u64| {
            sensor.observe(step, signal(0.001 * step as f64), fault.into_iter().filter(|_| step >= 1000));
            sensor.reading
        };
        (0..20_000).map(read).collect()
    }

    #[test]
    fn bandwidth_and_delay_give_a_sine_their_gain_and_phase() {
        let omega = TAU * 2.0;
        let values =
            readings(SensorSpec { bandwidth: 2.0, delay: 0.0125, ..SensorSpec::default() }, None, |time| {
                (omega * time).sin()
            });
        for step in [5000, 5100, 5333] {
            let expected = 0.5_f64.sqrt() * (omega * (0.001 * step as f64 - 0.0125) - TAU / 8.0).sin();
            assert!((values[step] - expected).abs() < 1e-4);
        }
    }

    #[test]
    fn noise_bias_and_drift_have_their_sizes() {
        let values =
            readings(SensorSpec { noise: 0.1, bias: 2.0, drift: 0.5, ..SensorSpec::default() }, None, |_| {
                1.0
            });
        let errors: Vec<f64> =
            values.iter().enumerate().map(|(step, value)| value - 3.0 - 0.0005 * step as f64).collect();
        let moment = |power| errors.iter().map(|error| error.powi(power)).sum::<f64>() / 20_000.0;
        assert!(moment(1).abs() < 0.003 && (moment(2).sqrt() - 0.1).abs() < 0.002);
    }

    #[test]
    fn readings_are_held_quantised_and_clipped() {
        let spec =
            SensorSpec { rate: Some(30.0), resolution: 0.01, range: (0.0, 10.0), ..SensorSpec::default() };
        let values = readings(spec, None, |time| time);
        assert_eq!(values[..1000].chunk_by(|a, b| a == b).count(), 30);
        assert_eq!((values[33], values[34], values[19_999]), (0.0, 0.03, 10.0));
    }

    #[test]
    fn each_fault_does_what_it_says() {
        let under = |fault| readings(SensorSpec::default(), Some(fault), |time| time);
        assert_eq!(under(SensorFault::Stuck)[5000], 0.999);
        assert_eq!(under(SensorFault::Dead(-1.0))[999..1001], [0.999, -1.0]);
        assert_eq!(under(SensorFault::Reversed)[5000], -5.0);
        let spiking = under(SensorFault::Spiking { size: 100.0, probability: 0.1 });
        for count in [
            spiking.iter().filter(|&&value| value > 50.0).count(),
            spiking.iter().filter(|&&value| value < -50.0).count(),
        ] {
            assert!((850..1050).contains(&count), "{count}");
        }
    }
}
