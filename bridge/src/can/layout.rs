//! Which frames carry a sample and a command, and what is where in them.

use std::ops::RangeInclusive;

use super::frame::Frame;
use super::{Field, Format, Id};
use crate::drive::{Drive, DriveState, Request};
use crate::session::Stamp;

/// The messages on a bus that concern the tank.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// What the tank sends, in order.
    pub samples: Vec<Message>,
    /// What the controller sends. A command is whole when one of each has come.
    pub commands: Vec<Message>,
    /// What the tank sends when nothing is left to run.
    pub end: Option<Message>,
    /// What the tank sends only when a remote frame asks for it.
    pub replies: Vec<Message>,
    /// What the controller sends to change a drive's state, apart from its commands.
    pub requests: Vec<Message>,
    /// Frames that do so whatever they hold.
    pub triggers: Vec<Trigger>,
    /// How many drives these messages command or report on: one for each PTO, or none.
    pub drives: usize,
}

/// An identifier that is itself a request.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trigger {
    /// Of a data or remote frame.
    pub id: Id,
    /// The drive that it is for, or else all.
    pub drive: Option<usize>,
    /// What it asks.
    pub request: Request,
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
    /// The raw start value of a signal that the scenario does not name. It is only sent.
    Unnamed(u64),
    /// An enable flag in a command. With any other raw value, the command is for zero force.
    Flag(u64),
    /// Raw values that each ask something of one drive, or of all.
    Requests(Option<usize>, Vec<(u64, Request)>),
    /// A drive's state, as the raw value for each of [`DriveState::ALL`].
    State(usize, Vec<u64>),
    /// A drive's fault, as the raw value for none and then for each of [`crate::drive::Trip::ALL`].
    Error(usize, Vec<u64>),
    /// The step, wrapped into the field's range.
    Step,
    /// The run, wrapped into the field's range.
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

    /// Every message, either way.
    pub fn messages(&self) -> impl Iterator<Item = &Message> {
        [&self.samples, &self.replies, &self.commands, &self.requests].into_iter().flatten().chain(&self.end)
    }

    /// Whether any message can enable this drive.
    pub fn can_enable(&self, drive: usize) -> bool {
        let slots = self.commands.iter().chain(&self.requests).flat_map(|message| &message.slots);
        let of_signals = slots.filter_map(|slot| match &slot.content {
            Content::Requests(drive, cases) => Some(cases.iter().map(|&(_, request)| (*drive, request))),
            _ => None,
        });
        let mut requests = of_signals.flatten().chain(self.triggers.iter().map(|it| (it.drive, it.request)));
        requests
            .any(|(addressed, request)| request == Request::Enable && addressed.is_none_or(|it| it == drive))
    }

    /// The range that its signal gives each command, in the command's unit.
    pub(crate) fn command_limits(&self, commands: usize) -> Vec<(f64, f64)> {
        let mut limits = vec![(f64::NEG_INFINITY, f64::INFINITY); commands];
        for slot in self.commands.iter().flat_map(|message| &message.slots) {
            if let (Content::Value { index, scale, offset }, Some((least, most))) =
                (&slot.content, slot.field.limits)
            {
                let (one, other) = ((least - offset) / scale, (most - offset) / scale);
                limits[*index] = (one.min(other), one.max(other));
            }
        }
        limits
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

    /// Whether the message reports on a drive that is booting, which sends nothing.
    pub(crate) fn is_from_booting(&self, drives: &[Drive]) -> bool {
        self.slots.iter().any(|slot| match slot.content {
            Content::State(drive, _) | Content::Error(drive, _) => {
                drives[drive].state() == DriveState::Booting
            }
            _ => false,
        })
    }

    /// Whether it goes out with the sample of this step. One with a sensor always does.
    pub(crate) fn is_due(&self, step: u32, drives: &[Drive]) -> bool {
        self.values().next().is_some() || (step.is_multiple_of(self.every) && !self.is_from_booting(drives))
    }

    /// The frame for these values. `saturated` is given the place of each that was out of range.
    pub(crate) fn pack(
        &self,
        stamp: Stamp,
        values: &[f64],
        drives: &[Drive],
        mut saturated: impl FnMut(usize),
    ) -> Frame {
        let mut frame =
            Frame::zeroed(self.id, self.format, self.length).expect("a message's length suits its format");
        for Slot { field, content, .. } in &self.slots {
            let raw = match content {
                Content::Value { index, scale, offset } => {
                    let (raw, limited) = field.encode(values[*index] * scale + offset);
                    if limited {
                        saturated(*index);
                    }
                    raw
                }
                Content::Fixed(allowed) => allowed.first().map_or(0, |range| *range.start()),
                Content::Unnamed(raw) | Content::Flag(raw) => *raw,
                Content::State(drive, raws) => raws[drives[*drive].state() as usize],
                Content::Error(drive, raws) => {
                    raws[drives[*drive].fault().map_or(0, |cause| cause as usize + 1)]
                }
                Content::Step => field.count(stamp.step),
                Content::Run => field.count(stamp.run),
                Content::Checksum(_) | Content::Requests(..) => continue,
            };
            field.write(frame.data_mut(), raw);
        }
        if let Some((kind, field)) = self.checksum() {
            let sum = kind.of(self.id, frame.data(), field.start / 8);
            field.write(frame.data_mut(), sum.into());
        }
        frame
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
        let is_invalid = |slot: &Slot| {
            let (first, modulus) = slot.field.counter_range();
            matches!(slot.content, Content::Step | Content::Run)
                && slot.field.read(data).wrapping_sub(first) & slot.field.mask() >= modulus
        };
        if self.slots.iter().filter(|slot| slot.field.limits.is_some()).any(is_invalid) {
            return Err("a command frame's counter was outside its range");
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
                let (first, modulus) = field.counter_range();
                let count = (field.read(frame.data()).wrapping_sub(first) & field.mask()) % modulus;
                let behind = (u64::from(near) + modulus - count) % modulus;
                match u64::from(near).checked_sub(behind) {
                    Some(earlier) if behind <= modulus / 2 => earlier as u32,
                    _ => near.wrapping_add((modulus - behind) as u32),
                }
            })
        };
        Stamp { run: widen(Content::Run, near.run), step: widen(Content::Step, near.step) }
    }

    /// Reads a recognised frame's values into their places, unclipped. `saturated` is given the
    /// place of each that is outside its field's limits.
    pub(crate) fn unpack(&self, frame: &Frame, values: &mut [f64], mut saturated: impl FnMut(usize)) {
        for Slot { field, content, .. } in &self.slots {
            if let Content::Value { index, scale, offset } = content {
                let value = field.decode(field.read(frame.data()));
                if value.is_finite() && field.limit(value).1 {
                    saturated(*index);
                }
                values[*index] = (value - offset) / scale;
            }
        }
    }

    /// Whether a recognised frame has an enable flag off.
    pub(crate) fn is_switched_off(&self, frame: &Frame) -> bool {
        self.slots
            .iter()
            .any(|slot| matches!(slot.content, Content::Flag(on) if slot.field.read(frame.data()) != on))
    }

    /// What a recognised frame asks, and of which drive.
    pub(crate) fn requests<'a>(
        &'a self,
        frame: &'a Frame,
    ) -> impl Iterator<Item = (Option<usize>, Request)> + 'a {
        self.slots.iter().filter_map(|slot| {
            let Content::Requests(drive, cases) = &slot.content else { return None };
            let raw = slot.field.read(frame.data());
            cases.iter().find(|case| case.0 == raw).map(|case| (*drive, case.1))
        })
    }
}
