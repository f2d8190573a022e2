//! The `[[fault]]` tables.

use std::ops::Range;

use wavetank_input::{Result, Section, Value};
use wavetank_plant::random::Stream;
use wavetank_plant::rig::SensorFault;

use super::forcing::read_pto;
use super::rig::Setting;
use super::{Clock, Rig};
use crate::signals::{self, Quantity};

/// Every `kind` of fault.
pub const KINDS: [&str; 10] = [
    "sensor-stuck",
    "sensor-dead",
    "sensor-spiking",
    "sensor-reversed",
    "pto-weak",
    "pto-jammed",
    "frames-lost",
    "frames-delayed",
    "frames-corrupted",
    "bus-silent",
];
const MAX_OCCURRENCES: f64 = 1e6;
const MAX_FRAME_DELAY: f64 = 10.0;

/// Something that goes wrong during a run.
#[derive(Clone, Debug)]
pub struct Fault {
    /// What requirements and results call it; its kind unless it is given one.
    pub name: String,
    /// What it does.
    pub effect: Effect,
    /// When it begins.
    pub onset: Onset,
    /// How many plant steps it lasts.
    pub steps: u64,
}

/// What a fault does. A PTO is given by its index among the PTOs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    /// To the sensor of a quantity.
    Sensor(Quantity, SensorFault),
    /// A PTO gives only this share of its force.
    Weak(usize, f64),
    /// A PTO locks its coordinate.
    Jammed(usize),
    /// Each sample, and each command, is lost with this probability.
    Lost(f64),
    /// Commands arrive this many plant steps late.
    Delayed(u64),
    /// Each sample is damaged with this probability.
    Corrupted(f64),
    /// Nothing passes either way.
    Silent,
}

impl Effect {
    /// Whether it acts between the tank and its controller.
    pub fn is_on_the_bus(self) -> bool {
        matches!(self, Self::Lost(_) | Self::Delayed(_) | Self::Corrupted(_) | Self::Silent)
    }
}

/// When a fault begins, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Onset {
    /// Once, at a time drawn between these two, which may be the same.
    Between(f64, f64),
    /// Again and again from `from` on, after spells of health that are `mean` long on average.
    Recurring {
        /// The earliest it can begin.
        from: f64,
        /// Of an exponential distribution.
        mean: f64,
    },
}

impl Fault {
    /// The steps during which it acts in one run.
    pub fn occurrences(&self, clock: Clock, mut random: Stream) -> Vec<Range<u64>> {
        let from_step = |start: u64| start..start.saturating_add(self.steps);
        match self.onset {
            Onset::Between(earliest, latest) => {
                std::iter::once(from_step(clock.step_at(random.between(earliest, latest)))).collect()
            }
            Onset::Recurring { from, mean } => {
                let mut after = |healthy: u64| {
                    let start = healthy.saturating_add(clock.step_at(-mean * random.uniform().ln()));
                    (start < clock.steps()).then(|| from_step(start))
                };
                std::iter::successors(after(clock.step_at(from)), |last| after(last.end)).collect()
            }
        }
    }
}

/// Reads the faults, and fits the rig with a sensor wherever one is to fail.
pub(super) fn read(root: &Section, setting: &Setting, rig: &mut Rig) -> Result<Vec<Fault>> {
    let read_one = |table: &Value| table.table(|section| read_fault(section, setting, rig));
    Ok(root.optional("fault", |tables| tables.one_or_each(read_one))?.unwrap_or_default())
}

fn read_fault(section: &Section, setting: &Setting, rig: &mut Rig) -> Result<Fault> {
    let (file, clock) = (setting.file, setting.clock);
    let kind = KINDS[section.need("kind", &format!("one of {}", KINDS.join(", ")))?.one_of(&KINDS)?];
    let name = section.or("name", kind, Value::text)?.to_owned();
    let chance = |of: &str| {
        section.need("probability", &format!("the chance, from 0 to 1, that {of}"))?.within(0.0, 1.0)
    };
    let mut sensor = |fault| -> Result<Effect> {
        let candidates = signals::measurable(file, &rig.ptos, setting.gauges);
        let names: Vec<&str> = candidates.iter().map(|signal| signal.name.as_str()).collect();
        let quantity =
            candidates[section.need("signal", "the signal whose sensor fails")?.one_of(&names)?].quantity;
        rig.let_fail(quantity);
        Ok(Effect::Sensor(quantity, fault))
    };
    let effect = match kind {
        "sensor-stuck" => sensor(SensorFault::Stuck)?,
        "sensor-dead" => sensor(SensorFault::Dead(section.or("reads", 0.0, Value::number)?))?,
        "sensor-reversed" => sensor(SensorFault::Reversed)?,
        "sensor-spiking" => {
            let size =
                section.need("size", "how far off a spike is, in the signal's unit")?.within(0.0, 1e12)?;
            sensor(SensorFault::Spiking { size, probability: chance("a sample is a spike")? })?
        }
        "pto-weak" => Effect::Weak(
            read_pto(section, &file.device)?,
            section.need("strength", "the share of its force that is left")?.within(0.0, 1.0)?,
        ),
        "pto-jammed" if file.device.cummins().is_none() => {
            return Err(section
                .place("kind")
                .error(format!("{} is a transfer function, which cannot be jammed", file.device.name)));
        }
        "pto-jammed" => Effect::Jammed(read_pto(section, &file.device)?),
        "frames-lost" => Effect::Lost(chance("a sample or a command is lost")?),
        "frames-corrupted" => Effect::Corrupted(chance("a sample is damaged")?),
        "frames-delayed" => Effect::Delayed(clock.step_at(
            section.need("delay", "how late commands arrive, in seconds")?.within(0.0, MAX_FRAME_DELAY)?,
        )),
        _ => Effect::Silent,
    };
    let lasts = section.optional("duration", |value| {
        value.number_that("at least one plant step", |lasts| clock.step_at(lasts * 1.001) > 1)
    })?;
    Ok(Fault {
        name,
        effect,
        onset: read_onset(section, clock, lasts)?,
        steps: lasts.map_or(u64::MAX, |lasts| clock.step_at(lasts)),
    })
}

fn read_onset(section: &Section, clock: Clock, lasts: Option<f64>) -> Result<Onset> {
    if let Some(mean) = section.get_instead_of("mean_interval", &["at"])? {
        if lasts.is_none() {
            section.need("duration", "how long a recurring fault lasts each time, in seconds")?;
        }
        let least = clock.duration() / MAX_OCCURRENCES;
        let mean = mean.number_that(&format!("at least {least} s"), |mean| mean >= least)?;
        return Ok(Onset::Recurring { from: section.or("from", 0.0, |from| clock.read_start(from))?, mean });
    }
    let at = section.need(
        "at",
        "when it begins: a time, or [earliest, latest] for a random one; or give `mean_interval`",
    )?;
    match at.one_or_each(|time| clock.read_start(time))?[..] {
        [time] => Ok(Onset::Between(time, time)),
        [earliest, latest] if earliest <= latest => Ok(Onset::Between(earliest, latest)),
        _ => Err(at.error("expected a time, or [earliest, latest]")),
    }
}
