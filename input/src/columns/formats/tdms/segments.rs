//! The structure of a TDMS file: segments, each of which may change the list of channels and add to their values.
//!
//! The `tedium` crate reads neither DAQmx's raw data nor a file that has a channel of strings.

use std::collections::HashMap;

use crate::binary::{Number, unsigned};
use crate::columns::table::MAX_VALUES;

pub const MAGIC: &[u8] = b"TDSm";
const MAX_OBJECTS: usize = 10_000;
const MAX_PROPERTIES: usize = 1_000_000;

/// The flags of a segment.
mod flag {
    pub const METADATA: u128 = 1 << 1;
    pub const NEW_LIST: u128 = 1 << 2;
    pub const RAW_DATA: u128 = 1 << 3;
    pub const INTERLEAVED: u128 = 1 << 5;
    pub const BIG_ENDIAN: u128 = 1 << 6;
}

/// The error is the end of a sentence about the segment being read.
type Outcome<T> = Result<T, &'static str>;

const CUT_SHORT: &str = "is cut short";
const DAMAGED: &str = "is damaged";
const TOO_LARGE: &str =
    "takes the file over the limit of 50000000 numbers, 10000 channels or 1000000 properties";

#[derive(Clone, Debug, PartialEq)]
pub enum Property {
    Number(f64),
    Text(String),
    /// Seconds since 1904.
    Time(f64),
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Number(Number),
    /// Seconds since 1904, with 64 bits of fraction.
    Time,
    Text,
    /// Of so many bytes: extended precision and complex numbers.
    Unread(usize),
}

impl Kind {
    fn of(code: usize) -> Outcome<Self> {
        Ok(match code {
            0 => Self::Unread(0),
            1..=4 => Self::Number(Number::Signed(1 << (code - 1))),
            5..=8 => Self::Number(Number::Unsigned(1 << (code - 5))),
            9 | 0x19 => Self::Number(Number::Single),
            10 | 0x1a => Self::Number(Number::Double),
            0x21 => Self::Number(Number::Unsigned(1)),
            0x20 => Self::Text,
            0x44 => Self::Time,
            0x8000c => Self::Unread(8),
            11 | 0x1b | 0x10000d => Self::Unread(16),
            _ => return Err("has a type of data that is not known"),
        })
    }

    fn size(self) -> usize {
        match self {
            Self::Number(number) => number.size(),
            Self::Time => 16,
            Self::Text => 0,
            Self::Unread(size) => size,
        }
    }
}

/// How a channel's values lie in each chunk of a segment.
#[derive(Clone)]
struct Layout {
    kind: Kind,
    count: usize,
    bytes: usize,
    /// Of DAQmx's raw data: the widths of the buffers' rows, the channel's buffer, and its offset in a row.
    daqmx: Option<(Vec<usize>, usize, usize)>,
}

/// The file, a group or a channel.
#[derive(Default)]
pub struct Object {
    /// Such as `/'group'/'channel'`.
    pub path: String,
    pub properties: HashMap<String, Property>,
    pub values: Vec<f64>,
    /// Of a channel of times, which its values count from, in 2^-64 s since 1904.
    pub first_time: Option<i128>,
    /// Why its values cannot be used, as the end of a sentence.
    pub fault: Option<String>,
    layout: Option<Layout>,
    has_data: bool,
    is_listed: bool,
}

impl Object {
    fn push(&mut self, kind: Kind, bytes: &[u8], big_endian: bool) {
        let value = match kind {
            Kind::Number(number) => number.decode(bytes, big_endian),
            _ => {
                let time = unsigned(&bytes[..16], big_endian) as i128;
                (seconds(time.wrapping_sub(*self.first_time.get_or_insert(time))) * 1e9).round() / 1e9
            }
        };
        self.values.push(value);
    }
}

pub fn seconds(time: i128) -> f64 {
    time as f64 / 2_f64.powi(64)
}

struct Cursor<'a> {
    rest: &'a [u8],
    big_endian: bool,
}

