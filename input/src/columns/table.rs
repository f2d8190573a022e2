//! What every format is read into: columns, and the notes around them.

use std::ops::Range;
use std::sync::Arc;

use super::headings::parts;
use super::stamps::Origin;
use crate::{Place, Source, Text, Unit};

pub const MAX_ROWS: usize = 10_000_000;
pub const MAX_VALUES: usize = 50_000_000;
pub const MAX_NOTES: usize = 10_000;

#[derive(Clone, Copy, Debug, Default)]
pub enum Content {
    #[default]
    Numbers,
    /// Dates without times.
    Dates,
    /// Dates and times, as seconds from the first.
    Stamps(Origin),
}

/// Even sampling, which a file states in place of a column of times.
#[derive(Clone, Copy, Debug)]
pub struct Sampling {
    pub start: f64,
    pub step: f64,
    pub origin: Option<Origin>,
}

#[derive(Debug, Default)]
pub struct Column {
    /// Empty if there is no heading.
    pub name: String,
    pub unit: Option<String>,
    /// NaN where a cell is empty or is no number.
    pub values: Vec<f64>,
    pub content: Content,
    pub sampling: Option<Sampling>,
    /// Where in the text it first holds a word, and first has an empty cell.
    pub word: Option<Range<usize>>,
    pub gap: Option<Range<usize>>,
    /// Why it cannot be used, as the end of a sentence.
    pub fault: Option<String>,
}

impl Column {
    /// Names it, in a format that has a place of its own for the unit. Without one there, the name may hold it.
    pub fn label(&mut self, name: &str, unit: Option<&str>) {
        let unit =
            unit.map(|unit| unit.trim_matches(['[', ']', ' '])).filter(|unit| !["", "-"].contains(unit));
        (self.name, self.unit) = match parts(name) {
            (stem, Some(found))
                if Unit::parse(&found)
                    .is_some_and(|found| unit.is_none_or(|unit| Unit::parse(unit) == Some(found))) =>
            {
                (stem, Some(found))
            }
            _ => (name.to_owned(), unit.map(str::to_owned)),
        };
    }

    /// Whether most of its cells are numbers, as those of a remark beside the table are not.
    pub fn is_numeric(&self) -> bool {
        let numbers = self.values.iter().filter(|value| !value.is_nan()).count();
        matches!(self.content, Content::Numbers)
            && (2 * numbers >= self.values.len().max(1) || self.fault.is_some())
    }
}

/// Text that is no part of the numbers, and may state a unit or a sample rate.
#[derive(Debug)]
pub struct Note {
    pub words: String,
    /// Where it stands in the table's text, if that is known.
    pub at: Option<Range<usize>>,
}

impl Note {
    pub fn new(words: &str) -> Self {
        Self { words: words[..words.floor_char_boundary(2000)].to_owned(), at: None }
    }

    /// From a slice of `text`.
    pub fn within(text: &Text, part: &str) -> Self {
        Self { at: Some(text.range_of(part)), ..Self::new(part) }
    }
}

/// A text table, a sheet, a group of channels, or the arrays of a MAT file. Its columns may differ in length.
#[derive(Debug)]
pub struct Table {
    /// Empty but for its source if the format is binary.
    pub text: Arc<Text>,
    /// Where in the text each row stands.
    pub rows: Vec<Range<usize>>,
    pub columns: Vec<Column>,
    /// Those of a table without columns are about the whole file.
    pub notes: Vec<Note>,
}

impl Table {
    pub fn new(text: Arc<Text>) -> Self {
        Self { text, rows: Vec::new(), columns: Vec::new(), notes: Vec::new() }
    }

    pub fn binary(source: &Source) -> Self {
        Self::new(Arc::new(Text::new(source.clone(), "")))
    }

    /// The place of a row, counted from 0.
    pub fn row(&self, row: usize) -> Place {
        match self.rows.get(row) {
            Some(bytes) => self.text.place(bytes.clone()),
            None => Place::Named(format!("{}, row {}", self.text.source, row + 1)),
        }
    }

    pub fn place_of(&self, note: &Note) -> Place {
        note.at.clone().map_or_else(|| self.text.whole(), |at| self.text.place(at))
    }
}
