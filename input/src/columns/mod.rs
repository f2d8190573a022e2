//! Tables of numbers in text files, as people and spreadsheets save them.

mod headings;
mod layout;
#[cfg(test)]
mod tests;

use std::ops::Range;

use self::headings::{Headings, unit_in_name};
use self::layout::{Separator, damaged_first_row, is_comment, is_empty};
use crate::{MatArray, MatFile, Place, Result, Source, Text, choices_hint};

const MAX_LINE_BYTES: usize = 1 << 20;
const MAX_PREAMBLE: usize = 10_000;
const MAX_ROWS: usize = 10_000_000;
const MAX_VALUES: usize = 50_000_000;

/// A table of numbers with optional headings.
#[derive(Debug)]
pub struct Columns {
    text: Text,
    names: Vec<String>,
    units: Vec<Option<String>>,
    values: Vec<Vec<f64>>,
    /// Where each column of a logger's file first holds a word.
    words: Vec<Option<Range<usize>>>,
    rows: Vec<Range<usize>>,
}

impl Columns {
    /// Reads a text file or a MAT file, whichever `source` turns out to be.
    pub fn read(source: &Source) -> Result<Self> {
        let bytes = source.bytes()?;
        if MatFile::recognises(&bytes) {
            Self::of_mat(source, MatFile::parse(source, &bytes)?)
        } else {
            Self::parse(source.text_of(bytes)?)
        }
    }

    /// As [`Columns::read`] for a logger's file: text may have gaps, and arrays may differ in length.
    pub fn read_log(source: &Source) -> Result<Self> {
        let bytes = source.bytes()?;
        if !MatFile::recognises(&bytes) {
            return Self::parse_as(source.text_of(bytes)?, true);
        }
        let arrays = MatFile::parse(source, &bytes)?.arrays.into_iter();
        Ok(Self::of_arrays(source, arrays.flat_map(MatArray::into_columns).unzip()))
    }

    fn of_arrays(source: &Source, (names, values): (Vec<String>, Vec<Vec<f64>>)) -> Self {
        let unit = |name: &String| name.split('.').rev().find_map(unit_in_name).map(|(_, unit)| unit);
        let (text, units) = (Text::new(source.clone(), ""), names.iter().map(unit).collect());
        Self { text, names, units, values, words: Vec::new(), rows: Vec::new() }
    }

    /// Whether the columns are a MAT file's arrays, whose names are paths through structs.
    pub fn are_arrays(&self) -> bool {
        self.rows.is_empty()
    }

    /// The longest arrays of a MAT file as columns, with time first.
    pub fn of_mat(source: &Source, file: MatFile) -> Result<Self> {
        if file.arrays.is_empty() {
            let error = Place::Named(source.to_string()).error("the file holds no arrays of real numbers");
            return Err(match file.unread.first() {
                Some(name) => error.hint(format!(
                    "`{name}` is an object, such as a timeseries or a table, or is complex or sparse; save plain arrays"
                )),
                None => error,
            });
        }
        Ok(Self::of_arrays(source, file.into_table()))
    }

    /// Reads the table. Comments, empty rows, a title, headings and units may stand before the numbers.
    pub fn parse(text: Text) -> Result<Self> {
        Self::parse_as(text, false)
    }

    /// With `has_gaps`, an empty cell, `NA` or a word is NaN. [`Columns::check_numeric`] refuses the words.
    fn parse_as(text: Text, has_gaps: bool) -> Result<Self> {
        let is_gap = |cell: &str| has_gaps && ["", "NA", "N/A", "#N/A", "null", "-"].contains(&cell);
        let number = |cell: &str| if is_gap(cell) { Some(f64::NAN) } else { parse_number(cell) };
        // The tabs of empty cells are not blank space.
        let trim = |c: char| c.is_whitespace() && !(has_gaps && c == '\t');
        let mut lines =
            text.content.lines().map(|line| line.trim_matches(trim)).filter(|line| !is_empty(line));
        check_size(&text)?;
        let mut preamble = Vec::new();
        let (first, separator) = loop {
            let Some(line) = lines.next() else {
                return Err(text.whole().error("the file holds no rows of numbers"));
            };
            let separator = Separator::of(line);
            let cells = separator.split(line);
            // A row that starts with a number and is not a sentence is data, even if it is damaged.
            let numbers = cells.iter().filter(|cell| number(cell).is_some()).count();
            let is_date = |cell: &str| has_gaps && cell.starts_with(|c: char| c.is_ascii_digit());
            let starts_well = cells.first().is_some_and(|cell| parse_number(cell).is_some() || is_date(cell));
            if starts_well && 2 * numbers >= cells.len() {
                break (line, separator);
            }
            preamble.push(line);
            if preamble.len() > MAX_PREAMBLE {
                return Err(text
                    .whole()
                    .error(format!("the first {MAX_PREAMBLE} lines hold no row of numbers")));
            }
        };
        let filled = |line| separator.split(line).len();
        let width = match preamble.last() {
            Some(headings) if has_gaps => {
                filled(headings).min(separator.cell_count(first)).max(filled(first))
            }
            _ => filled(first),
        };
        if let Some(line) = damaged_first_row(&preamble, separator, width) {
            let cause = "this looks like the first row of the table, but not all of it is numbers";
            return Err(text
                .place_of(line)
                .error(cause)
                .hint("correct it, or start it with # if it is a note"));
        }
        let headings = Headings::of(&preamble, separator, width);
        if let Some(line) = headings.overlooked(&preamble) {
            let cause = "this line gives a unit, and it is not plain which column is in it";
            return Err(text
                .place_of(line)
                .error(cause)
                .hint("give each column a heading such as `eta [mm]`"));
        }

        let mut words = vec![None; width];
        let mut values = vec![Vec::new(); width];
        let mut rows = Vec::new();
        let (mut seen_point, mut seen_comma) = (false, false);
        for line in std::iter::once(first).chain(lines.filter(|line| !is_comment(line))) {
            let mut cells = separator.split(line);
            if has_gaps && cells.len() < width && separator.cell_count(line) >= width {
                cells.resize(width, "");
            }
            if cells.len() != width {
                let cause = format!("this row has {} values, but the first row has {width}", cells.len());
                return Err(text.place_of(line).error(cause));
            }
            for ((cell, column), word) in cells.into_iter().zip(&mut values).zip(&mut words) {
                if has_gaps && number(cell).is_none() {
                    word.get_or_insert_with(|| text.range_of(cell));
                    column.push(f64::NAN);
                    continue;
                }
                let fault = |cause: String| text.place_of(cell).error(cause);
                column.push(number(cell).ok_or_else(|| match cell {
                    "" => fault("a value is missing".to_owned()),
                    _ => fault(format!("`{cell}` is not a number")),
                })?);
                seen_point |= cell.contains('.');
                seen_comma |= cell.contains(',');
                if seen_point && seen_comma {
                    return Err(fault(
                        "the numbers have both points and commas, so either may group thousands".into(),
                    )
                    .hint("save the file with one decimal mark and no grouping"));
                }
            }
            rows.push(text.range_of(line));
            if rows.len() * width > MAX_VALUES {
                return Err(text
                    .place_of(line)
                    .error(format!("the table passes the limit of {MAX_VALUES} numbers here")));
            }
        }
        Ok(Self { text, names: headings.names, units: headings.units, values, words, rows })
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.values.len()
    }

