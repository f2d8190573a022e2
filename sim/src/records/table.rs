//! One file of a record: named columns, each with a clock.

use std::f64::consts::{PI, TAU};

use wavetank_input::{Columns, MatFile, Place, Result, Source, choices_hint};
use wavetank_records::record::Channel;

/// No signal is larger. Squares of larger numbers, and sums of those, could overflow.
const LARGEST: f64 = 1e30;
const DEGREE: f64 = PI / 180.0;
const TIME_UNITS: [(&str, f64); 8] = [
    ("s", 1.0),
    ("sec", 1.0),
    ("seconds", 1.0),
    ("ms", 1e-3),
    ("us", 1e-6),
    ("µs", 1e-6),
    ("ns", 1e-9),
    ("min", 60.0),
];
const ANGLE_UNITS: [(&str, f64); 6] =
    [("rad", 1.0), ("mrad", 1e-3), ("deg", DEGREE), ("degrees", DEGREE), ("°", DEGREE), ("rpm", TAU / 60.0)];
const OTHER_UNITS: [(&str, f64); 7] =
    [("m", 1.0), ("cm", 1e-2), ("mm", 1e-3), ("n", 1.0), ("kn", 1e3), ("nm", 1.0), ("knm", 1e3)];

/// A column as the command line names it: `NAME`, `-NAME` or `FACTOR*NAME`.
#[derive(Clone, Debug)]
pub struct ColumnName {
    /// A heading, or a number from 1.
    pub name: String,
    factor: f64,
}

impl std::str::FromStr for ColumnName {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let scaled =
            text.split_once('*').and_then(|(factor, name)| Some((factor.trim().parse().ok()?, name)));
        let (factor, name) =
            scaled.or(text.strip_prefix('-').map(|name| (-1.0, name))).unwrap_or((1.0, text));
        if name.trim().is_empty() || name.starts_with('-') || !f64::is_normal(factor) {
            return Err("expected a column's name, -NAME or FACTOR*NAME");
        }
        Ok(Self { name: name.trim().to_owned(), factor })
    }
}

impl ColumnName {
    /// The part before the first dot, which in a trace is the coordinate.
    pub fn stem(&self) -> &str {
        self.name.split('.').next().unwrap_or_default()
    }
}

struct Column {
    name: String,
    unit: Option<String>,
    values: Vec<f64>,
}

/// The columns of a text file, or the arrays of a MAT file, whose lengths may differ.
pub struct Table {
    source: Source,
    columns: Vec<Column>,
    /// Kept for the places of its rows.
    text: Option<Columns>,
}

impl Table {
    pub fn read(source: Source) -> Result<Self> {
        let bytes = source.bytes()?;
        if MatFile::recognises(&bytes) {
            return Ok(Self { columns: of_mat(MatFile::parse(&source, &bytes)?), source, text: None });
        }
        let text = Columns::parse_with_gaps(source.text_of(bytes)?)?;
        let column = |index: usize| Column {
            name: text.names().get(index).cloned().unwrap_or_else(|| (index + 1).to_string()),
            unit: text
                .unit(index)
                .map(|unit| unit.replace([' ', '*', '.', '·', '-'], ""))
                .filter(|unit| !unit.is_empty()),
            values: text.raw(index).to_vec(),
        };
        Ok(Self { columns: (0..text.width()).map(column).collect(), source, text: Some(text) })
    }

    pub fn whole(&self) -> Place {
        Place::Named(self.source.to_string())
    }

    fn row(&self, row: usize) -> Place {
        self.text
            .as_ref()
            .map_or_else(|| Place::Named(format!("{}, row {}", self.source, row + 1)), |text| text.row(row))
    }

