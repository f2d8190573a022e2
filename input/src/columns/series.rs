//! One column in SI units against its time in seconds, for seas, forcing and records alike.

use super::clock::{clock_of, counts_rows, first_beside, is_clock, is_clock_or_counter, is_counter, rises};
use super::file::Columns;
use super::notes::Words;
use super::scale::{is_unit_like, stated};
use super::stamps::Origin;
use super::table::{Content, Sampling};
use crate::format::number;
use crate::{InputError, Result, Unit};

/// A given sample rate may differ by this share from that of the file's own times.
const SAME_RATE: f64 = 0.02;
/// With fewer rows, times of 0, 1, 2 and so on were typed as seconds.
const FEWEST_LOGGED_ROWS: usize = 50;
/// No sea has waves of so many seconds, so a column of 0, 1, 2 and so on beside them counts samples.
const LONGEST_WAVE: f64 = 18.0;

/// What is known of a column besides what its file says.
#[derive(Clone, Copy, Default)]
pub struct Reading<'a> {
    /// The SI units that it may have. Empty if its scale does not matter.
    pub kinds: &'a [&'a str],
    /// Others that its heading may state. If there are any, a remark such as `(filtered)` may stand there too.
    pub also: &'a [&'a str],
    /// Its unit, as the user gives it.
    pub unit: Option<&'a str>,
    /// Whether the user gives a factor, which stands for any unit that a note states or that is not known.
    pub is_calibrated: bool,
    /// In Hz, as the user gives it.
    pub sample_rate: Option<f64>,
    /// How the user gives a unit, for a hint.
    pub unit_option: &'a str,
    /// How the user gives a sample rate, for a hint.
    pub rate_option: &'a str,
}

/// A signal, with a time and a value for each row. Either is NaN where it is missing.
#[derive(Debug)]
pub struct Series {
    /// In seconds.
    pub time: Vec<f64>,
    /// In SI units.
    pub values: Vec<f64>,
    /// The date and time at which `time` is zero, if the file has it.
    pub origin: Option<Origin>,
    /// What was converted or inferred, in words.
    pub notes: Vec<String>,
    /// What had to be assumed, and may be wrong.
    pub warning: Option<String>,
}

impl Series {
    fn even(sampling: Sampling, rows: usize) -> Self {
        Self {
            origin: sampling.origin,
            ..Self::at((0..rows).map(|row| sampling.start + sampling.step * row as f64))
        }
    }

    fn at(time: impl Iterator<Item = f64>) -> Self {
        Self { time: time.collect(), values: Vec::new(), origin: None, notes: Vec::new(), warning: None }
    }

    /// The mean time between rows, with gaps left out.
    fn step(&self) -> f64 {
        let mut steps: Vec<f64> =
            self.time.windows(2).map(|pair| pair[1] - pair[0]).filter(|step| step.is_finite()).collect();
        steps.sort_by(f64::total_cmp);
        let longest = 1.9 * steps.get(steps.len() / 2).unwrap_or(&0.0);
        steps.retain(|&step| step <= longest);
        steps.iter().sum::<f64>() / steps.len() as f64
    }
}

impl Columns {
    /// The columns that are signals: numbers that are no times and no count of rows.
    pub fn signals(&self, has_sample_rate: bool) -> Vec<usize> {
        let numeric = self.numeric();
        let mut signals: Vec<usize> =
            numeric.iter().copied().filter(|&index| !is_clock_or_counter(self, index)).collect();
        // Of two columns one is the time, even if it is faulty.
        if let ([first, second], 2, false) =
            (numeric.first_chunk().copied().unwrap_or_default(), numeric.len(), has_sample_rate)
            && signals.len() != 1
            && self.beside(first).next().is_some()
            && self.column(second).sampling.is_none()
            && self.beside(first).all(|other| other == second || !is_clock(self, other))
        {
            signals = vec![if is_clock(self, second) && !is_clock(self, first) { first } else { second }];
        }
        signals
    }

    /// Whether the file gives a column's times.
    pub fn has_times(&self, index: usize) -> bool {
        self.file_times(index, &Reading::default()).is_ok_and(|series| series.warning.is_none())
    }

