//! One frame on the bus.

use std::fmt;

/// The lengths that CAN FD's sixteen length codes stand for.
pub(crate) const FD_LENGTHS: [usize; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];

/// A frame's identifier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Id {
    number: u32,
    extended: bool,
}

impl Id {
    /// SocketCAN, cannelloni and DBC files all mark an extended identifier by this bit.
    pub(crate) const EXTENDED_FLAG: u32 = 1 << 31;

    /// An identifier of 11 bits, or of 29 if it is extended. `None` if the number needs more.
    pub fn new(number: u32, extended: bool) -> Option<Self> {
        (number >> if extended { 29 } else { 11 } == 0).then_some(Self { number, extended })
    }

    /// Reads a number whose top bit says whether it is extended.
    pub fn from_flagged(word: u32) -> Option<Self> {
        Self::new(word & !Self::EXTENDED_FLAG, word & Self::EXTENDED_FLAG != 0)
    }

    pub(crate) fn flagged(self) -> u32 {
        self.number | if self.extended { Self::EXTENDED_FLAG } else { 0 }
    }

    /// Without the flag.
    pub fn number(self) -> u32 {
        self.number
    }

    /// Whether it has 29 bits.
    pub fn is_extended(self) -> bool {
        self.extended
    }
}

/// Three hex digits, or eight if it is extended, as both SLCAN and candump write it.
impl fmt::Display for Id {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = if self.extended { 8 } else { 3 };
        write!(out, "{:0digits$X}", self.number)
    }
}

/// The kind of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Up to 8 bytes.
    Classic,
    /// A request, which has a length but no data.
    Remote,
    /// Up to 64 bytes.
    Fd {
        /// Whether the data goes at the second bit rate.
        switches_rate: bool,
    },
}

impl Format {
    /// Whether a frame of this kind can be `length` bytes long.
    pub fn allows(self, length: usize) -> bool {
        match self {
            Self::Fd { .. } => FD_LENGTHS.contains(&length),
            _ => length <= 8,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Frame {
    pub id: Id,
    pub format: Format,
    length: u8,
    bytes: [u8; 64],
}

impl Frame {
    /// A frame of zeros. `None` if the format has no such length.
    pub fn zeroed(id: Id, format: Format, length: usize) -> Option<Self> {
        format.allows(length).then_some(Self { id, format, length: length as u8, bytes: [0; 64] })
    }

    pub fn new(id: Id, format: Format, data: &[u8]) -> Option<Self> {
        let mut frame = Self::zeroed(id, format, data.len())?;
        if format != Format::Remote {
            frame.data_mut().copy_from_slice(data);
        }
        Some(frame)
    }

    /// The length that the frame states, which for a remote frame is not that of its data.
    pub fn length(&self) -> usize {
        self.length.into()
    }

    fn carried(&self) -> usize {
        if self.format == Format::Remote { 0 } else { self.length() }
    }

    pub fn data(&self) -> &[u8] {
        &self.bytes[..self.carried()]
    }

    pub fn data_mut(&mut self) -> &mut [u8] {
        let carried = self.carried();
        &mut self.bytes[..carried]
    }
}

/// As candump logs it: `123#1122`, `123#R2` or `123##11122`.
impl fmt::Display for Frame {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}#", self.id)?;
        match self.format {
            Format::Classic => {}
            Format::Remote if self.length == 0 => out.write_str("R")?,
            Format::Remote => write!(out, "R{}", self.length)?,
            Format::Fd { switches_rate } => write!(out, "#{}", u8::from(switches_rate))?,
        }
        self.data().iter().try_for_each(|byte| write!(out, "{byte:02X}"))
    }
}
