//! LabVIEW measurement files. Each segment has a header with a cell for each channel, a row of names, and rows.

use std::sync::Arc;

use crate::columns::layout::{Separator, is_empty, parse_number};
use crate::columns::rows::Rows;
use crate::columns::stamps::{DAY, Stamp};
use crate::columns::table::{MAX_NOTES, MAX_VALUES, Note, Sampling, Table};
use crate::{Result, Text, Unit};

const SIGNATURE: &str = "LabVIEW Measurement";
const NAMES: &str = "X_Value";
/// The rows of a header that every segment must share.
const SHARED: [&str; 4] = [NAMES, "Y_Unit_Label", "X_Unit_Label", "Delta_X"];
const TIMING: [&str; 4] = ["X0", "Time", "X_Dimension", "X_Columns"];

pub fn recognises(text: &Text) -> bool {
    text.content.trim_start().starts_with(SIGNATURE)
}

/// The latest row of each label in [`SHARED`] and [`TIMING`], as cells in line with the columns.
#[derive(Clone, Default)]
struct Header<'a>([Vec<&'a str>; 8]);

impl<'a> Header<'a> {
    fn index(label: &str) -> Option<usize> {
        SHARED.iter().chain(&TIMING).position(|known| *known == label)
    }

    fn cell(&self, label: &str, column: usize) -> Option<&'a str> {
        self.0[Self::index(label)?].get(column).copied().filter(|cell| !cell.is_empty())
    }

    fn number(&self, label: &str, column: usize) -> Option<f64> {
        parse_number(self.cell(label, column)?)
    }

    /// Whether this segment starts `rows` samples after `first`, by its X0 or by its time of day.
    fn continues(&self, first: &Self, rows: usize) -> Option<bool> {
        let step = self.number("Delta_X", 1)?;
        let clock = |header: &Self| Stamp::parse(header.cell("Time", 1)?)?.seconds();
        let by_x0 = self.number("X0", 1)? - first.number("X0", 1)?;
        let by_clock = clock(self).zip(clock(first)).map(|(now, then)| (now - then).rem_euclid(DAY));
        // Delta_X is written with six decimals.
        let is_due = |passed: f64| (passed - step * rows as f64).abs() < 0.5 * step + 5e-7 * rows as f64;
        Some(is_due(by_x0) || by_clock.is_some_and(is_due))
    }
}

pub fn read(text: Arc<Text>) -> Result<Table> {
    let mut table = Table::new(text.clone());
    let is_comma = text.content.lines().take(20).any(|line| line.starts_with("Separator,"));
    let separator = Separator::Mark(if is_comma { ',' } else { '\t' });
    let is_row = |line: &&str| {
        let start = line.split([if is_comma { ',' } else { '\t' }]).next().unwrap_or_default().trim();
        start.is_empty() || start.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c))
    };
    let (mut header, mut first, mut rows) = (Header::default(), None::<Header>, Vec::new());
    let mut is_in_header = true;
    // Blocks that other toolkits add for themselves may stand anywhere.
    let mut is_special = false;
    let is_plain = |line: &&str| {
        let is_skipped = is_special || line.starts_with("***Start_Special");
        is_special = is_skipped && !line.starts_with("***End_Special");
        !is_skipped && !is_empty(line)
    };
    for line in text.content.lines().filter(is_plain) {
        if !is_in_header && is_row(&line) {
            rows.push(line);
            continue;
        }
        let cells = separator.split(line);
        let label = cells.first().copied().unwrap_or_default();
        if !is_in_header
            && label != "Channels"
            && !label.starts_with("***")
            && Header::index(label).is_none()
            && !["Notes", "Test_Name"].contains(&label)
        {
            return Err(text
                .place_of(line)
                .error("this is neither a row of numbers nor the start of a segment's header"));
        }
        is_in_header = label != NAMES;
        match Header::index(label) {
            Some(index) => header.0[index] = cells,
            None if table.notes.len() < MAX_NOTES => table.notes.push(Note::within(&text, line)),
            None => {}
        }
        if label != NAMES {
            continue;
        }
        let first = first.get_or_insert_with(|| header.clone());
        let has_times = header.cell("X_Columns", 1) != Some("No");
        let cause = if header.0[..SHARED.len()] != first.0[..SHARED.len()] {
            "this segment has other channels, units or sampling than the first"
        } else if !has_times && !rows.is_empty() && header.continues(first, rows.len()) != Some(true) {
            "this segment does not start where the one before it ends"
        } else {
            continue;
        };
        return Err(text.place_of(line).error(cause).hint("save each run to a file of its own"));
    }
    let header = first.ok_or_else(|| {
        text.whole().error(format!("the file has no row of names that starts with {NAMES}"))
    })?;
    let names = &header.0[0];
    let least_width = names.len() - usize::from(names.last() == Some(&"Comment"));
    Rows { separator, width: least_width + 1, least_width, allowance: &mut { MAX_VALUES } }
        .read(rows.into_iter(), &mut table)?;
    table.columns.truncate(least_width);

    for (index, (column, &name)) in table.columns.iter_mut().zip(names).enumerate() {
        // The header describes an X column in the cell of the channel that follows it.
        let channel = index + usize::from(name == NAMES);
        let is_time = header.cell("X_Dimension", channel).is_none_or(|dimension| dimension == "Time");
        let x_unit = header.cell("X_Unit_Label", channel).unwrap_or(if is_time { "s" } else { "" });
        if name == NAMES {
            column.label(
                if is_time { "time" } else { header.cell("X_Dimension", channel).unwrap_or(name) },
                Some(x_unit),
            );
            continue;
        }
        column.label(name, header.cell("Y_Unit_Label", index));
        if header.cell("X_Columns", 1) == Some("No") {
            column.sampling =
                Unit::size_among(x_unit, &["s"]).zip(header.number("Delta_X", index)).map(|(size, step)| {
                    Sampling {
                        start: size * header.number("X0", index).unwrap_or(0.0),
                        step: size * step,
                        origin: None,
                    }
                });
        }
    }
    Ok(table)
}
