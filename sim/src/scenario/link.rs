//! The `[bridge]` table.

use std::time::Duration;

use wavetank_control::position_and_velocity;
use wavetank_input::{Result, Section};
use wavetank_plant::device::Device;

use super::Clock;
use crate::signals::Signal;

/// What an outside controller is sent, and how long it may take.
#[derive(Clone, Debug)]
pub struct LinkOptions {
    /// The columns of the signals in a sample.
    pub sensors: Vec<usize>,
    /// Without a usable command for this long, the controller is lost.
    pub timeout: Duration,
    /// In real time, a command this old gives way to zero force.
    pub stale_after: Duration,
    /// How long a program may take to make contact.
    pub start_timeout: Duration,
}

pub(super) fn read(
    section: &Section,
    device: &Device,
    signals: &[Signal],
    clock: Clock,
) -> Result<LinkOptions> {
    let names: Vec<&str> = signals.iter().map(|signal| signal.name.as_str()).collect();
    let sensors = match section.get("sensors") {
        Some(list) => list.each(|name| name.one_of(&names))?,
        None => {
            let usual = position_and_velocity(&device.pto_names());
            section.default("sensors", usual.clone());
            usual.iter().filter_map(|name| names.iter().position(|own| own == name)).collect()
        }
    };
    let wait =
        |key, default| section.or(key, default, |value| value.within(1e-4, 1e8)).map(Duration::from_secs_f64);
    Ok(LinkOptions {
        sensors,
        timeout: wait("timeout", 5.0)?,
        stale_after: wait("stale_after", clock.time(5 * clock.steps_per_period).max(0.1))?,
        start_timeout: wait("start_timeout", 30.0)?,
    })
}