    /// The unit that a column is read in, if any is stated, and what to tell the user of it.
    pub fn unit_of(&self, index: usize, reading: &Reading) -> Result<(Option<Unit>, Option<String>)> {
        let (label, kinds) = (self.label(index), [reading.kinds, reading.also].concat());
        let known = |text: &str| Unit::parse(text).filter(|unit| kinds.contains(&&*unit.si));
        let choices = || format!("use one of: {}", Unit::choices(reading.kinds));
        if reading.kinds.is_empty() {
            return Ok((None, None));
        }
        let (text, source) = if let Some(given) = reading.unit {
            let unit = known(given).ok_or_else(|| {
                self.whole().error(format!("`{given}` is no unit for `{label}`")).hint(choices())
            })?;
            if let Some(heading) =
                self.unit(index).filter(|heading| known(heading).is_some_and(|stated| stated != unit))
            {
                return Err(self
                    .whole()
                    .error(format!("the file says that `{label}` is in {heading}, not in {given}")));
            }
            (given.to_owned(), None)
        } else {
            let answer = format!("say what `{label}` is in with {}", reading.unit_option);
            let Some(stated) = stated(self, index, reading.kinds, !reading.is_calibrated)
                .map_err(|question| question.hint(answer))?
            else {
                return Ok((None, None));
            };
            (stated.text, stated.note)
        };
        match known(&text) {
            Some(unit) => {
                let source = source.map_or(String::new(), |note| format!(", as the note `{note}` says"));
                let note = (unit.size != 1.0).then(|| format!("{label}: converted from {text}{source}"));
                Ok((Some(unit), note))
            }
            None if reading.is_calibrated || (!reading.also.is_empty() && !is_unit_like(&text)) => {
                Ok((None, Some(format!("{label}: not converted from `{text}`"))))
            }
            None => {
                let hint = format!(
                    "{}; if the file is wrong, give the unit with {}",
                    choices(),
                    reading.unit_option
                );
                Err(self.whole().error(format!("column {} is in `{text}`", index + 1)).hint(hint))
            }
        }
    }

    /// A column against its times.
    pub fn series(&self, index: usize, reading: &Reading) -> Result<Series> {
        self.check_numeric(index)?;
        let mut series = match reading.sample_rate {
            Some(rate) => self.times_at_rate(index, rate, reading)?,
            None => self.file_times(index, reading)?,
        };
        let (unit, note) = self.unit_of(index, reading)?;
        let size = unit.map_or(1.0, |unit| unit.size);
        series.values = self.raw(index).iter().map(|value| value * size).collect();
        series.notes.extend(note);
        // A channel may be shorter than the others in its table.
        let is_even = self.column(index).sampling.is_some();
        let is_filled =
            |&row: &usize| !series.values[row].is_nan() || !(is_even || series.time[row].is_nan());
        let rows = (0..series.time.len()).rfind(is_filled).map_or(0, |last| last + 1);
        series.time.truncate(rows);
        series.values.truncate(rows);
        Ok(series)
    }

    fn times_at_rate(&self, index: usize, rate: f64, reading: &Reading) -> Result<Series> {
        // A step of one may be a counter under the name of a time, or LabVIEW's default for a waveform.
        if let Some(series) = self.file_times(index, reading).ok().filter(|series| series.step() != 1.0) {
            if (series.step() * rate - 1.0).abs() <= SAME_RATE {
                return Ok(series);
            }
            let cause = format!(
                "the file's own times are at {} Hz, not at {} Hz",
                number(series.step().recip()),
                number(rate)
            );
            return Err(self.whole().error(cause).hint(format!("leave out {}", reading.rate_option)));
        }
        Ok(self.counted(index, rate.recip()))
    }

    /// Times a `step` apart. A counter of rows shows where some are missing.
    fn counted(&self, index: usize, step: f64) -> Series {
        let counters = self.beside(index).take(8).map(|other| self.raw(other));
        match counters.into_iter().find(|counts| counts_rows(counts) && counts.is_sorted()) {
            Some(counts) => Series::at(counts.iter().map(|count| (count - counts[0]) * step)),
            None => Series::even(Sampling { start: 0.0, step, origin: None }, self.raw(index).len()),
        }
    }

