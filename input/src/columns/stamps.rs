//! Dates and times of day, as loggers and spreadsheets write them.

use jiff::civil::Date;

pub const DAY: f64 = 86_400.0;
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Days since 1970 if read as year-month-day, day-month-year and month-day-year, where that is a date.
type Readings = [Option<i32>; 3];

/// The moment from which a column's times count.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// Since 1970, or since midnight if there is no date.
    pub(super) seconds: f64,
    pub(super) has_date: bool,
}

impl Origin {
    /// How many seconds later this is. Where either has no date, they are taken to lie within 12 hours.
    pub fn since(self, earlier: Self) -> f64 {
        let apart = self.seconds - earlier.seconds;
        if self.has_date && earlier.has_date { apart } else { apart - DAY * (apart / DAY).round() }
    }
}

/// A date, a time of day, or both.
#[derive(Clone, Copy)]
pub struct Stamp {
    date: Option<Readings>,
    /// Seconds since midnight less the zone's offset, and the seconds after which such a clock starts again.
    clock: Option<(f64, f64)>,
}

impl Stamp {
    pub fn parse(cell: &str) -> Option<Self> {
        let cell = Some(cell.trim_start_matches('\'')).filter(|cell| (4..=48).contains(&cell.len()))?;
        let Some(colon) = cell.find(':') else {
            return Some(Self { date: Some(date(cell)?), clock: None });
        };
        let (before, time) =
            cell.split_at(cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let date = match before.trim_end_matches(['T', ' ', ',', '_', '-']) {
            "" if before.is_empty() => None,
            text => Some(date(text)?),
        };
        Some(Self { date, clock: Some(clock(time, date.is_some())?) })
    }

    /// The time of day in seconds.
    pub fn seconds(self) -> Option<f64> {
        self.clock.map(|clock| clock.0)
    }
}

fn whole(text: &str) -> Option<i16> {
    text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
}

fn date(text: &str) -> Option<Readings> {
    let mut parts = text.split(['-', '/', '.', ' ', ',']).filter(|part| !part.is_empty());
    let (Some(first), Some(second), Some(third), None) =
        (parts.next(), parts.next(), parts.next(), parts.next())
    else {
        return None;
    };
    let days = |year: &str, month: &str, day: &str| {
        let year =
            whole(year).filter(|_| [2, 4].contains(&year.len()))? + if year.len() == 2 { 2000 } else { 0 };
        let is_named = |name: &&str| month.len() >= 3 && name.starts_with(&month.to_ascii_lowercase());
        let month = whole(month).or_else(|| Some(MONTHS.iter().position(is_named)? as i16 + 1))?;
        let date = Date::new(year, month.try_into().ok()?, whole(day)?.try_into().ok()?).ok()?;
        Some((date.duration_since(Date::constant(1970, 1, 1)).as_hours() / 24) as i32)
    };
    let readings = [days(first, second, third), days(third, second, first), days(third, first, second)];
    readings.iter().any(Option::is_some).then_some(readings)
}

fn clock(text: &str, has_date: bool) -> Option<(f64, f64)> {
    let (digits, suffix) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let seconds =
        |text: &str| text.replace(',', ".").parse().ok().filter(|seconds| (0.0..61.0).contains(seconds));
    let mut parts = digits.split(':');
    let (mut hours, minutes, seconds, cycle) = match [(); 5].map(|()| parts.next()) {
        // Excel shows a stamp with a fraction as `59:50.1`, and saves it so.
        [Some(minutes), Some(rest), None, ..] if !has_date && rest.contains(['.', ',']) => {
            (0, whole(minutes)?, seconds(rest)?, 3600.0)
        }
        [Some(hours), Some(minutes), None, ..] if has_date => (whole(hours)?, whole(minutes)?, 0.0, DAY),
        [Some(hours), Some(minutes), Some(rest), None, _] => {
            (whole(hours)?, whole(minutes)?, seconds(rest)?, DAY)
        }
        [Some(hours), Some(minutes), Some(rest), Some(milliseconds), None] if milliseconds.len() == 3 => {
            (whole(hours)?, whole(minutes)?, seconds(rest)? + f64::from(whole(milliseconds)?) / 1e3, DAY)
        }
        _ => return None,
    };
    let mut zone = suffix.trim_start();
    if let Some(half) = ["am", "pm"]
        .iter()
        .position(|half| zone.get(..2).is_some_and(|start| start.eq_ignore_ascii_case(half)))
    {
        (hours, zone) = (hours % 12 + 12 * half as i16, zone[2..].trim_start());
    }
    // A zone's name, such as Z or CET, is the same in every row.
    let offset = match zone.trim_start_matches(|c: char| c.is_ascii_uppercase()).replace(':', "") {
        none if none.is_empty() => 0.0,
        offset => {
            let (sign, size) = offset
                .strip_prefix('+')
                .map(|size| (1.0, size))
                .or(offset.strip_prefix('-').map(|size| (-1.0, size)))?;
            let hhmm = i32::from(whole(size)?) * if size.len() <= 2 { 100 } else { 1 };
            sign * f64::from(hhmm / 100 * 3600 + hhmm % 100 * 60)
        }
    };
    (minutes < 60).then(|| (3600.0 * f64::from(hours) + 60.0 * f64::from(minutes) + seconds - offset, cycle))
}

/// What a column's stamps say besides their times of day, which are the column's values.
#[derive(Default)]
pub struct Calendar {
    /// Each date, with the first row that has it.
    dates: Vec<(usize, Readings)>,
    cycle: Option<f64>,
}

impl Calendar {
    /// Takes the stamp of a row, and gives its time of day.
    pub fn add(&mut self, row: usize, stamp: Stamp) -> f64 {
        self.dates.extend(
            stamp
                .date
                .filter(|date| self.dates.last().is_none_or(|last| last.1 != *date))
                .map(|date| (row, date)),
        );
        self.cycle = self.cycle.or(stamp.clock.map(|clock| clock.1));
        stamp.seconds().unwrap_or(0.0)
    }