impl<'a> Cursor<'a> {
    fn take(&mut self, length: usize) -> Outcome<&'a [u8]> {
        self.rest.split_off(..length).ok_or(CUT_SHORT)
    }

    fn whole(&mut self, size: usize) -> Outcome<usize> {
        Ok(usize::try_from(unsigned(self.take(size)?, self.big_endian)).unwrap_or(usize::MAX))
    }

    fn text(&mut self) -> Outcome<String> {
        let length = self.whole(4)?;
        Ok(String::from_utf8_lossy(&self.take(length)?[..length.min(2000)]).into_owned())
    }

    fn property(&mut self) -> Outcome<Property> {
        let kind = Kind::of(self.whole(4)?)?;
        let bytes = self.take(kind.size())?;
        Ok(match kind {
            Kind::Text => Property::Text(self.text()?),
            Kind::Number(number) => Property::Number(number.decode(bytes, self.big_endian)),
            Kind::Time => Property::Time(seconds(unsigned(bytes, self.big_endian) as i128)),
            Kind::Unread(_) => Property::Text(String::new()),
        })
    }

    fn layout(&mut self, head: usize) -> Outcome<Layout> {
        let (code, _dimensions, count) = (self.whole(4)?, self.whole(4)?, self.whole(8)?);
        let is_digital = [0x126a, 0x1369].contains(&head);
        if head != 0x1269 && !is_digital {
            let kind = Kind::of(code)?;
            let bytes = if kind == Kind::Text { self.whole(8)? } else { count.saturating_mul(kind.size()) };
            return Ok(Layout { kind, count, bytes, daqmx: None });
        }
        let (scalers, mut place) = (self.whole(4)?, (Kind::Unread(0), 0, 0));
        for _ in 0..scalers {
            let (code, buffer, offset) = (self.whole(4)?, self.whole(4)?, self.whole(4)?);
            self.take(if is_digital { 5 } else { 8 })?;
            let number = match code {
                0 | 2 | 4 | 6 => Number::Unsigned(1 << (code / 2)),
                1 | 3 | 5 | 7 => Number::Signed(1 << (code / 2)),
                8 => Number::Single,
                _ => Number::Double,
            };
            let is_plain = scalers == 1 && !is_digital && code <= 9;
            place = if is_plain { (Kind::Number(number), buffer, offset) } else { (Kind::Unread(0), 0, 0) };
        }
        let buffers = Some(self.whole(4)?).filter(|&buffers| buffers <= 256).ok_or(DAMAGED)?;
        let widths = (0..buffers).map(|_| self.whole(4)).collect::<Outcome<Vec<_>>>()?;
        let (kind, buffer, offset) = place;
        widths.get(buffer).filter(|&&width| offset + kind.size() <= width).ok_or(DAMAGED)?;
        let bytes = count.saturating_mul(widths.iter().sum());
        Ok(Layout { kind, count, bytes, daqmx: Some((widths, buffer, offset)) })
    }
}

#[derive(Default)]
struct Reader {
    objects: Vec<Object>,
    by_path: HashMap<String, usize>,
    /// The objects of the current segment, in the order of their data.
    listed: Vec<usize>,
    numbers: usize,
    properties: usize,
}

/// Every object, in the file's order.
pub fn read(bytes: &[u8]) -> Result<Vec<Object>, String> {
    let (mut reader, mut cursor) = (Reader::default(), Cursor { rest: bytes, big_endian: false });
    while !cursor.rest.is_empty() {
        let at = bytes.len() - cursor.rest.len();
        reader.segment(&mut cursor).map_err(|cause| format!("the TDMS segment at byte {at} {cause}"))?;
    }
    Ok(reader.objects)
}

impl Reader {
    fn segment(&mut self, file: &mut Cursor) -> Outcome<()> {
        if file.take(4)? != MAGIC {
            return Err(DAMAGED);
        }
        let flags = unsigned(file.take(4)?, false);
        file.big_endian = flags & flag::BIG_ENDIAN != 0;
        let (_version, length, metadata) = (file.whole(4)?, file.whole(8)?, file.whole(8)?);
        // A logger that lost power leaves its last segment's length unset.
        let content = file.take(if length == usize::MAX { file.rest.len() } else { length })?;
        let (metadata, data) = content.split_at_checked(metadata).ok_or(DAMAGED)?;
        if flags & flag::METADATA != 0 {
            if flags & flag::NEW_LIST != 0 {
                self.listed.drain(..).for_each(|index| self.objects[index].is_listed = false);
            }
            let mut cursor = Cursor { rest: metadata, big_endian: file.big_endian };
            (0..cursor.whole(4)?).try_for_each(|_| self.object(&mut cursor))?;
        }
        if flags & flag::RAW_DATA == 0 || data.is_empty() {
            return Ok(());
        }
        self.data(data, flags & flag::INTERLEAVED != 0, file.big_endian)
    }

