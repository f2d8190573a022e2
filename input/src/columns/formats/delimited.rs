//! CSV and its relatives: notes, headings and units, and then rows.

use std::sync::Arc;

use crate::columns::headings::Headings;
use crate::columns::layout::{Separator, damaged_first_row, is_comment, is_empty, is_gap, parse_number};
use crate::columns::rows::Rows;
use crate::columns::stamps::Stamp;
use crate::columns::table::{MAX_NOTES, Note, Table};
use crate::{Result, Text};

/// What separates the cells of a sheet that was turned into text.
pub const SHEET_SEPARATOR: char = ';';

/// Reads the table, which has no columns if the text has no row of numbers.
/// `sheet_width` is given for a sheet, every line of which has so many cells.
pub fn read(text: Arc<Text>, sheet_width: Option<usize>, allowance: &mut usize) -> Result<Table> {
    let mut table = Table::new(text.clone());
    let separator_of =
        |line| sheet_width.map_or_else(|| Separator::of(line), |_| Separator::Mark(SHEET_SEPARATOR));
    // The tabs of empty cells at the end are not blank space.
    let trimmed =
        text.content.lines().map(|line| line.trim_matches(|c: char| c.is_whitespace() && c != '\t'));
    let mut lines = trimmed.filter(|line| !is_empty(line));
    let mut preamble = Vec::new();
    let first = loop {
        let Some(line) = lines.next().map(str::trim_start) else {
            table.notes = preamble.iter().map(|line: &&str| Note::within(&text, line)).collect();
            return Ok(table);
        };
        let next = || lines.clone().map(str::trim_start).find(|line| !is_comment(line));
        if is_first_row(line, next, separator_of(line)) {
            break line;
        }
        preamble.push(line);
        if preamble.len() > MAX_NOTES {
            return Err(text.whole().error(format!("the first {MAX_NOTES} lines hold no row of numbers")));
        }
    };
    let separator = separator_of(first);
    let filled = |line| separator.split(line).len();
    let headed = preamble.last().map_or(0, |headings| filled(headings).min(separator.cell_count(first)));
    let width = sheet_width.unwrap_or(headed.max(filled(first)));
    if let Some(line) = damaged_first_row(&preamble, separator, width) {
        let cause = "this looks like the first row of the table, but not all of it is numbers";
        return Err(text.place_of(line).error(cause).hint("correct it, or start it with # if it is a note"));
    }
    let headings = Headings::of(&preamble, separator, width);
    let notes = preamble.iter().filter(|line| !headings.lines.contains(line));
    table.notes = notes.map(|line| Note::within(&text, line)).collect();

    // Tabs before the first row are an indent. Otherwise a tab at the start of a row follows an empty cell.
    let is_indented = text.content[..text.range_of(first).start].ends_with('\t')
        || !matches!(separator, Separator::Mark('\t'));
    let rows =
        std::iter::once(first).chain(lines.map(|line| if is_indented { line.trim_start() } else { line }));
    Rows { separator, width, least_width: width, allowance }.read(rows, &mut table)?;
    table.columns.iter_mut().zip(headings.names).for_each(|(column, name)| column.name = name);
    table.columns.iter_mut().zip(headings.units).for_each(|(column, unit)| column.unit = unit);
    Ok(table)
}

/// A row that starts with a number and is not a sentence is data, even if it is damaged. One that starts with
/// a date or an empty cell may be a title, unless the next is like it.
fn is_first_row<'a>(line: &str, next: impl FnOnce() -> Option<&'a str>, separator: Separator) -> bool {
    let is_number = |cell: &&str| parse_number(cell).is_some();
    let is_stamp = |cell: &&str| Stamp::parse(cell).is_some();
    let is_data = |cells: &[&str]| {
        let values = cells.iter().filter(|cell| is_number(cell) || is_gap(cell) || is_stamp(cell)).count();
        let start = cells.iter().find(|cell| !cell.is_empty());
        let starts_well = start.is_some_and(|cell| {
            is_number(cell) || is_stamp(cell) || cell.starts_with(|c: char| c.is_ascii_digit())
        });
        // A stamp with a missing or damaged value after it is a row too.
        let is_logged =
            start.is_some_and(is_stamp) && matches!(separator, Separator::Mark(mark) if mark != ':');
        starts_well && 2 * values >= cells.len() && (is_logged || cells.iter().any(is_number))
    };
    let cells = separator.split(line);
    let is_alike = |next: &str| {
        let others = separator.split(next);
        is_data(&others)
            && separator.cell_count(next) == separator.cell_count(line)
            && !is_number(&others[0])
            && others[0].is_empty() == cells[0].is_empty()
    };
    is_data(&cells) && (is_number(&cells[0]) || next().is_some_and(is_alike))
}
