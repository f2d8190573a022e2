//! CAN interfaces. They move frames without interpreting them, and never block on a send.

pub mod slcan;
pub mod socket;
pub mod stream;
pub mod tunnel;

use std::io;
use std::time::{Duration, Instant};

use super::frame::Frame;

/// What came from a bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Incoming {
    Frame(Frame),
    Malformed(&'static str),
    /// An SLCAN adapter answered a command with an error.
    AdapterError,
    /// An error frame.
    Error(BusError),
    /// The interface or serial port has gone down. It may come back.
    Down,
    /// Something from an address other than the peer's.
    OtherPeer,
    /// A new peer has connected.
    NewPeer,
    /// Something that needs no more attention, such as an acknowledgement.
    Ignored,
}

/// What an error frame reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BusError {
    BusOff,
    NoAcknowledgement,
    Other,
}

/// The classes in the identifier of a SocketCAN error frame, as in `linux/can/error.h`.
const LOST_ARBITRATION: u32 = 0x002;
const NO_ACKNOWLEDGEMENT: u32 = 0x020;
const BUS_OFF: u32 = 0x040;
const RESTARTED: u32 = 0x100;
const ERROR_COUNTERS: u32 = 0x200;

impl Incoming {
    /// The meaning of a SocketCAN error frame's classes, some of which are no error.
    fn of_error_frame(classes: u32) -> Self {
        match classes & !(LOST_ARBITRATION | RESTARTED | ERROR_COUNTERS) {
            0 => Self::Ignored,
            errors if errors & BUS_OFF != 0 => Self::Error(BusError::BusOff),
            errors if errors & NO_ACKNOWLEDGEMENT != 0 => Self::Error(BusError::NoAcknowledgement),
            _ => Self::Error(BusError::Other),
        }
    }
}

impl BusError {
    pub fn describe(self) -> &'static str {
        match self {
            Self::BusOff => "the interface went bus-off (check the bit rate, the wiring and `restart-ms`)",
            Self::NoAcknowledgement => {
                "no node acknowledged a frame (is the board on, at the same bit rate?)"
            }
            Self::Other => "the interface reported error frames (check the bit rate and the termination)",
        }
    }
}

pub trait Bus: Send {
    fn now(&self) -> Instant {
        Instant::now()
    }

    /// Whether there is somewhere to send to.
    fn is_connected(&self) -> bool;

    /// Takes some frames from the front, and says how many: none if its queue is full.
    fn send(&mut self, frames: &[Frame]) -> io::Result<usize>;

    /// The likely reason that frames are not being taken.
    fn why_blocked(&self) -> &'static str;

    /// The peer was a process that has been ended, and another will come.
    fn forget_peer(&mut self) {}

    /// Tells the peer of a simulated bus-off or of the recovery, if this is a simulated bus.
    fn report_bus_off(&mut self, _is_off: bool) {}

    /// Waits for at most `limit`. If `may_replace`, the peer has been silent for so long that
    /// another may take its place.
    fn receive(&mut self, limit: Duration, may_replace: bool) -> io::Result<Option<Incoming>>;
}