    fn object(&mut self, cursor: &mut Cursor) -> Outcome<()> {
        let path = cursor.text()?;
        let index = *self.by_path.entry(path.clone()).or_insert(self.objects.len());
        if index == MAX_OBJECTS {
            return Err(TOO_LARGE);
        } else if index == self.objects.len() {
            self.objects.push(Object { path, ..Object::default() });
        }
        let object = &mut self.objects[index];
        if !std::mem::replace(&mut object.is_listed, true) {
            self.listed.push(index);
        }
        let head = cursor.whole(4)?;
        object.has_data = head != 0xffff_ffff;
        // Zero stands for the layout that the channel had before.
        if object.has_data && head != 0 {
            object.layout = Some(cursor.layout(head)?);
        }
        for _ in 0..cursor.whole(4)? {
            let (name, value) = (cursor.text()?, cursor.property()?);
            match object.properties.get(&name) {
                None if self.properties == MAX_PROPERTIES => return Err(TOO_LARGE),
                None => self.properties += 1,
                Some(old) if *old == value || object.values.is_empty() => {}
                // A waveform starts with its first block, whatever later ones say.
                Some(_) if name.starts_with("wf_start_") => continue,
                Some(_)
                    if ["wf_increment", "unit_string"].contains(&&*name) || name.starts_with("NI_Scale[") =>
                {
                    object.fault = Some(format!("changes its {name} part of the way through"));
                }
                Some(_) => {}
            }
            object.properties.insert(name, value);
        }
        Ok(())
    }

    fn data(&mut self, data: &[u8], is_interleaved: bool, big_endian: bool) -> Outcome<()> {
        let with_data = self.listed.iter().filter(|&&index| self.objects[index].has_data);
        let layouts = with_data.map(|&index| Some((index, self.objects[index].layout.clone()?)));
        let mut layouts: Vec<(usize, Layout)> = layouts.collect::<Option<_>>().ok_or(DAMAGED)?;
        // Channels without values count too, or they could take any time.
        self.numbers += self.listed.len() / 16;
        layouts.retain(|(_, layout)| layout.bytes > 0);
        let first = &layouts.first().ok_or(DAMAGED)?.1;
        let is_alike = |layout: &Layout| {
            layout.daqmx.as_ref().map(|raw| (&raw.0, layout.count))
                == first.daqmx.as_ref().map(|raw| (&raw.0, first.count))
        };
        if !layouts.iter().all(|(_, layout)| is_alike(layout)) {
            return Err("has DAQmx buffers of different lengths, which are not read");
        }
        // Interleaved data is rows, and its last chunk may have fewer.
        let is_rows =
            first.daqmx.as_ref().map_or(
                is_interleaved && layouts.iter().all(|(_, layout)| layout.kind != Kind::Text),
                |raw| raw.0.len() == 1,
            );
        let bytes = |layout: &Layout| if is_rows { layout.bytes / layout.count } else { layout.bytes };
        let chunk = if first.daqmx.is_some() {
            bytes(first)
        } else {
            layouts.iter().fold(0, |sum, (_, layout)| bytes(layout).saturating_add(sum))
        };
        if !data.len().is_multiple_of(chunk) {
            return Err(CUT_SHORT);
        }
        let mut next = 0;
        for (index, layout) in &layouts {
            let count = if is_rows { 1 } else { layout.count };
            let (start, stride) = match &layout.daqmx {
                Some((widths, buffer, offset)) => {
                    (count * widths[..*buffer].iter().sum::<usize>() + offset, widths[*buffer])
                }
                None => (next, layout.kind.size()),
            };
            next += bytes(layout);
            let object = &mut self.objects[*index];
            if matches!(layout.kind, Kind::Text | Kind::Unread(_)) {
                continue;
            }
            self.numbers += count * (data.len() / chunk);
            if self.numbers > MAX_VALUES {
                return Err(TOO_LARGE);
            }
            for chunk in data.chunks_exact(chunk) {
                (0..count)
                    .for_each(|row| object.push(layout.kind, &chunk[start + row * stride..], big_endian));
            }
        }
        if self.numbers > MAX_VALUES { Err(TOO_LARGE) } else { Ok(()) }
    }
}