    /// The headings without their units; empty if the file has none.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The unit that the file states for a column.
    pub fn unit(&self, column: usize) -> Option<&str> {
        self.units.get(column)?.as_deref().filter(|unit| !["", "-"].contains(unit))
    }

    /// The column with this heading, in any letter case, and with `_` for `.` as MATLAB needs.
    pub fn find(&self, name: &str) -> Result<usize> {
        let called = |name: &str| self.names.iter().position(|heading| heading.eq_ignore_ascii_case(name));
        called(name).or_else(|| called(&name.replace('.', "_"))).ok_or_else(|| {
            let hint = match self.names.as_slice() {
                [] => "the file has no row of headings".to_owned(),
                names => choices_hint(name, names),
            };
            self.whole().error(format!("there is no column `{name}`")).hint(hint)
        })
    }

    /// The first column whose heading is one of `names`, in any letter case.
    pub fn headed(&self, names: &[&str]) -> Option<usize> {
        let mut stems =
            self.names.iter().map(|heading| unit_in_name(heading).map_or(&**heading, |(stem, _)| stem));
        stems.position(|heading| names.iter().any(|name| heading.eq_ignore_ascii_case(name)))
    }

    /// Refuses a column of a logger's file that holds a word.
    pub fn check_numeric(&self, column: usize) -> Result<()> {
        let Some(Some(word)) = self.words.get(column) else { return Ok(()) };
        Err(self
            .text
            .place(word.clone())
            .error(format!("`{}` is not a number", &self.text.content[word.clone()])))
    }

    /// A column as it stands, infinities and NaN included.
    pub fn raw(&self, column: usize) -> &[f64] {
        &self.values[column]
    }

    /// A column, every value of which must be finite.
    pub fn finite(&self, column: usize) -> Result<&[f64]> {
        let values = self.raw(column);
        match values.iter().position(|value| !value.is_finite()) {
            Some(row) => Err(self.row(row).error(format!("column {} is {} here", column + 1, values[row]))),
            None => Ok(values),
        }
    }

    /// A column of `what`, which must rise from row to row.
    pub fn rising(&self, column: usize, what: &str) -> Result<&[f64]> {
        let values = self.finite(column)?;
        match values.windows(2).position(|pair| pair[1] <= pair[0]) {
            Some(row) => Err(self.row(row + 1).error(format!(
                "{what} must rise from row to row, but {} follows {}",
                values[row + 1],
                values[row]
            ))),
            None => Ok(values),
        }
    }

    /// The place of a row of numbers, counted from 0.
    pub fn row(&self, row: usize) -> Place {
        match self.rows.get(row) {
            Some(bytes) => self.text.place(bytes.clone()),
            None => Place::Named(format!("{}, row {}", self.text.source, row + 1)),
        }
    }

    /// The file as a whole.
    pub fn whole(&self) -> Place {
        self.text.whole()
    }
}

/// A number with a decimal point or comma, and an `e` or Fortran `D` exponent.
pub fn parse_number(cell: &str) -> Option<f64> {
    cell.parse()
        .ok()
        .or_else(|| cell.replace(['d', 'D'], "e").replace(',', ".").replace('\u{2212}', "-").parse().ok())
}

fn check_size(text: &Text) -> Result<()> {
    match text
        .content
        .lines()
        .enumerate()
        .find(|&(index, line)| index >= MAX_ROWS || line.len() > MAX_LINE_BYTES)
    {
        Some((MAX_ROWS, _)) => {
            Err(text.whole().error(format!("the file is over the limit of {MAX_ROWS} lines")))
        }
        Some((index, _)) => Err(text.whole().error(format!("line {} is over the limit of 1 MiB", index + 1))),
        None => Ok(()),
    }
}
