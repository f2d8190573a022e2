//! MATLAB's MAT files of level 5, which `save` writes by default and SciPy's `savemat` always.

use std::io::Read;

use crate::source::MAX_BYTES;
use crate::{Place, Result, Source};

const HEADER: usize = 128;
const MAX_NESTING: usize = 32;
const MAX_ARRAYS: usize = 100_000;

/// The kinds of element.
mod kind {
    pub const INT8: u32 = 1;
    pub const INT32: u32 = 5;
    pub const UINT32: u32 = 6;
    pub const DOUBLE: u32 = 9;
    pub const MATRIX: u32 = 14;
    pub const COMPRESSED: u32 = 15;
}

/// The classes of array, and the flag of a complex one.
mod class {
    pub const CELL: u32 = 1;
    pub const STRUCT: u32 = 2;
    pub const CHAR: u32 = 4;
    pub const DOUBLE: u32 = 6;
    pub const UINT64: u32 = 15;
    pub const OPAQUE: u32 = 17;
    pub const COMPLEX: u32 = 0x800;
}

/// A real matrix.
#[derive(Clone, Debug, PartialEq)]
pub struct MatArray {
    /// With dots between the levels of structs and cells, whose items count from 1: `run.2.force`.
    pub name: String,
    /// The number of rows.
    pub rows: usize,
    /// Column after column.
    pub values: Vec<f64>,
}

/// What a MAT file holds.
#[derive(Clone, Debug, Default)]
pub struct MatFile {
    /// Its real matrices that are not empty, in the file's order.
    pub arrays: Vec<MatArray>,
    /// The names of its objects, and of complex and sparse matrices, none of which are read.
    pub unread: Vec<String>,
}

impl MatFile {
    /// Whether these bytes start as a MAT file does.
    pub fn recognises(bytes: &[u8]) -> bool {
        bytes.starts_with(b"MATLAB 5.0 MAT") || bytes.starts_with(b"MATLAB 7.3 MAT")
    }

    /// Reads the `bytes` of `source`.
    pub fn parse(source: &Source, bytes: &[u8]) -> Result<Self> {
        let place = || Place::Named(source.to_string());
        if bytes.starts_with(b"MATLAB 7.3") {
            return Err(place()
                .error("MAT files of version 7.3 are not read")
                .hint("in MATLAB: save(name, '-v7')"));
        }
        let big_endian = match bytes.get(HEADER - 2..HEADER) {
            Some(b"IM") => false,
            Some(b"MI") => true,
            _ => return Err(place().error("the MAT file's header is cut short or damaged")),
        };
        let mut reader = Reader { big_endian, allowance: MAX_BYTES as usize, file: Self::default() };
        let mut rest = &bytes[HEADER..];
        while !rest.is_empty() {
            let at = bytes.len() - rest.len();
            reader
                .variable(&mut rest)
                .map_err(|cause| place().error(format!("the variable at byte {at} {cause}")))?;
        }
        Ok(reader.file)
    }

    /// The start of a file, to be followed by [`MatFile::column_head`] and the values of each column.
    pub fn header() -> Vec<u8> {
        let mut header = format!("{:116}", "MATLAB 5.0 MAT-file, written by wavetank").into_bytes();
        header.extend([0; 8].iter().chain(&[0, 1]).chain(b"IM"));
        header
    }

    /// What precedes a column of `rows` little-endian doubles; none if the format has no room for so many.
    pub fn column_head(name: &str, rows: usize) -> Option<Vec<u8>> {
        let padded = name.len().next_multiple_of(8);
        let size = i32::try_from(48 + padded + 8 * rows).ok()? as u32;
        let rows = rows as u32;
        let words = [
            [kind::MATRIX, size],
            [kind::UINT32, 8],
            [class::DOUBLE, 0],
            [kind::INT32, 8],
            [rows, 1],
            [kind::INT8, name.len() as u32],
        ];
        let mut head: Vec<u8> = words.into_iter().flatten().flat_map(u32::to_le_bytes).collect();
        head.extend(name.bytes().chain(std::iter::repeat(0)).take(padded));
        head.extend([kind::DOUBLE, 8 * rows].into_iter().flat_map(u32::to_le_bytes));
        Some(head)
    }
}

/// The end of a sentence about the variable being read.
type Outcome<T> = std::result::Result<T, &'static str>;

const CUT_SHORT: &str = "is cut short";
const DAMAGED: &str = "is damaged";
const TOO_LARGE: &str = "takes the file over the limit of 512 MiB of numbers or 100000 arrays";