    fn file_times(&self, index: usize, reading: &Reading) -> Result<Series> {
        let (values, clock) = (self.raw(index), clock_of(self, index));
        let no_times = |why: String| -> InputError {
            let hint = format!(
                "give the samples a second with {}, or add a column called `time`",
                reading.rate_option
            );
            self.whole().error(format!("there is no time column for `{}`{why}", self.label(index))).hint(hint)
        };
        let sampling = self.column(index).sampling.filter(|sampling| sampling.step > 0.0);
        if let Some(sampling) = sampling.filter(|sampling| sampling.step != 1.0) {
            return Ok(Series::even(sampling, values.len()));
        }
        let noted =
            || self.notes(index).find_map(|(_, note)| Some((Words::of(&note.words).sample_step()?, note)));
        let first = first_beside(self, index).filter(|_| sampling.is_none());
        let is_usable = |&first: &usize| {
            rises(self.raw(first)) && !is_counter(self, first) && !counts_rows(self.raw(first))
        };
        let mut series = match (clock, first.filter(is_usable)) {
            (Some(clock), _) => match self.times_in(clock, reading) {
                Err(error)
                    if noted().is_none() || !matches!(self.column(clock).content, Content::Stamps(_)) =>
                {
                    return Err(error);
                }
                series => series.ok(),
            },
            (None, Some(first)) => Some(self.times_in(first, reading)?),
            (None, None) => None,
        };
        if let (None, Some((step, note))) = (&series, noted()) {
            let mut counted = self.counted(index, step);
            counted.notes.push(format!("took the sample rate from `{}`", note.words.trim()));
            return Ok(counted);
        }
        if series.is_none() {
            let is_headless =
                first.is_some_and(|first| self.name(first).is_empty() || self.name(first).ends_with(".1"));
            let what = first.map_or("its wf_increment of 1".to_owned(), |first| {
                format!("column `{}`", self.label(first))
            });
            let mut guess = match (first, sampling) {
                (Some(first), _) if is_counter(self, first) => {
                    return Err(no_times(format!(": {what} counts the samples")));
                }
                (Some(first), _) if is_headless || counts_rows(self.raw(first)) => {
                    self.times_in(first, reading)?
                }
                (_, Some(sampling)) => Series::even(sampling, values.len()),
                _ => return Err(no_times(String::new())),
            };
            if values.len() >= FEWEST_LOGGED_ROWS && counts_rows(&guess.time) {
                if samples_a_wave(values) >= LONGEST_WAVE {
                    return Err(no_times(format!(": {what} seems to count the samples")));
                }
                guess.warning = Some(format!(
                    "{what} was taken for whole seconds; if it counts samples, give {}",
                    reading.rate_option
                ));
            }
            series = Some(guess);
        }
        let mut series = series.ok_or_else(|| no_times(String::new()))?;
        series.notes.extend(
            first
                .filter(|_| clock.is_none())
                .map(|first| format!("took column `{}` as the time", self.label(first))),
        );
        Ok(series)
    }

    fn times_in(&self, clock: usize, reading: &Reading) -> Result<Series> {
        self.check_readable(clock)?;
        let (values, label) = (self.raw(clock), self.label(clock));
        let give_rate = format!("give the samples a second with {}", reading.rate_option);
        if let Content::Stamps(origin) = self.column(clock).content {
            if 3 * values.windows(2).filter(|pair| pair[0] == pair[1]).count() > values.len() {
                let cause = format!("the stamps in `{label}` are too coarse to tell the rows apart");
                return Err(self.row_of(clock, 1).error(cause).hint(give_rate));
            }
            return Ok(Series { origin: Some(origin), ..Series::at(values.iter().copied()) });
        }
        let hint = format!(
            "head the column with one of {}, as in `time [ms]`, or {give_rate}",
            Unit::choices(&["s"])
        );
        let size = match stated(self, clock, &["s"], true).map_err(|question| question.hint(&hint))? {
            Some(stated) => Unit::size_among(&stated.text, &["s"]).ok_or_else(|| {
                self.whole().error(format!("the time `{label}` is in `{}`", stated.text)).hint(hint)
            })?,
            None => 1.0,
        };
        Ok(Series::at(values.iter().map(|value| value * size)))
    }
}

/// The mean number of samples from one crest to the next. Ripples under half the rms are not counted.
fn samples_a_wave(values: &[f64]) -> f64 {
    let finite = || values.iter().filter(|value| value.is_finite());
    let count = finite().count() as f64;
    let mean = finite().sum::<f64>() / count;
    let level = 0.5 * (finite().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
    let mut sides: Vec<bool> =
        finite().filter(|&value| (value - mean).abs() > level).map(|&value| value > mean).collect();
    sides.dedup();
    2.0 * count / sides.len() as f64
}
