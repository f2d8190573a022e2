//! The names and units of a table's columns, from the lines above its numbers.

use super::layout::{Separator, is_comment};

const TIMES: [&str; 8] = ["s", "sec", "secs", "seconds", "ms", "us", "ns", "min"];
/// Units that are not SI, so that to overlook one would be to misread its column.
const SCALED: [&str; 11] = ["ms", "mm", "cm", "mm/s", "cm/s", "deg", "deg/s", "mrad", "rpm", "kn", "knm"];
const OTHERS: [&str; 8] = ["", "-", "hz", "m", "m/s", "rad", "rad/s", "n"];

/// One of each for every column, or none.
#[derive(Default)]
pub struct Headings {
    pub names: Vec<String>,
    pub units: Vec<Option<String>>,
}

impl Headings {
    /// `time [s]`, `time_ms`, or `time` above `s`. Notes and rules may stand before, between and after.
    pub fn of(preamble: &[&str], separator: Separator, width: usize) -> Self {
        let rows: Vec<(&str, Vec<String>)> =
            preamble.iter().filter_map(|&line| Some((line, cells(line, separator, width)?))).collect();
        let states_units = |cells: &[String]| {
            are_units(cells) || cells.iter().filter_map(|cell| parts(cell).1).any(|unit| is_known(&unit))
        };
        let chosen = (rows.iter().rposition(|row| states_units(&row.1)))
            .or(rows.iter().rposition(|row| !is_comment(row.0)))
            .or(rows.len().checked_sub(1));
        let Some(chosen) = chosen else { return Self::default() };
        if !are_units(&rows[chosen].1) {
            let (names, units) = rows[chosen].1.iter().map(|heading| parts(heading)).unzip();
            return Self { names, units };
        }
        let units =
            rows[chosen].1.iter().map(|unit| Some(bare(unit)).filter(|unit| !["", "-"].contains(&&**unit)));
        Self {
            names: rows[..chosen].last().map(|row| row.1.clone()).unwrap_or_default(),
            units: units.collect(),
        }
    }

    /// A line that gives a unit other than SI's in brackets, if no column got any unit.
    pub fn overlooked<'a>(&self, preamble: &[&'a str]) -> Option<&'a str> {
        let gives_one = |line: &&str| {
            let mut brackets = line.split(['[', '(']).skip(1).filter_map(|rest| rest.split_once([']', ')']));
            brackets.any(|(inside, _)| SCALED.contains(&bare(inside).as_str()))
        };
        preamble.iter().copied().find(gives_one).filter(|_| self.units.iter().all(Option::is_none))
    }
}

/// A name without the unit that ends it, as in `eta_mm` or `t/s`, and that unit.
pub fn unit_in_name(name: &str) -> Option<(&str, String)> {
    name.match_indices(['_', '/']).find_map(|(at, _)| {
        let (stem, unit) = (&name[..at], name[at + 1..].to_lowercase().replace('_', "/"));
        let is_time = ["t", "time"].contains(&stem.rsplit('.').next()?.to_lowercase().as_str());
        // After a velocity, `ms` means metres a second.
        let is_unit = if is_time { TIMES.contains(&&*unit) } else { SCALED[1..].contains(&&*unit) };
        is_unit.then_some((stem, unit))
    })
}

fn bare(unit: &str) -> String {
    unit.trim_matches(['[', ']', '(', ')', ' ']).to_lowercase()
}

fn parts(heading: &str) -> (String, Option<String>) {
    match heading.find(['[', '(']) {
        Some(at) => (heading[..at].trim().to_owned(), Some(bare(&heading[at..]))),
        None => (heading.to_owned(), unit_in_name(heading).map(|(_, unit)| unit)),
    }
}

fn is_known(unit: &str) -> bool {
    [&TIMES[..], &SCALED, &OTHERS].iter().any(|units| units.contains(&unit))
}

fn are_units(cells: &[String]) -> bool {
    let is_unit = |cell: &String| cell.starts_with(['[', '(']) || is_known(&cell.to_lowercase());
    // The first column's unit settles it, as long as it is one of time or frequency.
    let first = cells[0].to_lowercase();
    let leads =
        first.starts_with(['[', '(']) || TIMES.contains(&&*first) || ["hz", "rad/s", "-"].contains(&&*first);
    leads || cells.iter().all(is_unit)
}

/// A line as one cell for each column, if it can be read so. People part headings otherwise than numbers.
fn cells(line: &str, separator: Separator, width: usize) -> Option<Vec<String>> {
    let line = line.trim_start_matches(['#', '%', '!', ' ']);
    let is_rule = |cell: &&str| cell.len() > 1 && cell.chars().all(|c| "-=_*".contains(c));
    let by = |separator: Separator| {
        let mut cells = separator.split(line);
        if cells.len() < width && separator.room(line) == width {
            cells.resize(width, "");
        }
        cells
    };
    let by_wide_gaps = line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect();
    let bracketed = line.split_inclusive([']', ')']).filter(|_| line.ends_with([']', ')']));
    let by_brackets = bracketed.map(|cell| cell.trim_matches([' ', '\t', ',', ';'])).collect();
    // A sentence is no row of headings over numbers that commas part.
    let by_spaces = Some(by(Separator::Spaces)).filter(|_| matches!(separator, Separator::Mark('\t')));
    let ways = [by(separator), by_spaces.unwrap_or_default(), by_wide_gaps, by_brackets];
    let mut ways = ways.into_iter().filter(|cells| !cells.iter().all(is_rule));
    ways.find_map(|cells| Some(with_units_attached(cells, width)).filter(|cells| cells.len() == width))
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
