//! Which frames carry a sample and a command, and what is where in them.

use std::ops::RangeInclusive;

use super::frame::Frame;
use super::{Field, Format, Id};
use crate::session::Stamp;

/// The messages on a bus that concern the tank.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    /// What the tank sends, in order.
    pub samples: Vec<Message>,
    /// What the controller sends. A command is whole when one of each has come.
    pub commands: Vec<Message>,
    /// What the tank sends when nothing is left to run.
    pub end: Option<Message>,
}

/// One kind of frame. A multiplexed message is one of these for each page.
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    /// Its name in the DBC.
    pub name: String,
    /// Its identifier.
    pub id: Id,
    /// Classic or FD.
    pub format: Format,
    /// In bytes; one that the format allows.
    pub length: usize,
    /// It is sent once in this many controller periods.
    pub every: u32,
    /// Fields without a [defect](Field::defect). Bits outside them are sent as zero and not read.
    pub slots: Vec<Slot>,
}

/// A field and what it holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Slot {
    /// Its name in the DBC.
    pub name: String,
    /// Where it is.
    pub field: Field,
    /// What it holds.
    pub content: Content,
}

/// What a field holds.
#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    /// A sensor or a force, as `ours * scale + offset`.
    Value {
        /// Its place among the description's sensors or commands.
        index: usize,
        /// Not zero.
        scale: f64,
        /// In the field's unit.
        offset: f64,
    },
    /// A constant or a multiplexer. The first of these raw values is sent, and any is accepted.
    Fixed(Vec<RangeInclusive<u64>>),
    /// The low bits of the step.
    Step,
    /// The low bits of the run.
    Run,
    /// A check on the frame's other bytes. The field is one whole byte.
    Checksum(Checksum),
}

/// A check byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Checksum {
    /// CRC-8/SAE-J1850 of the identifier's low byte and then the data.
    CrcWithId,
    /// CRC-8/SAE-J1850 of the data.
    Crc,
    /// The sum of the data, modulo 256.
    Sum,
    /// The exclusive or of the data.
    Xor,
}

impl Checksum {
    fn of(self, id: Id, data: &[u8], checksum_byte: usize) -> u8 {
        let others =
            data.iter().enumerate().filter(|(place, _)| *place != checksum_byte).map(|(_, byte)| *byte);
        match self {
            Self::CrcWithId => crc8([id.number() as u8].into_iter().chain(others)),
            Self::Crc => crc8(others),
            Self::Sum => others.fold(0, u8::wrapping_add),
            Self::Xor => others.fold(0, |sum, byte| sum ^ byte),
        }
    }
}

pub(super) fn crc8(bytes: impl Iterator<Item = u8>) -> u8 {
    !bytes.fold(0xFF, |crc, byte| (0..8).fold(crc ^ byte, |crc: u8, _| crc << 1 ^ ((crc >> 7) * 0x1D)))
}

impl Layout {
    /// Whether commands say which sample they answer, as lockstep needs.
    pub fn has_counter(&self) -> bool {
        !self.commands.is_empty()
            && self.commands.iter().all(|message| message.field(&Content::Step).is_some())
    }
}

impl Message {
    /// The field that holds `content`, if any does.
    pub fn field(&self, content: &Content) -> Option<&Field> {
        self.slots.iter().find(|slot| slot.content == *content).map(|slot| &slot.field)
    }

    /// The slots of sensors or forces, each with its place in the description.
    pub(crate) fn values(&self) -> impl Iterator<Item = (usize, &Slot)> + Clone {
        self.slots.iter().filter_map(|slot| match slot.content {
            Content::Value { index, .. } => Some((index, slot)),
            _ => None,
        })
    }

    pub(crate) fn checksum(&self) -> Option<(Checksum, &Field)> {
        self.slots.iter().find_map(|slot| match slot.content {
            Content::Checksum(kind) => Some((kind, &slot.field)),
            _ => None,
        })
    }

    /// The frame for these values, and how many of them saturated.
    pub(crate) fn pack(&self, stamp: Stamp, values: &[f64]) -> (Frame, u64) {
        let mut frame =
            Frame::zeroed(self.id, self.format, self.length).expect("a message's length suits its format");
        let mut saturated = 0;
        for Slot { field, content, .. } in &self.slots {
            let raw = match content {
                Content::Value { index, scale, offset } => {
                    let (raw, limited) = field.encode(values[*index] * scale + offset);
                    saturated += u64::from(limited);
                    raw
                }
                Content::Fixed(allowed) => allowed.first().map_or(0, |range| *range.start()),
                Content::Step => stamp.step.into(),
                Content::Run => stamp.run.into(),
                Content::Checksum(_) => continue,
            };
            field.write(frame.data_mut(), raw);
        }
        if let Some((kind, field)) = self.checksum() {
            let sum = kind.of(self.id, frame.data(), field.start / 8);
            field.write(frame.data_mut(), sum.into());
        }
        (frame, saturated)
    }

    /// Whether a frame is this message. An error means that it has the identifier, but is damaged.
    pub(crate) fn recognises(&self, frame: &Frame) -> Result<bool, &'static str> {
        if frame.id != self.id || frame.format == Format::Remote {
            return Ok(false);
        }
        // Firmware often leaves off the bytes that it does not use, or pads to eight.
        let data = frame.data();
        let cut = |slot: &Slot| slot.field.places().any(|place| place / 8 >= data.len());
        if data.len() < self.length && self.slots.iter().any(cut) {
            return Err("a command frame was too short for its signals");
        }
        let fits = |slot: &Slot| match &slot.content {
            Content::Fixed(allowed) => allowed.iter().any(|range| range.contains(&slot.field.read(data))),
            _ => true,
        };
        if !self.slots.iter().all(fits) {
            return Ok(false);
        }
        let covered = &data[..data.len().min(self.length)];
        match self.checksum() {
            Some((kind, field))
                if field.read(data) != u64::from(kind.of(self.id, covered, field.start / 8)) =>
            {
                Err("a command frame's checksum was wrong")
            }
            _ => Ok(true),
        }
    }

    /// The stamp nearest to `near` that has a recognised frame's counters.
    pub(crate) fn stamp(&self, frame: &Frame, near: Stamp) -> Stamp {
        let widen = |content, near: u32| {
            self.field(&content).map_or(near, |field| {
                let mask = field.mask().min(u32::MAX.into()) as u32;
                let behind = near.wrapping_sub(field.read(frame.data()) as u32) & mask;
                match near.checked_sub(behind) {
                    Some(earlier) if behind <= mask / 2 + 1 => earlier,
                    _ => near.wrapping_add(mask - behind).wrapping_add(1),
                }
            })
        };
        Stamp { run: widen(Content::Run, near.run), step: widen(Content::Step, near.step) }
    }

    /// Reads a recognised frame's values into their places, and says how many saturated.
    pub(crate) fn unpack(&self, frame: &Frame, values: &mut [f64]) -> u64 {
        let mut saturated = 0;
        for Slot { field, content, .. } in &self.slots {
            if let Content::Value { index, scale, offset } = content {
                let value = field.decode(field.read(frame.data()));
                // Infinity is the controller's fault, which a limit must not hide.
                let (value, limited) = if value.is_finite() { field.limit(value) } else { (value, false) };
                saturated += u64::from(limited);
                values[*index] = (value - offset) / scale;
            }
        }
        saturated
    }
}