struct Reader {
    big_endian: bool,
    /// Bytes that may yet be kept, since a small file can unpack to any size.
    allowance: usize,
    file: MatFile,
}

impl Reader {
    fn variable(&mut self, rest: &mut &[u8]) -> Outcome<()> {
        let (kind, content) = self.element(rest)?;
        if kind != kind::COMPRESSED {
            return self.array((kind, content), "", 0);
        }
        let mut unpacked = Vec::new();
        flate2::read::ZlibDecoder::new(content)
            .take(self.allowance as u64 + 1)
            .read_to_end(&mut unpacked)
            .map_err(|_| DAMAGED)?;
        if unpacked.len() > self.allowance {
            return Err(TOO_LARGE);
        }
        self.array(self.element(&mut unpacked.as_slice())?, "", 0)
    }

    fn word(&self, rest: &mut &[u8]) -> Outcome<u32> {
        let (word, after) = rest.split_first_chunk().ok_or(CUT_SHORT)?;
        *rest = after;
        Ok(if self.big_endian { u32::from_be_bytes(*word) } else { u32::from_le_bytes(*word) })
    }

    /// Takes the next element's kind and content.
    fn element<'a>(&self, rest: &mut &'a [u8]) -> Outcome<(u32, &'a [u8])> {
        let tag = self.word(rest)?;
        let (kind, size, padded) = match (tag >> 16) as usize {
            0 => {
                let size = self.word(rest)? as usize;
                (tag, size, if tag == kind::COMPRESSED { size } else { size.next_multiple_of(8) })
            }
            size @ 1..=4 => (tag & 0xffff, size, 4),
            _ => return Err(DAMAGED),
        };
        let content = rest.get(..size).ok_or(CUT_SHORT)?;
        *rest = rest.get(padded..).unwrap_or_default();
        Ok((kind, content))
    }

    /// Takes the next element as numbers, which MATLAB stores in the narrowest type that holds them.
    fn numbers(&mut self, rest: &mut &[u8]) -> Outcome<Vec<f64>> {
        let (kind, content) = self.element(rest)?;
        macro_rules! each {
            ($type:ty) => {{
                let items = content.as_chunks().0;
                self.allowance = self.allowance.checked_sub(8 * items.len()).ok_or(TOO_LARGE)?;
                let from = if self.big_endian { <$type>::from_be_bytes } else { <$type>::from_le_bytes };
                items.iter().map(|&item| from(item) as f64).collect()
            }};
        }
        Ok(match kind {
            1 => each!(i8),
            2 => each!(u8),
            3 => each!(i16),
            4 => each!(u16),
            5 => each!(i32),
            6 => each!(u32),
            7 => each!(f32),
            9 => each!(f64),
            12 => each!(i64),
            13 => each!(u64),
            _ => return Err(DAMAGED),
        })
    }

    fn array(&mut self, (kind, mut content): (u32, &[u8]), path: &str, nesting: usize) -> Outcome<()> {
        if kind != kind::MATRIX {
            return Err(DAMAGED);
        } else if nesting > MAX_NESTING {
            return Err("is nested deeper than the limit of 32 levels");
        } else if self.file.arrays.len() + self.file.unread.len() >= MAX_ARRAYS {
            return Err(TOO_LARGE);
        } else if content.is_empty() {
            return Ok(());
        }
        let rest = &mut content;
        let flags = self.word(&mut self.element(rest)?.1)?;
        let shape = if flags & 0xff == class::OPAQUE { Vec::new() } else { self.numbers(rest)? };
        let count = shape.iter().product::<f64>() as usize;
        let name = format!("{path}{}", name_in(self.element(rest)?.1));
        let item = |index: usize| if count == 1 { name.clone() } else { format!("{name}.{}", index + 1) };
        match flags & 0xff {
            // MATLAB keeps the insides of objects in a last variable that has no name.
            _ if name.is_empty() => {}
            class::CHAR => {}
            class::CELL => {
                for index in 0..count {
                    self.array(self.element(rest)?, &item(index), nesting + 1)?;
                }
            }
            class::STRUCT => {
                let width = self.word(&mut self.element(rest)?.1)?.max(1) as usize;
                let fields = self.element(rest)?.1;
                for index in 0..if fields.is_empty() { 0 } else { count } {
                    for field in fields.chunks(width) {
                        let path = format!("{}.{}", item(index), name_in(field));
                        self.array(self.element(rest)?, &path, nesting + 1)?;
                    }
                }
            }
            class::DOUBLE..=class::UINT64 if flags & class::COMPLEX == 0 => {
                let values = self.numbers(rest)?;
                // Simulink logs a signal as 1 x 1 x n.
                let rows = shape.iter().find(|&&size| size != 1.0).map_or(1, |&size| size as usize);
                if values.len() != count || (count > 0 && !count.is_multiple_of(rows)) {
                    return Err("holds more or fewer numbers than its size says");
                } else if count > 0 {
                    self.file.arrays.push(MatArray { name, rows, values });
                }
            }
            _ => self.file.unread.push(name),
        }
        Ok(())
    }
}

