//! Tables of numbers in text files, as people and spreadsheets save them.

use std::ops::Range;

use crate::{MatFile, Place, Result, Source, Text, choices_hint};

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

    /// The longest arrays of a MAT file as columns, with time first.
    pub fn of_mat(source: &Source, file: MatFile) -> Result<Self> {
        let text = Text::new(source.clone(), "");
        if file.arrays.is_empty() {
            let error = text.whole().error("the file holds no arrays of real numbers");
            return Err(match file.unread.first() {
                Some(name) => error.hint(format!(
                    "`{name}` is an object, such as a timeseries or a table, or is complex or sparse; save plain arrays"
                )),
                None => error,
            });
        }
        let (names, values) = file.into_table();
        Ok(Self { text, names, units: Vec::new(), values, rows: Vec::new() })
    }

    /// Reads the table. Comments, empty rows, a title, headings and units may stand before the numbers.
    pub fn parse(text: Text) -> Result<Self> {
        Self::parse_as(text, false)
    }

    /// As [`Columns::parse`], for a logger's file, in which an empty cell, `NA`, and a column that
    /// starts with words or dates in two rows, are read as NaN.
    pub fn parse_with_gaps(text: Text) -> Result<Self> {
        Self::parse_as(text, true)
    }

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
            if cells.first().is_some_and(|cell| parse_number(cell).is_some()) && 2 * numbers >= cells.len() {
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
            Some(headings) if has_gaps => filled(headings).min(separator.room(first)).max(filled(first)),
            _ => filled(first),
        };
        if let Some(line) = damaged_first_row(&preamble, separator, width) {
            let cause = "this looks like the first row of the table, but not all of it is numbers";
            return Err(text.place_of(line).error(cause).hint("mend it, or start it with # if it is a note"));
        }
        let (names, units) = headings(&preamble, separator, width);

        let is_word =
            |line: &str, at: usize| separator.split(line).get(at).is_some_and(|cell| number(cell).is_none());
        let second = lines.clone().next().filter(|_| has_gaps);
        let is_text: Vec<bool> =
            (0..width).map(|at| is_word(first, at) && second.is_some_and(|line| is_word(line, at))).collect();
        let mut values = vec![Vec::new(); width];
        let mut rows = Vec::new();
        let (mut seen_point, mut seen_comma) = (false, false);
        for line in std::iter::once(first).chain(lines.filter(|line| !is_comment(line))) {
            let mut cells = separator.split(line);
            if has_gaps && cells.len() < width && separator.room(line) >= width {
                cells.resize(width, "");
            }
            if cells.len() != width {
                let cause = format!("this row has {} values, but the first row has {width}", cells.len());
                return Err(text.place_of(line).error(cause));
            }
            for ((cell, column), &is_text) in cells.into_iter().zip(&mut values).zip(&is_text) {
                let cell = if is_text { "" } else { cell };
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
        Ok(Self { text, names, units, values, rows })
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.values.len()
    }

    /// The headings without their units; empty if the file has none.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The unit that the file states for a column, in lower case.
    pub fn unit(&self, column: usize) -> Option<&str> {
        self.units.get(column)?.as_deref()
    }

    /// The column with this heading, in any letter case, and with `_` for `.` as MATLAB needs.
    pub fn find(&self, name: &str) -> Result<usize> {
        let called = |name: &str| self.names.iter().position(|own| own.eq_ignore_ascii_case(name));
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
        self.names.iter().position(|own| names.iter().any(|name| own.eq_ignore_ascii_case(name)))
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

/// The line above the numbers, if it is too like them to be headings or a title.
fn damaged_first_row<'a>(preamble: &[&'a str], separator: Separator, width: usize) -> Option<&'a str> {
    let mut above = preamble.iter().rev().filter(|line| !is_comment(line));
    let line = above.next()?;
    let cells = separator.split(line);
    let is_number = |cell: &&str| parse_number(cell).is_some();
    let is_under_headings = above
        .next()
        .map(|line| separator.split(line))
        .is_some_and(|headings| headings.len() == width && !headings.iter().any(is_number));
    let has_decimals = cells.iter().any(|cell| is_number(cell) && cell.contains(['.', ',']));
    let is_mostly_numbers = 2 * cells.iter().filter(|cell| is_number(cell)).count() >= width;
    (cells.len() == width && (has_decimals || is_under_headings) && is_mostly_numbers).then_some(*line)
}

fn is_empty(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '"'))
}

fn is_comment(line: &str) -> bool {
    const FAILED_FORMULAS: [&str; 8] =
        ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#NV"];
    let is_failed_formula = FAILED_FORMULAS.iter().any(|error| line.starts_with(error));
    line.starts_with(['#', '%', '!']) && !is_failed_formula || line.starts_with("//")
}

#[derive(Clone, Copy)]
enum Separator {
    Mark(char),
    Spaces,
}

impl Separator {
    fn of(line: &str) -> Self {
        if let Some(mark) = [';', '\t'].into_iter().find(|mark| line.contains(*mark)) {
            return Self::Mark(mark);
        }
        let words: Vec<&str> = line.split_whitespace().collect();
        let is_number =
            |word: &&str| !word.starts_with(',') && !word.ends_with(',') && parse_number(word).is_some();
        if words.len() > 1 && words.iter().all(is_number) {
            return Self::Spaces;
        }
        [',', ':', '|'].into_iter().find(|mark| line.contains(*mark)).map_or(Self::Spaces, Self::Mark)
    }

