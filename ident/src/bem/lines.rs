//! The lines of a Fortran program's output.

use nalgebra::{DMatrix, Vector3};
use wavetank_input::{InputError, Result, Text, parse_number};

/// A line, or a part of one, that knows its place.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    text: &'a Text,
    pub content: &'a str,
}

/// The lines that hold anything.
pub fn lines(text: &Text) -> impl Iterator<Item = Line<'_>> + Clone {
    let trimmed = text.content.lines().map(|line| line.trim_matches(is_filler));
    trimmed.filter(|line| !line.is_empty()).map(move |content| Line { text, content })
}

fn is_filler(c: char) -> bool {
    c.is_whitespace() || matches!(c, ';' | ',')
}

/// What follows the words at the start of a text.
fn past<'a>(text: &'a str, words: &str) -> Option<&'a str> {
    words.split(' ').try_fold(text, |rest, word| {
        let (head, tail) = rest.trim_start_matches(is_filler).split_at_checked(word.len())?;
        head.eq_ignore_ascii_case(word).then_some(tail)
    })
}

/// The error for a file that stops too early.
pub fn ends_before(text: &Text, what: &str) -> InputError {
    let place = lines(text).last().map_or(text.whole(), |line| text.place_of(line.content));
    place.error(format!("the file ends here, before {what}"))
}

/// The matrix in the next `size` rows, which is `what`.
pub fn square_matrix<'a>(
    text: &Text,
    rows: impl Iterator<Item = Line<'a>>,
    size: usize,
    what: &str,
) -> Result<DMatrix<f64>> {
    let mut values = Vec::new();
    for row in rows.take(size) {
        let numbers = row.leading();
        if numbers.len() != size {
            return Err(row.error(format!(
                "expected {size} numbers of the {what}, but this row has {}",
                numbers.len()
            )));
        }
        values.extend(numbers);
    }
    if values.len() < size * size {
        return Err(ends_before(text, &format!("the last row of the {what}")));
    }
    Ok(DMatrix::from_row_slice(size, size, &values))
}

impl<'a> Line<'a> {
    pub fn error(&self, cause: impl Into<String>) -> InputError {
        self.text.place_of(self.content).error(cause)
    }

    pub fn part(&self, content: &'a str) -> Self {
        Self { text: self.text, content }
    }

    /// What follows some lower-case words, whatever the line's letter case and spacing.
    pub fn after(&self, words: &str) -> Option<Self> {
        let first = words.chars().next()?;
        let mut starts = self.content.match_indices(|c: char| c.eq_ignore_ascii_case(&first));
        starts.find_map(|(at, _)| past(&self.content[at..], words)).map(|rest| self.part(rest))
    }

    /// Whether it starts with some lower-case words.
    pub fn begins(&self, words: &str) -> bool {
        past(self.content, words).is_some()
    }

    pub fn says(&self, words: &str) -> bool {
        self.after(words).is_some()
    }

    /// What precedes a mark, or all of it.
    pub fn before(&self, mark: char) -> Self {
        self.part(self.content.split(mark).next().unwrap_or_default())
    }

    fn cells(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let line = self.content.trim();
        let commas_divide = line.contains('.')
            || line.contains(", ")
            || !line.contains([' ', '\t', ';']) && line.matches(',').count() > 1;
        line.split(move |c: char| c.is_whitespace() || c == ';' || c == '"' || (c == ',' && commas_divide))
            .filter(|cell| !cell.is_empty())
    }

    /// Whether it starts as a row of numbers does.
    pub fn is_data(&self) -> bool {
        self.cells().next().is_some_and(|cell| {
            cell.starts_with(|c: char| !c.is_alphabetic()) && numbers_in(cell, &mut Vec::new()).is_some()
        })
    }

    /// Every cell, each of which must be a number.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        let mut numbers = Vec::new();
        for cell in self.cells() {
            numbers_in(cell, &mut numbers).ok_or_else(|| {
                self.part(cell).error(format!("`{}` is not a number", &cell[..cell.floor_char_boundary(40)]))
            })?;
        }
        Ok(numbers)
    }

    /// The numbers that it starts with, up to the first word.
    pub fn leading(&self) -> Vec<f64> {
        let mut numbers = Vec::new();
        self.cells().try_for_each(|cell| numbers_in(cell, &mut numbers));
        numbers
    }

    /// The first N numbers, which are `what`.
    pub fn first<const N: usize>(&self, what: &str) -> Result<[f64; N]> {
        self.leading().first_chunk().copied().ok_or_else(|| self.error(format!("expected {what} here")))
    }

    /// A row of just N numbers, which are `what`.
    pub fn exactly<const N: usize>(&self, what: &str) -> Result<[f64; N]> {
        self.numbers()?.try_into().map_err(|found: Vec<f64>| {
            self.error(format!("expected {N} numbers ({what}), but this row has {}", found.len()))
        })
    }

    pub fn point(&self) -> Result<Vector3<f64>> {
        self.first::<3>("x, y and z").map(Vector3::from)
    }

    /// The number after each `=`.
    pub fn assigned(&self) -> Result<Vec<f64>> {
        self.content.split('=').skip(1).map(|rest| Ok(self.part(rest).first::<1>("a number")?[0])).collect()
    }

    /// One of its numbers as a count, or an index, from 1 to `most`.
    pub fn count(&self, number: f64, what: &str, most: usize) -> Result<usize> {
        if number.fract() == 0.0 && (1.0..=most as f64).contains(&number) {
            Ok(number as usize)
        } else {
            Err(self.error(format!("{what} must be a whole number from 1 to {most}, not {number}")))
        }
    }
}

/// Fortran drops the `E` of a three-digit exponent, and lets a full field's minus sign touch the field before.
fn numbers_in(mut cell: &str, numbers: &mut Vec<f64>) -> Option<()> {
    loop {
        if let Some(number) = parse_number(cell) {
            numbers.push(number);
            return Some(());
        }
        let sign = cell
            .as_bytes()
            .windows(2)
            .position(|pair| pair[0].is_ascii_digit() && b"+-".contains(&pair[1]))?;
        let (head, tail) = cell.split_at(sign + 1);
        if tail.len() == 4
            && let Some(number) = parse_number(&format!("{head}e{tail}"))
        {
            numbers.push(number);
            return Some(());
        }
        numbers.push(parse_number(head).filter(|_| head.contains(['.', ',']))?);
        cell = tail;
    }
}

#[cfg(test)]
mod tests {
    use wavetank_input::Source;

    use super::*;

    #[test]
    fn numbers_are_read_as_fortran_and_spreadsheets_write_them() {
        for line in [
            "1 2.5E+00 -1.0E-100",
            "1\t0.25D+01-0.1E-99",
            "1 2.5 -0.1-099",
            "1;2,5;-1e-100;",
            "1,2.5,-1e-100",
            "1 2,5 -1,0E-100",
        ] {
            let text = Text::new(Source::named("a"), line);
            assert_eq!(lines(&text).next().unwrap().numbers().unwrap(), [1.0, 2.5, -1e-100], "{line}");
        }
    }

    #[test]
    fn words_are_found_in_any_case_and_spacing() {
        let text = Text::new(Source::named("a"), "Gravity: 9.81  LENGTH\t scale:  2.0 m");
        assert_eq!(lines(&text).next().unwrap().after("length scale:").unwrap().leading(), [2.0]);
    }
}
