//! The default layout.
//!
//! Every frame starts with the step and the run, and ends with a checksum. Between them a classic
//! frame has 36 bits: two sensors of 18, or one force as a float.

use super::frame::FD_LENGTHS;
use super::{Checksum, Coding, Content, Field, Format, Id, Layout, Message, Slot};
use crate::{Description, Error, Signal};

pub(super) const STEP_BITS: usize = 16;
pub(super) const RUN_BITS: usize = 4;
/// A controller that has ignored this many samples in a row takes the tank to have restarted.
pub(super) const MOST_IGNORED: u32 = 32;

/// Identifiers, counted from the first.
const COMMANDS_FROM: u32 = 0x40;
const END_AT: u32 = 0x7F;
const MOST_FRAMES: usize = 63;

/// A signal's name in a DBC or in C.
pub(super) fn identifier(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}

impl Layout {
    /// The default layout, on the 128 identifiers from `first`. Each sensor needs a finite range.
    pub fn standard(description: &Description, first: Id, format: Format) -> Result<Self, Error> {
        let (sensor_start, sensor_bits, room) = match format {
            Format::Fd { .. } => (24, 24, 63 * 8),
            _ => (STEP_BITS + RUN_BITS, 18, 7 * 8),
        };
        let id = |place: u32| {
            Id::new(first.number() + place, first.is_extended()).ok_or_else(|| {
                Error::Layout(format!("the 128 identifiers from 0x{first} run past the last one"))
            })
        };
        let side = |name: &str,
                    signals: &[Signal],
                    from: u32,
                    start: usize,
                    bits: usize,
                    field: fn(Field, f64) -> Field| {
            let per_frame = (room - start) / bits;
            check_signals(signals, per_frame * MOST_FRAMES)?;
            let frames = signals.len().div_ceil(per_frame).max(1);
            let frame = |number: usize| {
                let held = signals.iter().enumerate().skip(number * per_frame).take(per_frame);
                let slots = held.map(|(index, signal)| Slot {
                    name: identifier(&signal.name),
                    field: field(Field::unsigned(start + index % per_frame * bits, bits), signal.range),
                    content: Content::Value { index, scale: 1.0, offset: 0.0 },
                });
                Ok(framed(format!("{name}{number}"), id(from + number as u32)?, format, slots))
            };
            (0..frames).map(frame).collect::<Result<Vec<_>, Error>>()
        };
        Ok(Self {
            samples: side("Sample", &description.sensors, 0, sensor_start, sensor_bits, fixed_point)?,
            commands: side("Command", &description.commands, COMMANDS_FROM, 24, 32, float)?,
            end: Some(framed("End".to_owned(), id(END_AT)?, format, [].into_iter())),
            ..Self::default()
        })
    }
}

fn check_signals(signals: &[Signal], most: usize) -> Result<(), Error> {
    if signals.len() > most {
        return Err(Error::Layout(format!(
            "the default layout has room for {most} signals each way, not {}",
            signals.len()
        )));
    }
    let mut names = ["step", "run", "checksum"].map(str::to_owned).to_vec();
    for name in signals.iter().map(|signal| identifier(&signal.name)) {
        if names.contains(&name) {
            return Err(Error::Layout(format!("two signals would both be called {name} on the bus")));
        }
        names.push(name);
    }
    Ok(())
}

/// A count is a power of two, so that every value is exact in a single-precision float.
fn fixed_point(place: Field, range: f64) -> Field {
    let counts = 2_f64.powi(place.bits as i32 - 1);
    let factor = 2_f64.powi(range.log2().ceil() as i32) / counts;
    let most = (range / factor).floor().min(counts - 1.0) * factor;
    Field { coding: Coding::Signed, factor, limits: Some((-most, most)), ..place }
}

fn float(place: Field, range: f64) -> Field {
    Field { coding: Coding::Float, limits: range.is_finite().then_some((-range, range)), ..place }
}

/// Puts the counters before some values and the checksum after them.
fn framed(name: String, id: Id, format: Format, values: impl Iterator<Item = Slot>) -> Message {
    let slot = |name: &str, start, bits, content| Slot {
        name: name.to_owned(),
        field: Field::unsigned(start, bits),
        content,
    };
    let mut slots =
        vec![slot("step", 0, STEP_BITS, Content::Step), slot("run", STEP_BITS, RUN_BITS, Content::Run)];
    slots.extend(values);
    let used = slots.last().map_or(0, |last| last.field.start + last.field.bits);
    let length = FD_LENGTHS
        .into_iter()
        .find(|&length| length >= 8 && 8 * length >= used + 8)
        .expect("the values were counted to fit");
    slots.push(slot("checksum", 8 * (length - 1), 8, Content::Checksum(Checksum::CrcWithId)));
    Message { name, id, format, length, every: 1, slots }
}