    /// The cells of a line, with the empty ones at its end.
    fn room(self, line: &str) -> usize {
        match self {
            Self::Mark(mark) => line.matches(mark).count() + 1,
            Self::Spaces => self.split(line).len(),
        }
    }

    fn split(self, line: &str) -> Vec<&str> {
        let mut quoted = false;
        let mut cells: Vec<&str> = line
            .split(|c: char| {
                quoted ^= c == '"';
                !quoted
                    && match self {
                        Self::Mark(mark) => c == mark,
                        Self::Spaces => c.is_whitespace(),
                    }
            })
            .map(|cell| cell.trim().trim_matches('"').trim())
            .filter(|cell| matches!(self, Self::Mark(_)) || !cell.is_empty())
            .collect();
        while cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        cells
    }
}

/// Names and units from the last lines before the numbers: `time [s]`, or `time` above `s`.
fn headings(preamble: &[&str], separator: Separator, width: usize) -> (Vec<String>, Vec<Option<String>>) {
    let mut rows = preamble.iter().rev().map_while(|line| {
        let cells =
            with_units_attached(separator.split(line.trim_start_matches(['#', '%', '!', ' '])), width);
        (cells.len() == width).then_some(cells)
    });
    let Some(last) = rows.next() else {
        return (Vec::new(), Vec::new());
    };
    let bare = |unit: &str| unit.trim_matches(['[', ']', '(', ')', ' ']).to_lowercase();
    let is_unit = |cell: &String| {
        cell.starts_with(['[', '('])
            || ["s", "ms", "sec", "seconds", "hz", "rad/s", "-"].contains(&cell.to_lowercase().as_str())
    };
    if last.first().is_some_and(is_unit) {
        let units = last.iter().map(|unit| Some(bare(unit)).filter(|unit| unit != "-")).collect();
        return (rows.next().unwrap_or_default(), units);
    }
    last.iter()
        .map(|heading| match heading.find(['[', '(']) {
            Some(at) => (heading[..at].trim().to_owned(), Some(bare(&heading[at..]))),
            None => (heading.clone(), None),
        })
        .unzip()
}

/// Splitting at spaces parts `time [s]` in two; this joins them again.
fn with_units_attached(cells: Vec<&str>, width: usize) -> Vec<String> {
    let too_many = cells.len() > width;
    let mut joined: Vec<String> = Vec::new();
    for cell in cells {
        match joined.last_mut() {
            Some(name) if too_many && cell.starts_with(['[', '(']) => name.push_str(cell),
            _ => joined.push(cell.to_owned()),
        }
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(content: &str) -> Result<Columns> {
        Columns::parse(Text::new(Source::named("wave.csv"), content))
    }

    #[test]
    fn every_layout_gives_the_same_numbers() {
        for content in [
            "0,1.5\n0.5,-2\n",
            "0, 1.5\n0.5, -2",
            "0 1.5\n\n  0.5   -2\n# end\n",
            "0 : 1.5\n0.5 : -2\n",
            "Run 7, 2024\ntime;eta\n0;1,5\n;\n0,5;-2;\n",
            "0\t1,5\n0,5\t-2\n",
            "0 1,5\n0,5 -2\n",
            "\"0\",\"1,5\"\n\"0,5\",\"-2\"\n",
            "0.0D0 0.15D+01\n5.0d-1 -2.0E0\n",
        ] {
            let columns = parse(content).unwrap();
            assert_eq!([columns.raw(0), columns.raw(1)], [[0.0, 0.5], [1.5, -2.0]], "{content}");
        }
    }

    #[test]
    fn a_logger_may_leave_cells_empty_but_not_cut_a_row_short() {
        let read = |content| Columns::parse_with_gaps(Text::new(Source::named("log.csv"), content));
        for content in
            ["t,a,b\n0,1,\n1,,2\n", "t,a,b,note\n0,1,,ok\n1,,2,\"a, b.\"\n", "t\ta\tb\n0\t1\t\n1\tNA\t2\n"]
        {
            let columns = read(content).unwrap();
            assert_eq!(format!("{:?}", [columns.raw(1), columns.raw(2)]), "[[1.0, NaN], [NaN, 2.0]]");
        }
        assert!(read("t,a,b\n0,1,2\n1,2").is_err());
    }

    #[test]
    fn headings_give_names_and_units() {
        for content in
            ["Time [s],Eta (mm)\n0,1\n", "title\nTime,Eta\ns,mm\n0,1\n", "# Time [s] Eta [mm]\n0 1\n"]
        {
            let columns = parse(content).unwrap();
            assert_eq!((columns.find("eta").unwrap(), columns.unit(1)), (1, Some("mm")), "{content}");
        }
    }

    #[test]
    fn a_dash_in_a_row_of_units_states_none() {
        let columns = parse("time,eta\n-,-\n0,1\n").unwrap();
        assert_eq!((columns.find("eta").unwrap(), columns.unit(0)), (1, None));
    }

    #[test]
    fn damage_is_named_with_its_line() {
        for (content, expected) in [
            ("t,x\n0,1\n1,oops\n", "wave.csv:3:3"),
            ("0,oops\n1,2\n", "wave.csv:1:3"),
            ("t,x\nn/a,1\n1,2\n", "wave.csv:2:1"),
            ("0,1\n#DIV/0!,2\n", "`#DIV/0!` is not a number"),
            ("O.0,0.5\n1,2\n", "first row of the table"),
            ("0,1\n1\n", "this row has 1 values"),
            ("0\t1,234\n0.5\t2\n", "both points and commas"),
            ("nothing here\n", "no rows of numbers"),
        ] {
            let message = parse(content).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
