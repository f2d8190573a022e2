//! The bytes of a cannelloni datagram.

use super::frame::Frame;
use super::{Format, Id};

const VERSION: u8 = 2;
const DATA: u8 = 0;
const REMOTE_FLAG: u32 = 1 << 30;
const ERROR_FLAG: u32 = 1 << 29;
const FD_FLAG: u8 = 0x80;

/// As many of the longest frames as fit in one Ethernet packet.
pub const MOST_FRAMES: usize = 20;
pub const LONGEST_SENT: usize = 5 + MOST_FRAMES * (6 + 64);

/// Replaces `datagram` by one that holds `frames`.
pub fn encode(datagram: &mut Vec<u8>, sequence: u8, frames: &[Frame]) {
    datagram.clear();
    datagram.extend([VERSION, DATA, sequence]);
    datagram.extend((frames.len() as u16).to_be_bytes());
    for frame in frames {
        let remote = if frame.format == Format::Remote { REMOTE_FLAG } else { 0 };
        datagram.extend((frame.id.flagged() | remote).to_be_bytes());
        match frame.format {
            Format::Fd { switches_rate } => {
                datagram.extend([frame.length() as u8 | FD_FLAG, switches_rate.into()])
            }
            _ => datagram.push(frame.length() as u8),
        }
        datagram.extend(frame.data());
    }
}

/// Checks a whole datagram, and gives the bytes of its frames, for [`take_frame`].
pub fn decode(datagram: &[u8]) -> Result<&[u8], &'static str> {
    let [VERSION, DATA, _, high, low, body @ ..] = datagram else {
        return Err("a datagram did not have the header of cannelloni's version 2");
    };
    let mut rest = body;
    for _ in 0..u16::from_be_bytes([*high, *low]) {
        _ = take_frame(&mut rest)
            .ok_or("a cannelloni frame was cut short, or had a bad identifier or length")?;
    }
    if rest.is_empty() { Ok(body) } else { Err("a cannelloni datagram was longer than its count of frames") }
}

/// Takes the first frame off `bytes`. An error is the far bus's error frame, by its classes.
pub fn take_frame(bytes: &mut &[u8]) -> Option<Result<Frame, u32>> {
    let word = u32::from_be_bytes(bytes.split_off(..4)?.try_into().ok()?);
    let length = *bytes.split_off_first()?;
    let format = match (length & FD_FLAG != 0, word & REMOTE_FLAG != 0) {
        (true, false) => Format::Fd { switches_rate: bytes.split_off_first()? & 1 != 0 },
        (false, false) => Format::Classic,
        (false, true) => Format::Remote,
        (true, true) => return None,
    };
    let length = usize::from(length & !FD_FLAG);
    if word & ERROR_FLAG != 0 {
        return bytes.split_off(..length).map(|_| Err(word & (ERROR_FLAG - 1)));
    }
    let mut frame = Frame::zeroed(Id::from_flagged(word & !REMOTE_FLAG)?, format, length)?;
    let data = bytes.split_off(..frame.data().len())?;
    frame.data_mut().copy_from_slice(data);
    Some(Ok(frame))
}
