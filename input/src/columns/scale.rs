//! The unit of a column, from wherever the file states it. What is not plain is asked about.

use super::clock::is_clock_or_counter;
use super::file::Columns;
use super::notes::Words;
use super::table::{Note, Table};
use crate::{InputError, Result, Unit};

/// What an instrument reads before it is calibrated.
const RAW_UNITS: [&str; 17] = [
    "v", "mv", "volt", "volts", "voltage", "ma", "count", "counts", "bits", "lsb", "ticks", "pulses",
    "steps", "px", "%", "kg", "lb",
];

/// A column's unit as its file writes it, and the note that gives it if its heading does not.
pub struct Stated {
    pub text: String,
    pub note: Option<String>,
}

/// Whether text in a heading's brackets is a unit, known or not, rather than a remark such as `filtered`.
pub fn is_unit_like(text: &str) -> bool {
    Unit::parse(text).is_some()
        || text == "A"
        || text.contains(['/', '^'])
        || RAW_UNITS.contains(&&*text.to_lowercase())
}

/// The unit of a column that should measure one of `kinds`. An error is a question about a note.
pub fn stated(columns: &Columns, index: usize, kinds: &[&str], heeds_notes: bool) -> Result<Option<Stated>> {
    let heading = columns.unit(index);
    let in_name = Words::of_name(&format!(
        "{} {}",
        columns.name(index),
        heading.filter(|text| !is_unit_like(text)).unwrap_or("")
    ));
    let last = in_name.units(true).into_iter().rfind(|unit| kinds.contains(&&*unit.1.si) && heeds_notes);
    let (is_at_end, label) = (
        last.as_ref().is_some_and(|unit| in_name.ends_with(&unit.0) && !in_name.ends_with_value()),
        columns.label(index),
    );
    // `eta_mm_filtered` is in millimetres, and `x_cm_velocity` is of the centre of mass.
    if let Some((text, _)) =
        last.as_ref().filter(|unit| !is_at_end && unit.1.size != 1.0 && !heading.is_some_and(is_unit_like))
    {
        return Err(columns
            .whole()
            .error(format!("the heading `{label}` may or may not mean that it is in {text}")));
    }
    let in_name = last.filter(|_| is_at_end);
    let headed = match (heading, in_name) {
        (Some(text), Some((other, unit)))
            if Unit::parse(text).is_some_and(|stated| stated.si == unit.si && stated != unit) =>
        {
            return Err(columns.whole().error(format!(
                "`{}` is in {other} by its name, but its unit is given as {text}",
                columns.label(index)
            )));
        }
        (Some(text), _) if is_unit_like(text) => Some(text.to_owned()),
        (_, Some((text, _))) => Some(text),
        _ => None,
    };
    let from_heading = |text: String| Stated { text, note: None };
    if !heeds_notes {
        return Ok(heading.map(str::to_owned).map(from_heading));
    }

    let name = Words::of(columns.short_name(index));
    let is_time = kinds == ["s"];
    let others: Vec<usize> = columns
        .beside(index)
        .take(256)
        .filter(|&other| {
            columns.column(other).is_numeric() && (is_time || !is_clock_or_counter(columns, other))
        })
        .collect();
    let other_names: Vec<Words> = others.iter().map(|&other| Words::of(columns.short_name(other))).collect();
    let is_alone = is_time || others.iter().all(|&other| columns.unit(other).is_some());
    let ask = |table: &Table, note: &Note, doubt: String| -> InputError {
        table.place_of(note).error(format!("the note `{}` {doubt}", note.words.trim()))
    };
    let (mut plain, mut vague) = (None::<(String, Unit, &Note)>, None);
    for (table, note) in columns.notes(index) {
        let words = Words::of(&note.words);
        let all = words.units(false);
        let mut units: Vec<_> = all.iter().filter(|unit| kinds.contains(&&*unit.1.si)).collect();
        if units.is_empty() && !words.speaks_of_units() {
            continue;
        }
        let is_named = words.has_name(&name) || (is_time && words.has(&["time", "times"]));
        if !is_named && other_names.iter().any(|other| words.has_name(other)) {
            continue;
        }
        let is_plain = is_named || (words.speaks_of_units() && is_alone);
        // `Units: m, mm` beside a column in mm leaves m for this one.
        let is_taken = |unit: &Unit| {
            others.iter().any(|&other| columns.unit(other).and_then(Unit::parse).as_ref() == Some(unit))
        };
        if !is_named && (headed.is_some() || units.len() > 1) {
            units.retain(|unit| !is_taken(&unit.1));
        }
        let about = format!("it is not plain what `{}` is in", columns.label(index));
        match (&headed, &units[..]) {
            (Some(text), [other])
                if is_plain
                    && Unit::parse(text).is_some_and(|unit| unit.si == other.1.si && unit != other.1) =>
            {
                return Err(ask(
                    table,
                    note,
                    format!("gives {}, but the heading of `{}` gives {text}", other.0, columns.label(index)),
                ));
            }
            (Some(_), _) => {}
            (None, []) if all.is_empty() && !is_time && words.has(&RAW_UNITS) => {
                return Err(ask(table, note, format!("gives a unit that needs a calibration, so {about}")));
            }
            (None, [(text, unit)]) if is_plain && plain.as_ref().is_none_or(|earlier| earlier.1 == *unit) => {
                plain = Some((text.clone(), unit.clone(), note))
            }
            (None, [_]) if is_plain => {
                return Err(ask(table, note, format!("gives another unit than an earlier one, so {about}")));
            }
            (None, units) if units.iter().any(|unit| unit.1.size != 1.0) => {
                vague.get_or_insert_with(|| ask(table, note, format!("gives a unit, and {about}")));
            }
            (None, _) => {}
        }
    }
    match (headed, plain, vague) {
        (Some(text), ..) => Ok(Some(from_heading(text))),
        (None, Some((text, _, note)), _) => {
            Ok(Some(Stated { text, note: Some(note.words.trim().to_owned()) }))
        }
        (None, None, Some(question)) => Err(question),
        (None, None, None) => Ok(heading.map(str::to_owned).map(from_heading)),
    }
}
