//! The bytes of a datagram.

use serde_json::{Map, Value};

use crate::session::Stamp;

const MAGIC: &[u8; 4] = b"WTK1";
const HEADER: usize = 24;

/// The most that UDP over IPv4 carries.
pub const LARGEST_DATAGRAM: usize = 65_507;
pub const LONGEST_TEXT: usize = LARGEST_DATAGRAM - HEADER;

/// Holds any datagram whole, so that none is cut to a length that looks right.
pub const RECEIVE_BUFFER: usize = 65_536;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Hello = 1,
    Describe = 2,
    Sample = 3,
    Command = 4,
    End = 5,
}

/// A well-formed datagram.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    pub kind: Kind,
    pub stamp: Stamp,
    pub time: f64,
    /// The JSON of `describe` and `end`; empty in the others.
    pub text: &'a str,
    values: &'a [[u8; 8]],
}

impl Message<'_> {
    pub fn values(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        self.values.iter().map(|bytes| f64::from_le_bytes(*bytes))
    }
}

/// Reads a datagram, or says what is wrong with it.
pub fn decode(datagram: &[u8]) -> Result<Message<'_>, &'static str> {
    let (header, body) =
        datagram.split_first_chunk::<HEADER>().ok_or("a datagram was shorter than the 24-byte header")?;
    if !header.starts_with(MAGIC) {
        return Err("a datagram did not begin with WTK1");
    }
    let kind = match u16::from_le_bytes(field(header, 4)) {
        1 => Kind::Hello,
        2 => Kind::Describe,
        3 => Kind::Sample,
        4 => Kind::Command,
        5 => Kind::End,
        _ => return Err("a datagram's kind was not 1 to 5 (is it little-endian?)"),
    };
    let count = usize::from(u16::from_le_bytes(field(header, 6)));
    let (text, values) = match kind {
        Kind::Describe | Kind::End if count == 0 => {
            (str::from_utf8(body).map_err(|_| "a datagram's text was not UTF-8")?, &[][..])
        }
        Kind::Sample | Kind::Command if body.len() == 8 * count => ("", body.as_chunks().0),
        Kind::Hello if count == 0 && body.is_empty() => ("", &[][..]),
        _ => return Err("a datagram's length did not fit its kind and count"),
    };
    let stamp =
        Stamp { run: u32::from_le_bytes(field(header, 8)), step: u32::from_le_bytes(field(header, 12)) };
    Ok(Message { kind, stamp, time: f64::from_le_bytes(field(header, 16)), text, values })
}

fn field<const N: usize>(header: &[u8; HEADER], offset: usize) -> [u8; N] {
    std::array::from_fn(|index| header[offset + index])
}

/// Replaces `datagram` by a message of values, of which there are no more than fit.
pub fn encode(datagram: &mut Vec<u8>, kind: Kind, stamp: Stamp, time: f64, values: &[f64]) {
    datagram.clear();
    datagram.extend_from_slice(MAGIC);
    datagram.extend_from_slice(&(kind as u16).to_le_bytes());
    datagram.extend_from_slice(&(values.len() as u16).to_le_bytes());
    datagram.extend_from_slice(&stamp.run.to_le_bytes());
    datagram.extend_from_slice(&stamp.step.to_le_bytes());
    datagram.extend_from_slice(&time.to_le_bytes());
    for value in values {
        datagram.extend_from_slice(&value.to_le_bytes());
    }
}

/// A message with no values: `describe`, `end` or, with no text, `hello`.
pub fn encode_text(kind: Kind, stamp: Stamp, time: f64, text: &str) -> Vec<u8> {
    let mut datagram = Vec::with_capacity(HEADER + text.len());
    encode(&mut datagram, kind, stamp, time, &[]);
    datagram.extend_from_slice(text.as_bytes());
    datagram
}

/// Makes a JSON object fit in a datagram and stay JSON, by leaving out its largest members and
/// marking it `"truncated": true`.
pub fn fit_summary(summary: &str) -> String {
    if summary.len() <= LONGEST_TEXT {
        return summary.to_owned();
    }
    let mut members: Map<String, Value> = serde_json::from_str(summary).unwrap_or_default();
    let mut smallest_first: Vec<String> = members.keys().cloned().collect();
    smallest_first.sort_by_cached_key(|key| key.len() + members[key].to_string().len());
    loop {
        let text = Value::Object(members.clone()).to_string();
        if text.len() <= LONGEST_TEXT {
            return text;
        }
        if let Some(largest) = smallest_first.pop() {
            members.shift_remove(&largest);
        }
        members.insert("truncated".to_owned(), true.into());
    }
}
