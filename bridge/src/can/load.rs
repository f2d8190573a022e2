//! How much of a bus, or of a serial line, a layout takes.

use super::{Format, Layout, Message};

/// A bus's speeds, in bits a second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bitrates {
    /// Of classic frames, and of the start and end of FD frames.
    pub nominal: u32,
    /// Of the data in FD frames. `None` on a classic bus.
    pub data: Option<u32>,
}

impl Bitrates {
    /// The kind of frame that makes the most of this bus.
    pub fn format(self) -> Format {
        self.data.map_or(Format::Classic, |data| Format::Fd { switches_rate: data != self.nominal })
    }
}

impl Layout {
    /// The share of the bus's time that samples and commands take, with the most bit stuffing
    /// that they could need.
    pub fn bus_load(&self, rates: Bitrates, period: f64) -> f64 {
        let busy = |message: &Message| {
            let (slow, fast) = message.most_bits();
            let data_rate = rates.data.filter(|_| message.format == Format::Fd { switches_rate: true });
            let seconds = slow as f64 / f64::from(rates.nominal)
                + fast as f64 / f64::from(data_rate.unwrap_or(rates.nominal));
            seconds / f64::from(message.every)
        };
        self.samples.iter().chain(&self.commands).map(busy).sum::<f64>() / period
    }

    /// The share of a serial line that SLCAN takes in its busier direction, at ten bits a character.
    pub fn serial_load(&self, baud: u32, period: f64) -> f64 {
        let characters = |messages: &[Message]| -> f64 {
            let line =
                |message: &Message| 3 + if message.id.is_extended() { 8 } else { 3 } + 2 * message.length;
            messages.iter().map(|message| line(message) as f64 / f64::from(message.every)).sum()
        };
        let acknowledgements = 2.0 * self.commands.len() as f64;
        let busier = (characters(&self.samples) + acknowledgements).max(characters(&self.commands));
        10.0 * busier / f64::from(baud) / period
    }
}

impl Message {
    /// The bits at the nominal rate and at the data rate, with the gap before the next frame.
    pub(super) fn most_bits(&self) -> (usize, usize) {
        // After the first five equal bits, every fourth can call for a stuff bit.
        let stuffed = |bits: usize| bits + (bits - 1) / 4;
        // The CRC delimiter, acknowledgement, end of frame and intermission.
        const TAIL: usize = 13;
        let (data, extended) = (8 * self.length, self.id.is_extended());
        if !matches!(self.format, Format::Fd { .. }) {
            return (stuffed(if extended { 54 } else { 34 } + data) + TAIL, 0);
        }
        let arbitration = if extended { 36 } else { 17 };
        let slow = stuffed(arbitration);
        // The stuff count and the CRC, with their fixed stuff bits.
        let check = if self.length <= 16 { 4 + 17 + 6 } else { 4 + 21 + 7 };
        (slow + TAIL, stuffed(arbitration + 5 + data) - slow + check)
    }
}
