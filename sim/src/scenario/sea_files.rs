//! Spectra and time series that a scenario names.

use std::f64::consts::TAU;

use wavetank_input::{Columns, Result, Section, Text, Value};
use wavetank_plant::sea::Spectrum;

use super::ndbc;
use super::sea::Froude;
use crate::words::number;

/// A gap this many times the usual interval is missing data, not uneven sampling.
const GAP: f64 = 5.0;

/// The spectrum in the key `file`, at the tank's scale.
pub fn read_spectrum(section: &Section, froude: Froude) -> Result<Spectrum> {
    let file =
        section.need("file", "a file of two columns, frequency and density, or an NDBC spectral file")?;
    let text = file.load(|source| source.text())?;
    let (frequency, density, to_radians) = if ndbc::recognises(&text) {
        let (frequency, density) = ndbc::read(&text, section)?;
        (frequency, density, TAU)
    } else {
        read_two_columns(text, section)?
    };
    if frequency.len() < 2 || density.iter().all(|&value| value == 0.0) {
        return Err(file.error("the spectrum is empty: it needs two or more rows, and some energy"));
    }
    Ok(Spectrum::table(
        frequency.iter().map(|frequency| froude.omega(frequency * to_radians)).collect(),
        density.iter().map(|density| froude.density(density / to_radians)).collect(),
    ))
}

/// Frequency, density, and the rad/s in one unit of that frequency.
fn read_two_columns(text: Text, section: &Section) -> Result<(Vec<f64>, Vec<f64>, f64)> {
    let columns = Columns::parse(text)?;
    if columns.width() != 2 {
        return Err(columns
            .row(0)
            .error(format!("a spectrum has two columns, frequency and density, not {}", columns.width())));
    }
    let meaning = "\"Hz\" (density in m²/Hz) or \"rad/s\" (m² s/rad); Hm0 is the same either way, so a wrong guess would not show";
    let unit = section.need("unit", meaning)?;
    let (name, to_radians) = match unit.text()?.to_lowercase().as_str() {
        "hz" => ("hz", TAU),
        "rad/s" => ("rad/s", 1.0),
        _ => return Err(unit.expected("\"Hz\" or \"rad/s\"")),
    };
    if let Some(stated) = columns.unit(0).filter(|stated| ["hz", "rad/s"].contains(stated) && *stated != name)
    {
        return Err(unit.error(format!("the file's heading says that its frequencies are in {stated}")));
    }
    let (frequency, density) = (columns.rising(0, "frequency")?, columns.finite(1)?);
    match (0..density.len()).find(|&row| frequency[row] < 0.0 || !(0.0..1e12).contains(&density[row])) {
        Some(row) => Err(columns
            .row(row)
            .error("frequency and density must be zero or more, and of a size that a sea can have")),
        None => Ok((frequency.to_vec(), density.to_vec(), to_radians)),
    }
}

/// Time and `what` from the key `file`, in SI units. `units` are those that its heading may state.
pub fn read_series(section: &Section, what: &str, units: &[(&str, f64)]) -> Result<(Vec<f64>, Vec<f64>)> {
    let file = section.need("file", &format!("a file with columns of time and {what}"))?;
    let columns = file.load(|source| Columns::parse(source.text()?))?;
    let column = match section.get("column") {
        Some(column) => choose_column(&column, &columns)?,
        None if columns.width() == 2 => 1,
        None => {
            let cause = format!("expected two columns, time and {what}, but there are {}", columns.width());
            return Err(columns
                .row(0)
                .error(cause)
                .hint("with more than two, name the one to use in `column`"));
        }
    };
    let in_si = |column: usize, values: &[f64], known: &[(&str, f64)]| -> Result<Vec<f64>> {
        let factor = match columns.unit(column).filter(|unit| !unit.is_empty()) {
            None => 1.0,
            Some(unit) => {
                known.iter().find(|known| known.0 == unit).map(|known| known.1).ok_or_else(|| {
                    let names: Vec<&str> = known.iter().map(|known| known.0).collect();
                    columns
                        .whole()
                        .error(format!("column {} is in `{unit}`", column + 1))
                        .hint(format!("use one of: {}", names.join(", ")))
                })?
            }
        };
        Ok(values.iter().map(|value| value * factor).collect())
    };
    let time =
        in_si(0, columns.rising(0, "time")?, &[("s", 1.0), ("sec", 1.0), ("seconds", 1.0), ("ms", 0.001)])?;
    if time.len() < 2 {
        return Err(columns.row(0).error("a series needs two or more rows"));
    }
    if what == "elevation" {
        refuse_gaps(&time, &columns)?;
    }
    Ok((time, in_si(column, columns.finite(column)?, units)?))
}

fn choose_column(value: &Value, columns: &Columns) -> Result<usize> {
    if value.is_text() {
        columns.find(value.text()?)
    } else {
        Ok(value.whole(2, columns.width() as i64)? as usize - 1)
    }
}

fn refuse_gaps(time: &[f64], columns: &Columns) -> Result<()> {
    let mut intervals: Vec<f64> = time.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let middle = (intervals.len() - 1) / 2;
    let usual = *intervals.select_nth_unstable_by(middle, f64::total_cmp).1;
    match time.windows(2).position(|pair| pair[1] - pair[0] > GAP * usual) {
        Some(row) => Err(columns
            .row(row + 1)
            .error(format!(
                "{} s are missing before this row, in a record sampled every {} s",
                number(time[row + 1] - time[row]),
                number(usual)
            ))
            .hint("fill the gap, or cut the record there")),
        None => Ok(()),
    }
}