    pub fn has_times(&self) -> bool {
        self.cycle.is_some()
    }

    pub fn has_dates(&self) -> bool {
        !self.dates.is_empty()
    }

    /// Turns times of day into seconds from the first, on the days of `dates`. `None` if the dates mix their forms.
    pub fn resolve(&self, dates: &Self, values: &mut [f64]) -> Option<Origin> {
        // 05/03 and 06/03 are a day or a month apart. A record is unbroken, so the shorter reading is the one.
        let days =
            |reading: usize| dates.dates.iter().map(|date| date.1[reading]).collect::<Option<Vec<_>>>();
        let travel =
            |days: &Vec<i32>| days.windows(2).map(|pair| i64::from((pair[1] - pair[0]).abs())).sum::<i64>();
        let days = [1, 2, 0].into_iter().filter_map(days).min_by_key(travel)?;
        let first = values.iter().copied().find(|value| !value.is_nan())?;
        let cycle = self.cycle.unwrap_or(DAY);
        let (mut date, mut passed, mut last) = (0, 0.0, first);
        for (row, value) in values.iter_mut().enumerate().filter(|(_, value)| !value.is_nan()) {
            if days.is_empty() {
                passed += if *value < last - 0.5 * cycle { cycle } else { 0.0 };
                last = *value;
            } else {
                date += dates.dates[date + 1..].iter().take_while(|next| next.0 <= row).count();
                passed = DAY * f64::from(days[date] - days[0]);
            }
            // To the nanosecond, so that 0.05 s after 23:59:50 is the number 0.05.
            *value = ((*value - first + passed) * 1e9).round() / 1e9;
        }
        Some(Origin {
            seconds: first + DAY * f64::from(days.first().copied().unwrap_or(0)),
            has_date: !days.is_empty(),
        })
    }
}
