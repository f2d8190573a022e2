//! The text of SLCAN.

use std::io::Write;

use super::frame::{FD_LENGTHS, Frame};
use super::{Format, Id};

/// An extended FD frame with a timestamp, and its line end.
pub const LONGEST_LINE: usize = 1 + 8 + 1 + 128 + 8 + 1;
pub const BELL: u8 = 7;

/// What `S0` to `S8` stand for.
pub const BITRATES: [u32; 9] =
    [10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000, 800_000, 1_000_000];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    Frame(Frame),
    /// A command or a reply, by its first three characters, with CR for those that it lacks.
    Other([u8; 3]),
    /// An adapter's report of an error.
    Bell,
    Malformed(&'static str),
}

/// Gathers bytes into lines.
pub struct Reader {
    line: [u8; LONGEST_LINE],
    length: usize,
}

impl Reader {
    pub fn new() -> Self {
        Self { line: [0; LONGEST_LINE], length: 0 }
    }

    /// Takes a byte, and gives the line that it ends, if any.
    pub fn push(&mut self, byte: u8) -> Option<Line> {
        match byte {
            // A terminal or printf may add LF to the CR, or send it instead.
            b'\n' if self.length == 0 => None,
            b'\r' | b'\n' => {
                let length = std::mem::take(&mut self.length);
                Some(self.line.get(..length).map_or(Line::Malformed("an SLCAN line was too long"), parse))
            }
            BELL => {
                self.length = 0;
                Some(Line::Bell)
            }
            _ => {
                if let Some(place) = self.line.get_mut(self.length) {
                    *place = byte;
                }
                self.length = self.length.saturating_add(1);
                None
            }
        }
    }
}

fn parse(line: &[u8]) -> Line {
    let other = Line::Other([0, 1, 2].map(|place| line.get(place).copied().unwrap_or(b'\r')));
    let Some((&letter, rest)) = line.split_first() else { return other };
    // The CANdapter marks an extended frame with `x`.
    let letter = if letter == b'x' && rest.len() > 8 { b'T' } else { letter };
    let format = match letter.to_ascii_lowercase() {
        b't' => Format::Classic,
        b'r' => Format::Remote,
        b'd' => Format::Fd { switches_rate: false },
        b'b' => Format::Fd { switches_rate: true },
        _ if line.iter().all(u8::is_ascii_graphic) => return other,
        _ => return Line::Malformed("a line was not SLCAN (is the baud rate right?)"),
    };
    parse_frame(rest, format, letter.is_ascii_uppercase())
        .map_or(Line::Malformed("an SLCAN frame had a bad identifier, length or hex digit"), Line::Frame)
}

fn parse_frame(text: &[u8], format: Format, extended: bool) -> Option<Frame> {
    let (id, rest) = text.split_at_checked(if extended { 8 } else { 3 })?;
    let (code, rest) = rest.split_at_checked(1)?;
    let mut frame = Frame::zeroed(Id::new(hex(id)?, extended)?, format, FD_LENGTHS[hex(code)? as usize])?;
    let (data, timestamp) = rest.split_at_checked(2 * frame.data().len())?;
    for (byte, digits) in frame.data_mut().iter_mut().zip(data.chunks(2)) {
        *byte = hex(digits)? as u8;
    }
    (matches!(timestamp.len(), 0 | 4 | 8) && hex(timestamp).is_some()).then_some(frame)
}

fn hex(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |number, &digit| Some(number << 4 | char::from(digit).to_digit(16)?))
}

/// Appends a frame's line, perhaps with a timestamp in milliseconds.
pub fn encode(frame: &Frame, timestamp: Option<u16>, text: &mut Vec<u8>) {
    let letter = match frame.format {
        Format::Classic => 't',
        Format::Remote => 'r',
        Format::Fd { switches_rate: false } => 'd',
        Format::Fd { switches_rate: true } => 'b',
    };
    let letter = if frame.id.is_extended() { letter.to_ascii_uppercase() } else { letter };
    let code = FD_LENGTHS.partition_point(|&length| length < frame.length());
    write!(text, "{letter}{}{code:X}", frame.id).expect("memory takes any write");
    let digit = |nibble: u8| b"0123456789ABCDEF"[usize::from(nibble)];
    text.extend(frame.data().iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]));
    if let Some(timestamp) = timestamp {
        write!(text, "{timestamp:04X}").expect("memory takes any write");
    }
    text.push(b'\r');
}
