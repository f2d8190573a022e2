//! The rows of a text table, in whatever format they stand.

use super::layout::{Separator, is_comment, is_empty, is_gap, parse_number};
use super::stamps::{Calendar, Stamp};
use super::table::{Column, Content, MAX_NOTES, MAX_ROWS, MAX_VALUES, Note, Table};
use crate::{Result, Text};

const MAX_LINE_BYTES: usize = 1 << 20;

pub fn check_size(text: &Text) -> Result<()> {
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

/// How rows are laid out, and how many more numbers the file may hold.
pub struct Rows<'a> {
    pub separator: Separator,
    pub width: usize,
    /// A row with fewer separators than this many cells need is cut short.
    pub least_width: usize,
    pub allowance: &'a mut usize,
}

impl Rows<'_> {
    /// Fills `table` from `lines`, which are slices of its text. Its columns get no names.
    pub fn read<'t>(self, lines: impl Iterator<Item = &'t str>, table: &mut Table) -> Result<()> {
        let (text, width) = (&*table.text, self.width);
        let mut columns: Vec<Column> = (0..width).map(|_| Column::default()).collect();
        // A column is of stamps if its first value is one.
        let mut calendars: Vec<Option<Calendar>> = (0..width).map(|_| None).collect();
        let mut has_numbers = vec![false; width];
        let (mut seen_point, mut seen_comma) = (false, false);
        let mut note = |part: &str| {
            if table.notes.len() < 2 * MAX_NOTES {
                table.notes.push(Note::within(text, part));
            }
        };
        for line in lines.filter(|line| !is_empty(line)) {
            if is_comment(line.trim_start()) {
                note(line);
                continue;
            }
            let mut cells = self.separator.split(line);
            if cells.len() > width
                || (cells.len() < width && self.separator.cell_count(line) < self.least_width)
            {
                let cause = format!("this row has {} values, but the first row has {width}", cells.len());
                return Err(text.place_of(line).error(cause));
            }
            cells.resize(width, &line[line.len()..]);
            *self.allowance = self.allowance.checked_sub(width).ok_or_else(|| {
                text.place_of(line).error(format!("the table passes the limit of {MAX_VALUES} numbers here"))
            })?;
            for (index, (cell, column)) in cells.into_iter().zip(&mut columns).enumerate() {
                let stamp = || Stamp::parse(cell).filter(|_| !has_numbers[index]);
                let value = if is_gap(cell) {
                    column.gap.get_or_insert_with(|| text.range_of(cell));
                    f64::NAN
                } else if let Some(number) = calendars[index].is_none().then(|| parse_number(cell)).flatten()
                {
                    has_numbers[index] = true;
                    seen_point |= cell.contains('.');
                    seen_comma |= cell.contains(',');
                    if seen_point && seen_comma {
                        let cause = "the numbers have both points and commas, so either may group thousands";
                        return Err(text
                            .place_of(cell)
                            .error(cause)
                            .hint("save the file with one decimal mark and no grouping"));
                    }
                    number
                } else if let Some(stamp) = stamp() {
                    calendars[index].get_or_insert_default().add(table.rows.len(), stamp)
                } else {
                    // A column of units repeats one word; remarks beside a table stand near its top.
                    if column.word.is_none() || table.rows.len() < 100 {
                        note(cell);
                    }
                    column.word.get_or_insert_with(|| text.range_of(cell));
                    f64::NAN
                };
                column.values.push(value);
            }
            table.rows.push(text.range_of(line));
        }
        resolve_stamps(&mut columns, &calendars);
        table.columns = columns;
        Ok(())
    }
}

/// Times of day take their dates from the same cell, or else from the nearest column of dates.
fn resolve_stamps(columns: &mut [Column], calendars: &[Option<Calendar>]) {
    for (index, column) in columns.iter_mut().enumerate() {
        let Some(calendar) = &calendars[index] else { continue };
        column.content = Content::Dates;
        if !calendar.has_times() {
            continue;
        }
        let beside =
            [index.wrapping_sub(1), index + 1, 0].into_iter().filter_map(|at| calendars.get(at)?.as_ref());
        let dates =
            beside.filter(|_| !calendar.has_dates()).find(|other| !other.has_times()).unwrap_or(calendar);
        match calendar.resolve(dates, &mut column.values) {
            Some(origin) => column.content = Content::Stamps(origin),
            None => column.fault = Some("has dates that fit no one order of day, month and year".to_owned()),
        }
    }
}
