//! The CSV export of dSPACE ControlDesk. Each raster has labelled rows that describe its signals, and then
//! rows of time and values, the first of which is labelled `trace_values`.

use std::sync::Arc;

use crate::columns::layout::{Separator, is_empty};
use crate::columns::rows::Rows;
use crate::columns::table::{MAX_NOTES, MAX_VALUES, Note, Table};
use crate::{Result, Text};

const VALUES: &str = "trace_values";
const MAX_RASTERS: usize = 1000;

fn separator(text: &Text) -> Option<char> {
    let mut lines = text.content.lines().take(MAX_NOTES).map(|line| line.trim_start_matches('"'));
    let rest = lines.find_map(|line| line.strip_prefix(VALUES))?.trim_start_matches('"');
    let mark = rest.chars().next().or_else(|| lines.next()?.chars().next());
    mark.filter(|mark| [',', ';', '\t'].contains(mark))
}

pub fn recognises(text: &Text) -> bool {
    separator(text).is_some()
}

pub fn read(text: &Arc<Text>) -> Result<Vec<Table>> {
    let mark = separator(text).unwrap_or(',');
    let separator = Separator::Mark(mark);
    let mut lines = text.content.lines().filter(|line| !is_empty(line)).peekable();
    let (mut general, mut tables, mut allowance) = (Table::new(text.clone()), Vec::new(), MAX_VALUES);
    let [mut names, mut paths, mut units]: [Vec<&str>; 3] = Default::default();
    while let Some(line) = lines.next() {
        let cells = separator.split(line);
        match &*cells.first().copied().unwrap_or_default().to_lowercase() {
            "trace_names" | "trace_name" => names = cells,
            "path" | "trace_path" | "trace_paths" => paths = cells,
            "unit" | "units" | "trace_unit" | "trace_units" => units = cells,
            VALUES if tables.len() == MAX_RASTERS => {
                return Err(text
                    .place_of(line)
                    .error(format!("the file is over the limit of {MAX_RASTERS} rasters")));
            }
            VALUES => {
                let first = (cells.len() > 1).then_some(line);
                let width = cells.len().max(names.len()).max(paths.len());
                let rest = std::iter::from_fn(|| {
                    lines.next_if(|line| line.trim_start_matches('"').starts_with(mark))
                });
                let mut table = Table::new(text.clone());
                Rows { separator, width, least_width: width, allowance: &mut allowance }
                    .read(first.into_iter().chain(rest), &mut table)?;
                for (index, column) in table.columns.iter_mut().enumerate().skip(1) {
                    let [name, path, unit] = [&names, &paths, &units]
                        .map(|row| row.get(index).copied().filter(|cell| !cell.is_empty()));
                    if index == 1 {
                        column.label("time", unit.or(Some("s")));
                    } else {
                        column.label(&[path, name].into_iter().flatten().collect::<Vec<_>>().join("/"), unit);
                    }
                }
                table.columns.remove(0);
                tables.push(table);
                [names, paths, units] = Default::default();
            }
            _ if general.notes.len() < MAX_NOTES => general.notes.push(Note::within(text, line)),
            _ => {}
        }
    }
    tables.push(general);
    Ok(tables)
}
