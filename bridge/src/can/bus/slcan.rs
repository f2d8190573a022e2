//! SLCAN over a stream, as an adapter or as its host.

use std::io;
use std::ops::Range;
use std::time::Duration;

use super::stream::{Arrival, Stream};
use super::{Bus, Incoming};
use crate::Error;
use crate::can::Bitrates;
use crate::can::frame::Frame;
use crate::can::slcan::{self, BELL, BITRATES, LONGEST_LINE, Line, Reader};

const BUFFER: usize = 4096;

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
    is_open: bool,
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
            is_open: true,
            reader: Reader::new(),
            incoming: vec![0; BUFFER],
            unread: 0..0,
            outgoing: Vec::with_capacity(BUFFER),
        };
        bus.reset();
        Ok(bus)
    }

    fn reset(&mut self) {
        (self.reader, self.is_open, self.expects_error) = (Reader::new(), true, true);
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
            Line::Bell | Line::Other(_) => Incoming::Ignored,
        }
    }

    fn as_adapter(&mut self, line: Line) -> Incoming {
        let (reply, incoming): (&[u8], _) = match line {
            Line::Frame(frame) if frame.id.is_extended() => (b"Z\r", Incoming::Frame(frame)),
            Line::Frame(frame) => (b"z\r", Incoming::Frame(frame)),
            Line::Other(letter @ (b'O' | b'L' | b'C')) => {
                self.is_open = letter != b'C';
                (b"\r", Incoming::Ignored)
            }
            // Bit rates, filters and modes mean nothing without a real bus.
            Line::Other(b'\r' | b'S' | b's' | b'Y' | b'M' | b'm' | b'A' | b'X' | b'Z') => {
                (b"\r", Incoming::Ignored)
            }
            Line::Other(b'V') => (b"V0101\r", Incoming::Ignored),
            Line::Other(b'N') => (b"NWTK1\r", Incoming::Ignored),
            Line::Other(b'F') => (b"F00\r", Incoming::Ignored),
            // Answering another adapter's replies would start an endless exchange.
            Line::Bell | Line::Other(b'z') => (b"", Incoming::Ignored),
            Line::Other(_) => (&[BELL], Incoming::Malformed("a line was not an SLCAN command")),
            Line::Malformed(cause) => (&[BELL], Incoming::Malformed(cause)),
        };
        // A host that reads nothing gets no more replies.
        if self.outgoing.len() + reply.len() <= BUFFER {
            self.outgoing.extend(reply);
        }
        incoming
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
        if !self.is_open || !self.stream.is_connected() || (self.outgoing.len() > 8 && !self.flush()?) {
            return Ok(0);
        }
        let taken = frames.len().min((BUFFER - self.outgoing.len()) / LONGEST_LINE);
        frames[..taken].iter().for_each(|frame| slcan::encode(frame, &mut self.outgoing));
        self.flush()?;
        Ok(taken)
    }

    fn why_blocked(&self) -> &'static str {
        if !self.stream.is_connected() {
            "the other end closed the connection"
        } else if !self.is_open {
            "the other end closed the channel with `C`"
        } else {
            "the other end does not read"
        }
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
