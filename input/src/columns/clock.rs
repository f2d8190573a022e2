//! Which column holds another's times, and which only counts its rows.

use super::file::Columns;
use super::formats::Naming;
use super::table::Content;
use crate::Unit;

const TIME_WORDS: [&str; 11] =
    ["t", "time", "times", "timestamp", "tout", "zeit", "temps", "tiempo", "tempo", "tid", "tijd"];
const COUNTER_WORDS: [&str; 24] = [
    "sample", "samples", "index", "idx", "row", "line", "n", "no", "nr", "num", "number", "count", "counter",
    "scan", "frame", "record", "step", "point", "tick", "id", "i", "k", "seq", "sequence",
];

fn words(name: &str) -> impl Iterator<Item = String> {
    name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase)
}

fn steps(values: &[f64]) -> impl Iterator<Item = f64> {
    values.windows(2).map(|pair| pair[1] - pair[0]).filter(|step| !step.is_nan())
}

/// Whether a column climbs as a clock does. It may fall now and then, which its reader will report.
pub fn rises(values: &[f64]) -> bool {
    let (up, down) = steps(values)
        .fold((0, 0), |(up, down), step| (up + usize::from(step > 0.0), down + usize::from(step < 0.0)));
    up > 0 && 10 * down <= up
}

/// Whether a column is whole numbers that nearly always go up by one.
pub fn counts_rows(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_nan() || value.fract() == 0.0)
        && 10 * steps(values).filter(|&step| step != 1.0).count() < steps(values).count()
}

fn has_time_name(columns: &Columns, index: usize) -> bool {
    words(columns.name(index)).any(|word| TIME_WORDS.contains(&&*word))
}

/// Whether a column's content, unit or name says that it holds times.
pub fn is_clock(columns: &Columns, index: usize) -> bool {
    match (columns.column(index).content, columns.unit(index).and_then(Unit::parse)) {
        (Content::Stamps(_), _) => true,
        (Content::Dates, _) => false,
        (_, Some(unit)) => unit.si == "s",
        _ => {
            has_time_name(columns, index)
                && (columns.column(index).is_numeric() || columns.column(index).word.is_some())
        }
    }
}

/// Whether a column's name and its whole, rising numbers say that it counts samples.
pub fn is_counter(columns: &Columns, index: usize) -> bool {
    let (name, values) = (columns.short_name(index), columns.raw(index));
    let is_named = name == "#"
        || (words(name).next().is_some() && words(name).all(|word| COUNTER_WORDS.contains(&&*word)));
    is_named && rises(values) && values.iter().all(|value| value.is_nan() || value.fract() == 0.0)
}

/// The column, to the left of `index`, that is taken for its times where no heading says so.
pub fn first_beside(columns: &Columns, index: usize) -> Option<usize> {
    let mut numeric =
        columns.beside(index).filter(|&other| other < index && columns.column(other).is_numeric());
    let first = numeric.next()?;
    // A counter may stand before the times.
    let is_next_time = |&next: &usize| {
        (is_counter(columns, first) || counts_rows(columns.raw(first)))
            && steps(columns.raw(next)).all(|step| step > 0.0)
    };
    Some(numeric.next().filter(is_next_time).unwrap_or(first))
}

/// Whether a column is no signal, but times or a count.
pub fn is_clock_or_counter(columns: &Columns, index: usize) -> bool {
    let values = columns.raw(index);
    let is_first = || {
        columns.column(index).sampling.is_none()
            && columns
                .beside(index)
                .take_while(|&other| other < index)
                .all(|other| !columns.column(other).is_numeric())
    };
    rises(values)
        && (is_clock(columns, index)
            || is_counter(columns, index)
            || (counts_rows(values) && values.len() > 20)
            || is_first())
}

/// The column of times that goes with a column: one named after it, or else the nearest to its left.
pub fn clock_of(columns: &Columns, index: usize) -> Option<usize> {
    let holder = |index: usize| columns.name(index).rsplit_once('.').map(|(holder, _)| holder);
    let closeness = |&other: &usize| {
        let is_stamps = matches!(columns.column(other).content, Content::Stamps(_));
        let is_related = columns.name(other).contains(columns.name(index))
            || (columns.naming == Naming::Arrays && holder(other) == holder(index));
        let is_time = has_time_name(columns, other) || is_stamps;
        (
            rises(columns.raw(other)) && is_time,
            is_time,
            !is_stamps,
            is_related,
            other < index,
            std::cmp::Reverse(other.abs_diff(index)),
        )
    };
    columns.beside(index).filter(|&other| is_clock(columns, other)).max_by_key(closeness)
}
