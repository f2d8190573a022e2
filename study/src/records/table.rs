//! One file of a record: named columns, each with a clock.

use wavetank_input::{Columns, MatFile, Place, Result, Source, Unit, choices_hint, unit_in_name};
use wavetank_records::Measured;
use wavetank_records::record::Channel;

use super::ColumnName;

/// No signal is larger. Squares of larger numbers, and sums of those, could overflow.
const LARGEST: f64 = 1e30;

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
            unit: text.unit(index).filter(|unit| !["", "-"].contains(unit)).map(str::to_owned),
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
        let mut found = matching(&|heading| plain(heading) == plain(name));
        if found.is_empty() && self.text.is_none() {
            // A field may be named without the structs that hold it.
            found = matching(&|heading| {
                heading.match_indices('.').any(|(at, _)| plain(&heading[at + 1..]) == plain(name))
            });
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
    fn clock_of(&self, index: usize, notes: &mut Vec<String>) -> Result<usize> {
        let signal = &self.columns[index];
        let alike = || {
            let others = self.columns.iter().enumerate();
            others.filter(|(other, column)| *other != index && column.values.len() == signal.values.len())
        };
        let holder = |name: &str| name.rsplit_once('.').map(|(holder, _)| holder.to_owned());
        let closeness = |(other, column): &(usize, &Column)| {
            let is_related = column.name.contains(&signal.name)
                || (self.text.is_none() && holder(&column.name) == holder(&signal.name));
            (is_time(&column.name), is_related, *other < index, std::cmp::Reverse(other.abs_diff(index)))
        };
        let is_clock = |(_, column): &(usize, &Column)| {
            column
                .unit
                .as_deref()
                .map_or(is_time(&column.name), |unit| Unit::size_among(unit, &["s"]).is_some())
        };
        if let Some((clock, _)) = alike().filter(is_clock).max_by_key(closeness) {
            return Ok(clock);
        }
        let (clock, first) = alike().next().filter(|(first, _)| *first < index).ok_or_else(|| {
            self.whole()
                .error(format!("there are no times for `{}`", signal.name))
                .hint("add a column called `time`")
        })?;
        note(notes, format!("took column `{}` as the time", first.name));
        Ok(clock)
    }

    /// Whether a column's heading gives a unit of angle.
    pub fn is_angular(&self, wanted: &ColumnName) -> bool {
        let unit = self.find(&wanted.name).ok().and_then(|index| self.columns[index].unit.as_deref());
        unit.and_then(Unit::parse).is_some_and(|unit| unit.si.starts_with("rad"))
    }

    /// What a column's unit, or else its name, says that it is.
    pub fn motion(&self, wanted: &ColumnName) -> Option<Measured> {
        let column = &self.columns[self.find(&wanted.name).ok()?];
        let name = column.name.to_lowercase();
        let is_position = name.trim_end_matches("_measured").ends_with("position");
        match column.unit.as_deref().and_then(Unit::parse).as_ref().map(|unit| &*unit.si) {
            Some("m" | "rad") => Some(Measured::Position),
            Some("m/s" | "rad/s") => Some(Measured::Velocity),
            _ => is_position.then_some(Measured::Position),
        }
    }

    /// A column against its time, in SI units and without its missing values.
    pub fn channel(&self, wanted: &ColumnName, notes: &mut Vec<String>) -> Result<Channel> {
        let index = self.find(&wanted.name)?;
        let used = [index, self.clock_of(index, notes)?];
        if let Some(text) = &self.text {
            used.into_iter().try_for_each(|index| text.check_numeric(index))?;
        }
        let [column, clock] = used.map(|index| &self.columns[index]);
        let seconds = match &clock.unit {
            None => 1.0,
            Some(unit) => Unit::size_among(unit, &["s"]).ok_or_else(|| {
                self.whole()
                    .error(format!("the time `{}` is in `{unit}`", clock.name))
                    .hint("use s, ms, us, ns or min")
            })?,
        };
        let mut factor = wanted.factor;
        if let Some(unit) = &column.unit {
            match Unit::parse(unit).filter(|unit| !["s", "Hz"].contains(&&*unit.si)).map(|unit| unit.size) {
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
        let is_held = [".pto", "_pto", ".command", "_command"]
            .iter()
            .any(|end| column.name.to_lowercase().ends_with(end));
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
            unit: unit_in_name(&array.name).map(|(_, unit)| unit),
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

fn note(notes: &mut Vec<String>, text: String) {
    if !notes.contains(&text) {
        notes.push(text);
    }
}
