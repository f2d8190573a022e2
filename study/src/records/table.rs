//! One file of a record, whose columns become channels.

use wavetank_input::{Columns, InputError, Origin, Reading, Result, Source};
use wavetank_records::Measured;
use wavetank_records::record::Channel;

use super::ColumnName;

/// No signal is larger. Squares of larger numbers, and sums of those, could overflow.
const LARGEST: f64 = 1e30;
const SIGNAL_UNITS: [&str; 7] = ["N", "N m", "m", "rad", "m/s", "rad/s", "Pa"];

/// What a column is used as.
#[derive(Clone, Copy)]
pub enum Role {
    Force,
    Motion,
    Elevation,
    /// A trigger, or a signal to align by, whose scale does not matter.
    Timing,
}

pub struct Table {
    columns: Columns,
    /// For columns that have no times. If it is the record's only file, it must agree with any that do.
    sample_rate: Option<f64>,
    is_alone: bool,
}

impl Table {
    pub fn read(source: &Source, sample_rate: Option<f64>, is_alone: bool) -> Result<Self> {
        Ok(Self { columns: Columns::read(source)?, sample_rate, is_alone })
    }

    pub fn error(&self, cause: String) -> InputError {
        self.columns.whole().error(cause)
    }

    fn reading<'a>(wanted: &'a ColumnName, role: Role) -> Reading<'a> {
        Reading {
            kinds: match role {
                Role::Force => &SIGNAL_UNITS[..2],
                Role::Motion => &SIGNAL_UNITS[2..6],
                Role::Elevation => &SIGNAL_UNITS[2..3],
                Role::Timing => &[],
            },
            also: &SIGNAL_UNITS,
            unit: wanted.unit.as_deref(),
            is_calibrated: wanted.is_calibrated,
            sample_rate: None,
            unit_option: "'NAME[UNIT]', or its calibration with 'FACTOR*NAME'",
            rate_option: "--sample-rate",
        }
    }

    /// The SI unit of a motion, if the file or the user states one.
    fn unit(&self, wanted: &ColumnName) -> Option<String> {
        let index = self.columns.find(&wanted.name).ok()?;
        Some(self.columns.unit_of(index, &Self::reading(wanted, Role::Motion)).ok()?.0?.si)
    }

    /// Whether a motion's unit is one of angle.
    pub fn is_angular(&self, wanted: &ColumnName) -> bool {
        self.unit(wanted).is_some_and(|unit| unit.starts_with("rad"))
    }

    /// What a column's unit, or else its name, says that it is.
    pub fn motion(&self, wanted: &ColumnName) -> Option<Measured> {
        let index = self.columns.find(&wanted.name).ok()?;
        let name = self.columns.name(index).to_lowercase();
        // The end of `velocity_m` says that it is measured.
        let is_speed =
            self.columns.unit(index).is_none() && (name.contains("vel_") || name.contains("velocity"));
        let is_position = name.trim_end_matches("_measured").ends_with("position");
        match self.unit(wanted).as_deref() {
            Some("m" | "rad") if !is_speed => Some(Measured::Position),
            Some("m/s" | "rad/s") => Some(Measured::Velocity),
            _ => is_position.then_some(Measured::Position),
        }
    }

    /// A column against its time, in SI units and without its missing values, and when that time is zero.
    pub fn channel(
        &self,
        wanted: &ColumnName,
        role: Role,
        notes: &mut Vec<String>,
    ) -> Result<(Channel, Option<Origin>)> {
        let index = self.columns.find(&wanted.name)?;
        let sample_rate = self.sample_rate.filter(|_| self.is_alone || !self.columns.has_times(index));
        let series = self.columns.series(index, &Reading { sample_rate, ..Self::reading(wanted, role) })?;
        for note in series.notes.into_iter().chain(series.warning) {
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
        let name = self.columns.label(index);
        let is_held =
            [".pto", "_pto", ".command", "_command"].iter().any(|end| name.to_lowercase().ends_with(end));
        let mut channel =
            Channel { name: wanted.name.clone(), time: Vec::new(), values: Vec::new(), is_held };
        for (row, (&time, value)) in series.time.iter().zip(&series.values).enumerate() {
            let (value, place) = (value * wanted.factor, || self.columns.row_of(index, row));
            if time.abs() > LARGEST || value.abs() > LARGEST {
                return Err(place().error(format!("`{name}` or its time is too large to be a measurement")));
            }
            if time.is_nan() || value.is_nan() {
                continue;
            }
            if let Some(last) = channel.time.last().filter(|&&last| time < last) {
                let error = place().error(format!("the time of `{name}` goes back from {last} to {time} s"));
                return Err(error.hint("if the file has no time column, give --sample-rate"));
            }
            channel.time.push(time);
            channel.values.push(value);
        }
        if channel.period() == 0.0 {
            return Err(self.error(format!("`{name}` has no two samples at different times")));
        }
        Ok((channel, series.origin))
    }
}
