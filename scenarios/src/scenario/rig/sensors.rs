//! The rig's sensors.

use wavetank_input::{Result, Section, Value};
use wavetank_plant::rig::SensorSpec;

use super::mechanics::MAX_DELAY;
use super::{Rig, Setting, change};
use crate::signals::{self, Quantity};

/// A sensor, and what it measures.
#[derive(Clone, Copy, Debug)]
pub struct Instrument {
    /// What it measures.
    pub quantity: Quantity,
    /// How well.
    pub spec: SensorSpec,
    /// The quantity whose readings it takes the difference of, if it does not sense the truth.
    pub differences: Option<Quantity>,
    /// Whether it passes on what is worked out from other sensors, and is there only to fail.
    pub relays: bool,
}

impl Rig {
    /// The index of the sensor of `quantity`, if it has one.
    pub fn sensor(&self, quantity: Quantity) -> Option<usize> {
        self.sensors.iter().position(|sensor| sensor.quantity == quantity)
    }

    /// Gives `quantity` a sensor unless it has one: an ideal one, until it is changed or fails.
    pub fn fit_sensor(&mut self, quantity: Quantity) -> &mut Instrument {
        let index = self.sensor(quantity).unwrap_or_else(|| {
            self.sensors.push(Instrument {
                quantity,
                spec: SensorSpec::default(),
                differences: None,
                relays: false,
            });
            self.sensors.len() - 1
        });
        &mut self.sensors[index]
    }

    /// Gives `quantity` a sensor that can fail, which until then reads just what was read without it.
    pub fn let_fail(&mut self, quantity: Quantity) {
        if self.sensor(quantity).is_none() {
            self.fit_sensor(quantity).relays = quantity.sources().next().is_some();
            self.sensors.sort_by_key(|sensor| sensor.relays);
        }
    }

    /// Leaves out the sensors that have no part in the readings of `read`.
    pub fn keep_sensors_for(&mut self, read: &[Quantity]) {
        let mut needed = read.to_vec();
        needed.extend(read.iter().filter(|own| self.sensor(**own).is_none()).flat_map(|own| own.sources()));
        let is_needed = |sensor: &&Instrument| needed.contains(&sensor.quantity);
        let sources: Vec<_> =
            self.sensors.iter().filter(is_needed).filter_map(|own| own.differences).collect();
        self.sensors.retain(|sensor| needed.contains(&sensor.quantity) || sources.contains(&sensor.quantity));
    }
}

pub(super) fn read(section: &Section, setting: &Setting, rig: &mut Rig) -> Result<()> {
    let candidates = signals::measurable(setting.file, &rig.ptos, setting.gauges);
    let names: Vec<&str> = candidates.iter().map(|signal| signal.name.as_str()).collect();
    section.each_named(&names, "signal", |index, value| {
        let quantity = candidates[index].quantity;
        if value.is_false() {
            rig.sensors.retain(|sensor| sensor.quantity != quantity);
            return Ok(());
        }
        value.table(|keys| read_sensor(keys, rig.fit_sensor(quantity), setting.clock.step))
    })?;
    let sources: Vec<Quantity> = rig.sensors.iter().filter_map(|sensor| sensor.differences).collect();
    for source in sources {
        rig.fit_sensor(source);
    }
    rig.sensors.sort_by_key(|sensor| sensor.differences.is_some());
    Ok(())
}

fn read_sensor(section: &Section, sensor: &mut Instrument, step: f64) -> Result<()> {
    let (spec, ideal) = (&mut sensor.spec, SensorSpec::default());
    let size = |value: &Value| value.within(-1e12, 1e12);
    change(section, "noise", &mut spec.noise, 0.0, |value| value.within(0.0, 1e12))?;
    change(section, "bias", &mut spec.bias, 0.0, size)?;
    change(section, "drift", &mut spec.drift, 0.0, size)?;
    change(section, "resolution", &mut spec.resolution, 0.0, |value| {
        value.number_that("zero, or 1e-15 or more", |own| own == 0.0 || own >= 1e-15)
    })?;
    change(section, "range", &mut spec.range, ideal.range, read_range)?;
    change(section, "bandwidth_hz", &mut spec.bandwidth, ideal.bandwidth, Value::positive)?;
    change(section, "delay", &mut spec.delay, 0.0, |value| value.within(0.0, MAX_DELAY))?;
    let fastest = format!("above zero, and no more than the plant's {} steps a second", 1.0 / step);
    change(section, "rate_hz", &mut spec.rate, None, |value| {
        value.number_that(&fastest, |rate| rate > 0.0 && rate * step < 1.000_001).map(Some)
    })?;
    if let Quantity::Velocity(coordinate) = sensor.quantity {
        change(section, "from_position", &mut sensor.differences, None, |value| {
            value.flag().map(|_| Some(Quantity::Position(coordinate)))
        })?;
    }
    Ok(())
}

/// One number for as far either way, or `[lowest, highest]`.
pub(super) fn read_range(value: &Value) -> Result<(f64, f64)> {
    if !value.is_list() {
        return value.positive().map(|reach| (-reach, reach));
    }
    match value.each(Value::number)?[..] {
        [low, high] if low < high => Ok((low, high)),
        _ => Err(value.error("expected one number, or [lowest, highest]")),
    }
}
