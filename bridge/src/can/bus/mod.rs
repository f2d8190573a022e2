//! Ways to move frames. None of them knows what the frames mean, and none waits to send.

pub mod slcan;
pub mod socket;
pub mod stream;
pub mod tunnel;

use std::io;
use std::time::{Duration, Instant};

use super::frame::Frame;

/// What came from a bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heard {
    Frame(Frame),
    Malformed(&'static str),
    /// An adapter would not do as it was told.
    Refusal,
    /// Something from an address other than the peer's.
    Stranger,
    /// A new peer has connected.
    Newcomer,
    /// Something that needs no more attention, such as an acknowledgement.
    Chatter,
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

    /// Waits for at most `limit`. If `vacant`, the peer has been silent for so long that another
    /// may take its place.
    fn receive(&mut self, limit: Duration, vacant: bool) -> io::Result<Option<Heard>>;
}
