//! One file of a record: named columns, each with a clock.

use wavetank_input::{Columns, InputError, Result, Source, Unit, choices_hint};
use wavetank_records::Measured;
use wavetank_records::record::Channel;

use super::ColumnName;

/// No signal is larger. Squares of larger numbers, and sums of those, could overflow.
const LARGEST: f64 = 1e30;

/// The columns of a text file, or the arrays of a MAT file, whose lengths may differ.
pub struct Table {
    columns: Columns,
    /// Their headings, or else their numbers.
    names: Vec<String>,
}

impl Table {
    pub fn read(source: Source) -> Result<Self> {
        let columns = Columns::read_log(&source)?;
        let name = |index| columns.names().get(index).cloned().unwrap_or_else(|| format!("{}", index + 1));
        Ok(Self { names: (0..columns.width()).map(name).collect(), columns })
    }

    pub fn error(&self, cause: String) -> InputError {
        self.columns.whole().error(cause)
    }

    fn unit(&self, wanted: &ColumnName) -> Option<String> {
        Some(Unit::parse(self.columns.unit(self.find(&wanted.name).ok()?)?)?.si)
    }

    fn find(&self, name: &str) -> Result<usize> {
        let plain = |name: &str| name.to_lowercase().replace('.', "_");
        let matching = |is_match: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.names.len()).filter(|&index| is_match(&self.names[index])).collect()
        };
        let mut found = matching(&|heading| plain(heading) == plain(name));
        if found.is_empty() && self.columns.are_arrays() {
            // A field may be named without the structs that hold it.
            found = matching(&|heading| {
                heading.match_indices('.').any(|(at, _)| plain(&heading[at + 1..]) == plain(name))
            });
        }
        let numbered = name.parse::<usize>().ok().filter(|number| (1..=self.names.len()).contains(number));
        match (&found[..], numbered) {
            ([only], _) => Ok(*only),
            ([], Some(number)) => Ok(number - 1),
            ([], None) => {
                Err(self.error(format!("there is no column `{name}`")).hint(choices_hint(name, &self.names)))
            }
            _ => Err(self
                .error(format!("{} columns are called `{name}`", found.len()))
                .hint(format!("give its number instead, such as {}", found[0] + 1))),
        }
    }

    /// The column of times that goes with a column: one named after it, or else the nearest to its left.
    fn clock_of(&self, index: usize, notes: &mut Vec<String>) -> Result<usize> {
        let (columns, names) = (&self.columns, &self.names);
        let alike = || {
            (0..names.len())
                .filter(|&other| other != index && columns.raw(other).len() == columns.raw(index).len())
        };
        let holder = |column: usize| names[column].rsplit_once('.').map(|(holder, _)| holder);
        let closeness = |&other: &usize| {
            let is_related = names[other].contains(&names[index])
                || (columns.are_arrays() && holder(other) == holder(index));
            (is_time(&names[other]), is_related, other < index, std::cmp::Reverse(other.abs_diff(index)))
        };
        let is_clock = |&other: &usize| {
            columns
                .unit(other)
                .map_or(is_time(&names[other]), |unit| Unit::size_among(unit, &["s"]).is_some())
        };
        if let Some(clock) = alike().filter(is_clock).max_by_key(closeness) {
            return Ok(clock);
        }
        let clock = alike().next().filter(|&first| first < index).ok_or_else(|| {
            self.error(format!("there are no times for `{}`", names[index]))
                .hint("add a column called `time`")
        })?;
        note(notes, format!("took column `{}` as the time", names[clock]));
        Ok(clock)
    }

    /// Whether a column's heading gives a unit of angle.
    pub fn is_angular(&self, wanted: &ColumnName) -> bool {
        self.unit(wanted).is_some_and(|unit| unit.starts_with("rad"))
    }

    /// What a column's unit, or else its name, says that it is.
    pub fn motion(&self, wanted: &ColumnName) -> Option<Measured> {
        let name = self.names[self.find(&wanted.name).ok()?].to_lowercase();
        let is_position = name.trim_end_matches("_measured").ends_with("position");
        match self.unit(wanted).as_deref() {
            Some("m" | "rad") => Some(Measured::Position),
            Some("m/s" | "rad/s") => Some(Measured::Velocity),
            _ => is_position.then_some(Measured::Position),
        }
    }

    /// A column against its time, in SI units and without its missing values.
    pub fn channel(&self, wanted: &ColumnName, notes: &mut Vec<String>) -> Result<Channel> {
        let index = self.find(&wanted.name)?;
        let (columns, name, clock) = (&self.columns, &self.names[index], self.clock_of(index, notes)?);
        [index, clock].into_iter().try_for_each(|index| columns.check_numeric(index))?;
        let (time_name, unit) = (&self.names[clock], columns.unit(clock).unwrap_or("s"));
        let seconds = Unit::size_among(unit, &["s"]).ok_or_else(|| {
            self.error(format!("the time `{time_name}` is in `{unit}`")).hint("use s, ms, us, ns or min")
        })?;
        let unit = columns.unit(index).unwrap_or("m");
        let size = Unit::parse(unit).filter(|unit| !["s", "Hz"].contains(&&*unit.si)).map(|unit| unit.size);
        match size {
            Some(1.0) => {}
            Some(_) => note(notes, format!("{}: converted from {unit}", wanted.name)),
            None => note(notes, format!("{}: not converted from `{unit}`, an unknown unit", wanted.name)),
        }
        let factor = wanted.factor * size.unwrap_or(1.0);
        let is_held =
            [".pto", "_pto", ".command", "_command"].iter().any(|end| name.to_lowercase().ends_with(end));
        let mut channel =
            Channel { name: wanted.name.clone(), time: Vec::new(), values: Vec::new(), is_held };
        for (row, (time, value)) in columns.raw(clock).iter().zip(columns.raw(index)).enumerate() {
            let (time, value) = (time * seconds, value * factor);
            if time.abs() > LARGEST || value.abs() > LARGEST {
                return Err(columns
                    .row(row)
                    .error(format!("`{name}` or its time is too large to be a measurement")));
            }
            if time.is_nan() || value.is_nan() {
                continue;
            }
            if let Some(last) = channel.time.last().filter(|&&last| time < last) {
                return Err(columns
                    .row(row)
                    .error(format!("the time `{time_name}` goes back from {last} to {time} s")));
            }
            channel.time.push(time);
            channel.values.push(value);
        }
        if channel.period() == 0.0 {
            return Err(self.error(format!("`{name}` has no two samples at different times")));
        }
        Ok(channel)
    }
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
