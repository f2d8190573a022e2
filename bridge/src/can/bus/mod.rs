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
    /// Something from an address other than the peer's.
    OtherPeer,
    /// A new peer has connected.
    NewPeer,
    /// Something that needs no more attention, such as an acknowledgement.
    Ignored,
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

    /// Waits for at most `limit`. If `may_replace`, the peer has been silent for so long that
    /// another may take its place.
    fn receive(&mut self, limit: Duration, may_replace: bool) -> io::Result<Option<Incoming>>;
}
