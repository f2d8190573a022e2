//! SLCAN over a stream, as an adapter or as its host.

use std::io;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::stream::{Arrival, Stream};
use super::{Bus, BusError, Incoming};
use crate::Error;
use crate::can::Bitrates;
use crate::can::frame::Frame;
use crate::can::slcan::{self, BELL, BITRATES, LONGEST_LINE, Line, Reader};

const BUFFER: usize = 4096;
/// Timestamps start again every minute.
const TIMESTAMP_WRAP: u128 = 60_000;

/// An adapter's channel.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Channel {
    Open,
    ListenOnly,
    Closed,
}

/// Which end of SLCAN the tank is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It drives an adapter, such as a USB one, that is on the controller's bus.
    Host,
    /// It is the adapter, towards a board's UART or a program such as python-can.
    Adapter,
}

pub struct Slcan {
    stream: Box<dyn Stream>,
    role: Role,
    /// The commands with which a host configures its adapter.
    setup: String,
    /// A host's first command closes the channel, and is refused if it is closed already.
    expects_error: bool,
    /// An adapter starts open, since a bare UART may never ask.
    channel: Channel,
    /// What an adapter's timestamps count from, once `Z1` has asked for them.
    timestamps_from: Option<Instant>,
    is_bus_off: bool,
    /// Whether `F` has yet to report a bus-off, which may be over.
    has_unread_error: bool,
    reader: Reader,
    incoming: Vec<u8>,
    unread: Range<usize>,
    /// Lines not yet written. The first may have been written in part.
    outgoing: Vec<u8>,
}

fn setup(rates: Bitrates) -> Result<String, Error> {
    let code = BITRATES.iter().position(|&rate| rate == rates.nominal).ok_or_else(|| {
        Error::Bus(format!(
            "an SLCAN adapter cannot be set to {} bit/s, only to one of {BITRATES:?}",
            rates.nominal
        ))
    })?;
    let data = match rates.data {
        None => String::new(),
        Some(data) if data.is_multiple_of(1_000_000) && data < 10_000_000 => {
            format!("Y{}\r", data / 1_000_000)
        }
        Some(data) => {
            return Err(Error::Bus(format!(
                "an SLCAN adapter's data bit rate is 1 to 9 whole Mbit/s, not {data} bit/s"
            )));
        }
    };
    Ok(format!("C\rS{code}\r{data}O\r"))
}

impl Slcan {
    pub fn new(stream: Box<dyn Stream>, role: Role, rates: Bitrates) -> Result<Self, Error> {
        let mut bus = Self {
            stream,
            role,
            setup: if role == Role::Host { setup(rates)? } else { String::new() },
            expects_error: false,
            channel: Channel::Open,
            timestamps_from: None,
            is_bus_off: false,
            has_unread_error: false,
            reader: Reader::new(),
            incoming: vec![0; BUFFER],
            unread: 0..0,
            outgoing: Vec::with_capacity(BUFFER),
        };
        bus.reset();
        Ok(bus)
    }

    fn reset(&mut self) {
        (self.reader, self.channel, self.expects_error) = (Reader::new(), Channel::Open, true);
        (self.timestamps_from, self.has_unread_error) = (None, false);
        self.outgoing.clear();
        self.outgoing.extend(self.setup.bytes());
    }

    /// Says whether all has been written.
    fn flush(&mut self) -> io::Result<bool> {
        if !self.outgoing.is_empty() {
            let written = self.stream.write(&self.outgoing)?;
            self.outgoing.drain(..written);
        }
        Ok(self.outgoing.is_empty())
    }

    fn as_host(&mut self, line: Line) -> Incoming {
        let expected = std::mem::take(&mut self.expects_error);
        match line {
            Line::Frame(frame) => Incoming::Frame(frame),
            Line::Malformed(cause) => Incoming::Malformed(cause),
            Line::Bell if !expected => Incoming::AdapterError,
            // Changes of state and errors, in the form that Linux's slcan driver reads.
            Line::Other([b's', b'b', _]) => Incoming::Error(BusError::BusOff),
            Line::Other([b's', b'w' | b'p', _] | [b'e', b'1'..=b'9', _]) => Incoming::Error(BusError::Other),
            Line::Other([b'F', high, low]) if low != b'\r' && [high, low] != *b"00" => {
                Incoming::Error(BusError::Other)
            }
            Line::Bell | Line::Other(_) => Incoming::Ignored,
        }
    }

