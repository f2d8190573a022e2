//! The names and units of a table's columns, from the lines above its numbers.

use super::layout::{Separator, is_comment, parse_number};
use super::notes::is_ordinary_word;
use crate::Unit;

/// One name and unit for every column, or none.
#[derive(Default)]
pub struct Headings<'a> {
    pub names: Vec<String>,
    pub units: Vec<Option<String>>,
    /// The lines that hold nothing but these.
    pub lines: Vec<&'a str>,
}

impl<'a> Headings<'a> {
    /// `time [s]`, `time_ms`, or `time` above `s`. Notes and rules may stand before, between and after.
    pub fn of(preamble: &[&'a str], separator: Separator, width: usize) -> Self {
        let mut rows: Vec<(&str, Vec<String>)> =
            preamble.iter().filter_map(|&line| Some((line, cells(line, separator, width)?))).collect();
        // A spreadsheet gives a title, or a setting such as `Depth (mm),650`, as many cells as the headings.
        let is_note = |cells: &[String]| {
            let is_title = width > 1 && cells.iter().filter(|cell| !cell.is_empty()).count() == 1;
            !are_units(cells) && (is_title || cells.iter().skip(1).any(|cell| parse_number(cell).is_some()))
        };
        if rows.iter().any(|row| !is_note(&row.1) && !is_comment(row.0)) {
            let last = rows.last().map(|row| row.0);
            rows.retain(|row| !is_note(&row.1) || Some(row.0) == last);
        }
        let states_units = |cells: &[String]| {
            are_units(cells) || cells.iter().filter_map(|cell| parts(cell).1).any(|unit| is_known(&unit))
        };
        let chosen = (rows.iter().rposition(|row| states_units(&row.1)))
            .or(rows.iter().rposition(|row| !is_comment(row.0)))
            .or(rows.len().checked_sub(1));
        let Some(chosen) = chosen else { return Self::default() };
        let (line, cells) = &rows[chosen];
        if !are_units(cells) {
            let (names, units) = cells.iter().map(|heading| parts(heading)).unzip();
            // `values in mm` above three columns is a note as well.
            let is_note = cells.iter().any(|cell| is_scaled(cell));
            return Self { names, units, lines: if is_note { Vec::new() } else { vec![line] } };
        }
        let above = rows[..chosen].last();
        Self {
            names: above.map(|row| row.1.clone()).unwrap_or_default(),
            units: cells.iter().map(|unit| Some(bare(unit))).collect(),
            lines: above.map(|row| row.0).into_iter().chain([*line]).collect(),
        }
    }
}

/// A name without the unit that ends it, as in `eta_mm` or `t/s`, and that unit.
pub fn unit_in_name(name: &str) -> Option<(&str, String)> {
    name.match_indices(['_', '/']).find_map(|(at, _)| {
        let (stem, unit) = (&name[..at], name[at + 1..].replace('_', "/"));
        let is_time = ["t", "time"].contains(&stem.rsplit('.').next()?.to_lowercase().as_str());
        // After a velocity, `ms` means metres a second. After a force, `ft` means its transducer.
        let is_unit = if Unit::size_among(&unit, &["s"]).is_some() {
            is_time
        } else {
            !is_time && is_scaled(&unit) && !unit.eq_ignore_ascii_case("ft")
        };
        is_unit.then_some((stem, unit))
    })
}

fn bare(unit: &str) -> String {
    unit.trim_matches(['[', ']', '(', ')', ' ']).to_owned()
}

/// A heading as its name and its unit.
pub fn parts(heading: &str) -> (String, Option<String>) {
    match heading.find(['[', '(']) {
        Some(at) => (heading[..at].trim().to_owned(), Some(bare(&heading[at..]))),
        None => (heading.to_owned(), unit_in_name(heading).map(|(_, unit)| unit)),
    }
}

fn is_known(unit: &str) -> bool {
    ["", "-"].contains(&unit) || Unit::parse(unit).is_some()
}

/// Whether this is a unit other than SI's, so that to overlook it would be to misread its column.
pub fn is_scaled(unit: &str) -> bool {
    Unit::parse(unit).is_some_and(|unit| unit.size != 1.0) && !is_ordinary_word(unit)
}

fn are_units(cells: &[String]) -> bool {
    let is_unit = |cell: &String| cell.starts_with(['[', '(']) || is_known(cell);
    // The first column's unit settles it, as long as it is one of time or frequency.
    let leads = cells[0].starts_with(['[', '(']) || cells[0] == "-";
    // Above stamps stands their format, or what a Campbell logger calls them.
    let leads = leads
        || cells[0].to_lowercase().contains("hh:mm")
        || cells.starts_with(&["TS", "RN"].map(String::from));
    let leads = leads || Unit::size_among(&cells[0], &["s", "Hz", "rad/s"]).is_some();
    leads || cells.iter().all(is_unit)
}

/// A line as one cell for each column, if it can be read so. Headings often use another separator.
fn cells(line: &str, separator: Separator, width: usize) -> Option<Vec<String>> {
    let line = line.trim_start_matches(['#', '%', '!', ' ']);
    let is_rule = |cell: &&str| cell.len() > 1 && cell.chars().all(|c| "-=_*".contains(c));
    let by = |separator: Separator| {
        let mut cells = separator.split(line);
        if cells.len() < width && separator.cell_count(line) == width {
            cells.resize(width, "");
        }
        cells
    };
    let by_wide_gaps = line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect();
    let bracketed = line.split_inclusive([']', ')']).filter(|_| line.ends_with([']', ')']));
    let by_brackets = bracketed.map(|cell| cell.trim_matches([' ', '\t', ',', ';'])).collect();
    // Over comma-separated numbers, words between spaces are a sentence and not headings.
    let by_spaces = Some(by(Separator::Spaces)).filter(|_| matches!(separator, Separator::Mark('\t')));
    let ways = [by(separator), by_spaces.unwrap_or_default(), by_wide_gaps, by_brackets];
    let mut ways = ways.into_iter().filter(|cells| !cells.iter().all(is_rule));
    ways.find_map(|cells| Some(with_units_attached(cells, width)).filter(|cells| cells.len() == width))
}

/// Splitting at spaces cuts `time [s]` in two; this joins them again.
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