/// MATLAB's names have at most 63 characters.
fn name_in(bytes: &[u8]) -> String {
    bytes.iter().take(63).take_while(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect()
}

impl MatArray {
    /// Its named columns. A matrix runs along its longer side.
    pub(crate) fn into_columns(self) -> impl Iterator<Item = (String, Vec<f64>)> {
        let length = self.length();
        let width = self.values.len() / length;
        let (along, across) = if self.rows == length { (1, length) } else { (width, 1) };
        (0..width).map(move |index| {
            let name = if width == 1 { self.name.clone() } else { format!("{}.{}", self.name, index + 1) };
            (name, (0..length).map(|row| self.values[index * across + row * along]).collect())
        })
    }

    fn length(&self) -> usize {
        self.rows.max(self.values.len() / self.rows)
    }
}

impl MatFile {
    /// The longest arrays as one table with time first: its headings, if it has any, and its columns.
    pub(crate) fn into_table(mut self) -> (Vec<String>, Vec<Vec<f64>>) {
        let longest = self.arrays.iter().map(MatArray::length).max();
        self.arrays.retain(|array| Some(array.length()) == longest);
        let arrays = self.arrays.len();
        let mut columns: Vec<_> = self.arrays.into_iter().flat_map(MatArray::into_columns).collect();
        // The struct that holds everything says nothing about any one column.
        while let Some(outer) = columns.first().and_then(|(name, _)| name.split_inclusive('.').next())
            && let outer = outer.to_owned()
            && outer.ends_with('.')
            && columns.iter().all(|(name, _)| name.starts_with(&outer))
        {
            columns.iter_mut().for_each(|(name, _)| name.replace_range(..outer.len(), ""));
        }
        let is_time = |name: &str| ["time", "t", "tout"].iter().any(|time| name.eq_ignore_ascii_case(time));
        columns.sort_by_key(|(name, _)| !is_time(name));
        let (names, values): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        (if arrays == 1 && values.len() > 1 { Vec::new() } else { names }, values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn saved(columns: &[(&str, &[f64])]) -> Vec<u8> {
        let mut bytes = MatFile::header();
        for (name, values) in columns {
            bytes.extend(MatFile::column_head(name, values.len()).unwrap());
            bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        }
        bytes
    }

    fn parse(bytes: &[u8]) -> Result<MatFile> {
        MatFile::parse(&Source::named("run.mat"), bytes)
    }

    #[test]
    fn the_longest_arrays_are_the_table_with_time_first() {
        let bytes = saved(&[("heave_position", &[0.5, -2.0]), ("rate", &[10.0]), ("Time", &[0.0, 0.1])]);
        let (names, values) = parse(&bytes).unwrap().into_table();
        assert_eq!(names, ["Time", "heave_position"]);
        assert_eq!(values, [[0.0, 0.1], [0.5, -2.0]]);
    }

    #[test]
    fn a_matrix_runs_along_its_longer_side() {
        for (rows, values) in [(3, [0, 1, 2, 7, 8, 9]), (2, [0, 7, 1, 8, 2, 9])] {
            let array = MatArray { name: "data".into(), rows, values: values.map(f64::from).to_vec() };
            let (names, values) = MatFile { arrays: vec![array], unread: Vec::new() }.into_table();
            assert!(names.is_empty());
            assert_eq!(values, [[0.0, 1.0, 2.0], [7.0, 8.0, 9.0]]);
        }
    }

    #[test]
    fn a_file_cut_anywhere_within_a_variable_is_refused() {
        let bytes = saved(&[("eta", &[1.0, 2.0])]);
        for length in (0..bytes.len()).filter(|&length| length != HEADER) {
            assert!(parse(&bytes[..length]).unwrap_err().to_string().contains("cut short"), "{length}");
        }
    }
}
