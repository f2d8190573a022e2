//! A measured elevation or a force, from the keys `file`, `column`, `unit` and `sample_rate`.

use wavetank_input::format::number;
use wavetank_input::{Columns, Place, Reading, Result, Section, Value};

/// A gap this many times the usual interval is missing data, not uneven sampling.
const GAP: f64 = 5.0;
/// So is a shorter one that drops rows and this share of a wave.
const GAP_IN_WAVES: f64 = 0.125;

/// What a file is to give.
#[derive(Clone, Copy)]
pub struct Quantity {
    /// Its usual headings. The first is what messages call it.
    headings: &'static [&'static str],
    /// The SI units that it may have.
    units: &'static [&'static str],
    may_have_gaps: bool,
}

pub const ELEVATION: Quantity =
    Quantity { headings: &["elevation", "eta"], units: &["m"], may_have_gaps: false };
pub const FORCE: Quantity = Quantity { headings: &["force"], units: &["N", "N m"], may_have_gaps: true };

/// Two or more rising times, and a finite value at each, in SI units.
pub fn read(
    section: &Section,
    quantity: Quantity,
    warnings: &mut Vec<String>,
) -> Result<(Vec<f64>, Vec<f64>)> {
    let what = quantity.headings[0];
    let file = section.need("file", &format!("a file with columns of time and {what}"))?;
    let reading = Reading {
        kinds: quantity.units,
        unit: section.optional("unit", Value::text)?,
        sample_rate: section.optional("sample_rate", |rate| rate.within(1e-6, 1e9))?,
        unit_option: "the key `unit`",
        rate_option: "the key `sample_rate`",
        ..Reading::default()
    };
    let columns = file.load(Columns::read)?;
    let (columns, column) = match section.get("column") {
        Some(name) if name.is_text() => columns.find(name.text()?).map(|column| (columns, column))?,
        number => {
            let columns = columns.longest();
            let column = match number {
                Some(number) => number.whole(1, columns.width() as i64)? as usize - 1,
                None => only_signal(&columns, quantity, reading.sample_rate.is_some())?,
            };
            (columns, column)
        }
    };
    let series = columns.series(column, &reading)?;
    let (time, values, row) = (series.time, series.values, |row| columns.row_of(column, row));
    for (name, numbers) in [("time", &time), (what, &values)] {
        if let Some(at) = numbers.iter().position(|value| !value.is_finite()) {
            let state = if numbers[at].is_nan() { "missing" } else { "infinite" };
            return Err(row(at).error(format!("the {name} is {state} here")));
        }
    }
    if time.len() < 2 {
        return Err(row(0).error("a series needs two or more rows"));
    }
    if let Some(at) = time.windows(2).position(|pair| pair[1] <= pair[0]) {
        let cause = format!("time must rise from row to row, but {} follows {}", time[at + 1], time[at]);
        return Err(row(at + 1)
            .error(cause)
            .hint("if the file has no time column, give the key `sample_rate`"));
    }
    if !quantity.may_have_gaps {
        refuse_gaps(&time, &values, row)?;
    }
    warnings.extend(series.warning.map(|warning| format!("in the file of {what}, {warning}")));
    Ok((time, values))
}

/// The column with the quantity's heading, or else the only one that is no time.
fn only_signal(columns: &Columns, quantity: Quantity, has_sample_rate: bool) -> Result<usize> {
    let mut headed = quantity.headings.iter().map(|heading| columns.headed(&[heading]).collect::<Vec<_>>());
    let signals = headed.find(|found| !found.is_empty()).unwrap_or_else(|| columns.signals(has_sample_rate));
    if let [only] = signals[..] {
        return Ok(only);
    }
    let cause = format!(
        "expected one column of {} besides the time, but there are {}",
        quantity.headings[0],
        signals.len()
    );
    Err(columns.row(0).error(cause).hint(format!("name the one to use in `column`; {}", columns.choices(""))))
}

fn refuse_gaps(time: &[f64], elevation: &[f64], place: impl Fn(usize) -> Place) -> Result<()> {
    let mut intervals: Vec<f64> = time.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let middle = (intervals.len() - 1) / 2;
    let usual = *intervals.select_nth_unstable_by(middle, f64::total_cmp).1;
    let mean = elevation.iter().sum::<f64>() / elevation.len() as f64;
    let waves = elevation.windows(2).filter(|pair| pair[0] < mean && pair[1] >= mean).count();
    let period = (time[time.len() - 1] - time[0]) / waves as f64;
    let longest = (GAP_IN_WAVES * period).clamp(1.75 * usual, GAP * usual);
    match time.windows(2).position(|pair| pair[1] - pair[0] > longest) {
        Some(row) => Err(place(row + 1)
            .error(format!(
                "{} s are missing before this row, in a record sampled every {} s",
                number(time[row + 1] - time[row]),
                number(usual)
            ))
            .hint("fill the gap, or cut the record there")),
        None => Ok(()),
    }
}