    fn as_adapter(&mut self, line: Line) -> Incoming {
        let (reply, incoming): (&[u8], _) = match line {
            Line::Frame(_) if self.channel != Channel::Open => (
                &[BELL],
                Incoming::Malformed(
                    "a frame came while the SLCAN channel was closed or listen-only; send `O`",
                ),
            ),
            Line::Frame(frame) if frame.id.is_extended() => (b"Z\r", Incoming::Frame(frame)),
            Line::Frame(frame) => (b"z\r", Incoming::Frame(frame)),
            // Answering another adapter's replies would start an endless exchange.
            Line::Bell | Line::Other([b'z', ..] | [b'Z', b'\r', _]) => (b"", Incoming::Ignored),
            Line::Other(command) => match self.obey(command) {
                Some(reply) => (reply, Incoming::Ignored),
                None => (&[BELL], Incoming::Malformed("a line was not an SLCAN command")),
            },
            Line::Malformed(cause) => (&[BELL], Incoming::Malformed(cause)),
        };
        // A host that reads nothing gets no more replies.
        if self.outgoing.len() + reply.len() <= BUFFER {
            self.outgoing.extend(reply);
        }
        incoming
    }

    /// An adapter's reply to a command that it knows.
    fn obey(&mut self, command: [u8; 3]) -> Option<&'static [u8]> {
        match command {
            [b'O', ..] => self.channel = Channel::Open,
            [b'L', ..] => self.channel = Channel::ListenOnly,
            [b'C', ..] => self.channel = Channel::Closed,
            [b'Z', on @ (b'0' | b'1'), b'\r'] => self.timestamps_from = (on == b'1').then(Instant::now),
            // Bit rates, filters and modes mean nothing without a real bus.
            [b'\r' | b'S' | b's' | b'Y' | b'M' | b'm' | b'A' | b'X' | b'W' | b'Q', ..] => {}
            [b'V', ..] => return Some(b"V0101\r"),
            [b'v', ..] => return Some(b"v0101\r"),
            [b'N', ..] => return Some(b"NWTK1\r"),
            [b'F', ..] if self.channel == Channel::Closed => return Some(&[BELL]),
            // The flags for error warning, error passive and bus error.
            [b'F', ..] if std::mem::take(&mut self.has_unread_error) || self.is_bus_off => {
                return Some(b"FA4\r");
            }
            [b'F', ..] => return Some(b"F00\r"),
            _ => return None,
        }
        Some(b"\r")
    }

    fn next_line(&mut self) -> Option<Incoming> {
        let line = self.unread.find_map(|place| self.reader.push(self.incoming[place]))?;
        Some(match self.role {
            Role::Host => self.as_host(line),
            Role::Adapter => self.as_adapter(line),
        })
    }
}

impl Bus for Slcan {
    fn is_connected(&self) -> bool {
        self.stream.is_connected()
    }

    fn send(&mut self, frames: &[Frame]) -> io::Result<usize> {
        // A few bytes of replies may go along with the frames; more mean that the line is full.
        if self.channel == Channel::Closed
            || !self.stream.is_connected()
            || (self.outgoing.len() > 8 && !self.flush()?)
        {
            return Ok(0);
        }
        let taken = frames.len().min((BUFFER - self.outgoing.len()) / LONGEST_LINE);
        let timestamp = self.timestamps_from.map(|from| (from.elapsed().as_millis() % TIMESTAMP_WRAP) as u16);
        frames[..taken].iter().for_each(|frame| slcan::encode(frame, timestamp, &mut self.outgoing));
        self.flush()?;
        Ok(taken)
    }

    fn why_blocked(&self) -> &'static str {
        if !self.stream.is_connected() {
            "the other end closed the connection, or the serial port has gone"
        } else if self.channel == Channel::Closed {
            "the other end closed the channel with `C`"
        } else {
            "the other end does not read"
        }
    }

    fn forget_peer(&mut self) {
        if self.role == Role::Adapter {
            self.reset();
        }
    }

    fn report_bus_off(&mut self, is_off: bool) {
        (self.is_bus_off, self.has_unread_error) = (is_off, true);
    }

    fn receive(&mut self, limit: Duration, may_replace: bool) -> io::Result<Option<Incoming>> {
        if let Some(incoming) = self.next_line() {
            return Ok(Some(incoming));
        }
        self.flush()?;
        Ok(match self.stream.read(&mut self.incoming, limit, may_replace)? {
            Arrival::Bytes(0) => None,
            Arrival::Bytes(length) => {
                self.unread = 0..length;
                self.next_line().or(Some(Incoming::Ignored))
            }
            Arrival::Gone => Some(Incoming::Down),
            Arrival::Connection => {
                self.reset();
                Some(Incoming::NewPeer)
            }
        })
    }
}

impl Drop for Slcan {
    fn drop(&mut self) {
        if self.role == Role::Host {
            self.outgoing.extend(b"C\r");
        }
        // If this write fails, the next host's first command closes the adapter.
        let _ = self.flush();
    }
}