    fn find(&self, name: &str) -> Result<usize> {
        let plain = |name: &str| name.to_lowercase().replace('.', "_");
        let matching = |is_match: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.columns.len()).filter(|&index| is_match(&self.columns[index].name)).collect()
        };
        let mut found = matching(&|own| plain(own) == plain(name));
        if found.is_empty() && self.text.is_none() {
            // A field may be named without the structs that hold it.
            found =
                matching(&|own| own.match_indices('.').any(|(at, _)| plain(&own[at + 1..]) == plain(name)));
        }
        let numbered = name.parse::<usize>().ok().filter(|number| (1..=self.columns.len()).contains(number));
        match (&found[..], numbered) {
            ([only], _) => Ok(*only),
            ([], Some(number)) => Ok(number - 1),
            ([], None) => {
                let names: Vec<&str> = self.columns.iter().map(|column| column.name.as_str()).collect();
                Err(self
                    .whole()
                    .error(format!("there is no column `{name}`"))
                    .hint(choices_hint(name, &names)))
            }
            _ => Err(self
                .whole()
                .error(format!("{} columns are called `{name}`", found.len()))
                .hint(format!("give its number instead, such as {}", found[0] + 1))),
        }
    }

    /// The column of times that goes with a column: one named after it, or else the nearest to its left.
    fn clock_of(&self, index: usize, notes: &mut Vec<String>) -> Result<&Column> {
        let own = &self.columns[index];
        let alike = || {
            let others = self.columns.iter().enumerate();
            others.filter(|(other, column)| *other != index && column.values.len() == own.values.len())
        };
        let holder = |name: &str| name.rsplit_once('.').map(|(holder, _)| holder.to_owned());
        let closeness = |(other, column): &(usize, &Column)| {
            let is_kin = column.name.contains(&own.name)
                || (self.text.is_none() && holder(&column.name) == holder(&own.name));
            (is_kin, *other < index, std::cmp::Reverse(other.abs_diff(index)))
        };
        if let Some((_, clock)) = alike().filter(|(_, column)| is_time(&column.name)).max_by_key(closeness) {
            return Ok(clock);
        }
        let (_, first) = alike().next().filter(|(first, _)| *first < index).ok_or_else(|| {
            self.whole()
                .error(format!("there are no times for `{}`", own.name))
                .hint("add a column called `time`")
        })?;
        note(notes, format!("took column `{}` as the time", first.name));
        Ok(first)
    }

    /// Whether a column's heading gives a unit of angle.
    pub fn is_angular(&self, wanted: &ColumnName) -> bool {
        let unit = self.find(&wanted.name).ok().and_then(|index| self.columns[index].unit.as_deref());
        unit.and_then(|unit| factor_of(unit, &ANGLE_UNITS)).is_some()
    }

    /// A column against its time, in SI units and without its missing values.
    pub fn channel(&self, wanted: &ColumnName, notes: &mut Vec<String>) -> Result<Channel> {
        let index = self.find(&wanted.name)?;
        let (column, clock) = (&self.columns[index], self.clock_of(index, notes)?);
        let seconds = match &clock.unit {
            None => 1.0,
            Some(unit) => {
                TIME_UNITS.iter().find(|known| known.0 == unit).map(|known| known.1).ok_or_else(|| {
                    self.whole()
                        .error(format!("the time `{}` is in `{unit}`", clock.name))
                        .hint("use s, ms, us, ns or min")
                })?
            }
        };
        let mut factor = wanted.factor;
        if let Some(unit) = &column.unit {
            match factor_of(unit, &ANGLE_UNITS).or(factor_of(unit, &OTHER_UNITS)) {
                Some(1.0) => {}
                Some(known) => {
                    factor *= known;
                    note(notes, format!("{}: converted from {unit}", wanted.name));
                }
                None => note(
                    notes,
                    format!(
                        "{}: not converted from `{unit}`, which is no unit that is known here",
                        wanted.name
                    ),
                ),
            }
        }
        let is_held = [".pto", "_pto", ".command", "_command"].iter().any(|end| column.name.ends_with(end));
        let mut channel =
            Channel { name: wanted.name.clone(), time: Vec::new(), values: Vec::new(), is_held };
        for (row, (time, value)) in clock.values.iter().zip(&column.values).enumerate() {
            let (time, value) = (time * seconds, value * factor);
            if time.abs() > LARGEST || value.abs() > LARGEST {
                return Err(self
                    .row(row)
                    .error(format!("`{}` or its time is too large to be a measurement", column.name)));
            }
            if time.is_nan() || value.is_nan() {
                continue;
            }
            if let Some(last) = channel.time.last().filter(|&&last| time < last) {
                return Err(self
                    .row(row)
                    .error(format!("the time `{}` goes back from {last} to {time} s", clock.name)));
            }
            channel.time.push(time);
            channel.values.push(value);
        }
        if channel.period() == 0.0 {
            return Err(self
                .whole()
                .error(format!("`{}` has no two samples at different times", column.name)));
        }
        Ok(channel)
    }
}

fn of_mat(file: MatFile) -> Vec<Column> {
    let mut columns = Vec::new();
    for array in file.arrays {
        let length = array.rows.max(array.values.len() / array.rows);
        let width = array.values.len() / length;
        let (along, across) = if array.rows == length { (1, length) } else { (width, 1) };
        columns.extend((0..width).map(|index| Column {
            name: if width == 1 { array.name.clone() } else { format!("{}.{}", array.name, index + 1) },
            unit: None,
            values: (0..length).map(|row| array.values[index * across + row * along]).collect(),
        }));
    }
    columns
}

fn is_time(name: &str) -> bool {
    let name = name.to_lowercase();
    name.split(|c: char| !c.is_alphabetic())
        .any(|word| ["t", "time", "times", "timestamp", "tout"].contains(&word))
}

/// Of a unit, or of its rate.
fn factor_of(unit: &str, units: &[(&str, f64)]) -> Option<f64> {
    let unit = unit.strip_suffix("/s").unwrap_or(unit);
    units.iter().find(|known| known.0 == unit).map(|known| known.1)
}

fn note(notes: &mut Vec<String>, text: String) {
    if !notes.contains(&text) {
        notes.push(text);
    }
}
