//! What a MAT file of any version holds, and the limits on it.

use crate::binary::Number;
use crate::source::MAX_BYTES;

const MAX_NESTING: usize = 32;
const MAX_ARRAYS: usize = 100_000;
const MAX_TEXT: usize = 2000;

/// The error is the end of a sentence about the variable being read.
pub type Outcome<T> = Result<T, &'static str>;

pub const CUT_SHORT: &str = "is cut short";
pub const DAMAGED: &str = "is damaged";
pub const TOO_LARGE: &str = "takes the file over the limit of 512 MiB of numbers or 100000 arrays";

/// A real matrix that is not empty.
#[derive(Debug)]
pub struct Array {
    /// With dots between the levels of structs and cells, whose items count from 1: `run.2.force`.
    pub name: String,
    pub rows: usize,
    /// Column after column.
    pub values: Vec<f64>,
}

#[derive(Debug)]
pub struct Contents {
    pub arrays: Vec<Array>,
    /// Each string's name and text.
    pub texts: Vec<(String, String)>,
    /// The names of objects, and of complex and sparse matrices, none of which are read.
    pub unread: Vec<String>,
    /// Bytes that may yet be kept, since a small file can unpack to any size.
    pub(super) allowance: usize,
    variables: usize,
}

impl Contents {
    pub(super) fn new() -> Self {
        let (arrays, texts, unread) = Default::default();
        Self { arrays, texts, unread, allowance: MAX_BYTES as usize, variables: 0 }
    }

    /// Counts one more variable, so deep within structs and cells.
    pub(super) fn enter(&mut self, nesting: usize) -> Outcome<()> {
        self.variables += 1;
        if nesting > MAX_NESTING {
            return Err("is nested deeper than the limit of 32 levels");
        }
        // Strings and empty cells cost little, so there may be more of them.
        let is_full = self.arrays.len() + self.unread.len() >= MAX_ARRAYS || self.variables > 50 * MAX_ARRAYS;
        if is_full { Err(TOO_LARGE) } else { Ok(()) }
    }

    pub(super) fn numbers(&mut self, bytes: &[u8], number: Number, big_endian: bool) -> Outcome<Vec<f64>> {
        let items = bytes.chunks_exact(number.size());
        self.allowance = self.allowance.checked_sub(8 * items.len()).ok_or(TOO_LARGE)?;
        Ok(items.map(|item| number.decode(item, big_endian)).collect())
    }

    pub(super) fn add_array(&mut self, name: String, shape: &[f64], values: Vec<f64>) -> Outcome<()> {
        let count = shape.iter().product::<f64>() as usize;
        // Simulink logs a signal as 1 x 1 x n.
        let rows = shape.iter().find(|&&size| size != 1.0).map_or(1, |&size| size as usize);
        if values.len() != count || (count > 0 && !count.is_multiple_of(rows)) {
            return Err("holds more or fewer numbers than its size says");
        }
        self.arrays.extend((count > 0).then_some(Array { name, rows, values }));
        Ok(())
    }

    /// Adds a matrix of characters, with its rows one after another.
    pub(super) fn add_text(&mut self, name: &str, shape: &[f64], codes: &[f64], is_utf8: bool) {
        let rows = shape.first().map_or(1, |&rows| rows as usize).clamp(1, MAX_TEXT);
        let row = |row| codes.iter().skip(row).step_by(rows).chain(&[32.0]).map(|&code| code as u32);
        let codes = (0..rows).flat_map(row).take(MAX_TEXT);
        let text: String = if is_utf8 {
            String::from_utf8_lossy(&codes.map(|code| code as u8).collect::<Vec<_>>()).into_owned()
        } else {
            codes.filter_map(char::from_u32).collect()
        };
        if self.texts.len() < MAX_ARRAYS {
            self.texts.push((name.to_owned(), text.trim().to_owned()));
        }
    }
}

/// MATLAB's names have at most 63 characters.
pub fn name_in(bytes: &[u8]) -> String {
    bytes.iter().take(63).take_while(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect()
}
