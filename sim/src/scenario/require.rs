//! The `[require]` table.

use std::ops::Range;

use wavetank_input::{Result, Section, Value, choices_hint};
use wavetank_plant::device::Device;

use super::Clock;
use crate::score::{Metric, Score, Scoring};
use crate::words::{number, quantity};

/// Limits on one metric.
#[derive(Clone, Debug)]
pub struct Requirement {
    /// The metric's name.
    pub metric: String,
    /// The metric's unit.
    pub unit: &'static str,
    /// The least it may be.
    pub min: Option<f64>,
    /// The most it may be.
    pub max: Option<f64>,
    /// The plant steps to take it over, if not those of the score.
    pub window: Option<Range<u64>>,
}

impl Requirement {
    /// Whether a value is within the limits. One that could not be measured is not.
    pub fn is_met_by(&self, value: f64) -> bool {
        self.min.unwrap_or(f64::MIN) <= value && value <= self.max.unwrap_or(f64::MAX)
    }

    /// The requirement in words.
    pub fn describe(&self, clock: Clock) -> String {
        let limits = match (self.min, self.max) {
            (Some(min), Some(max)) => {
                format!("from {} to {}", number(min), quantity(max, self.unit))
            }
            (Some(min), None) => format!("at least {}", quantity(min, self.unit)),
            (None, max) => format!("at most {}", quantity(max.unwrap_or(f64::NAN), self.unit)),
        };
        let window = self.window.as_ref().map_or(String::new(), |steps| {
            format!(" between {} and {} s", clock.time(steps.start), clock.time(steps.end))
        });
        format!("{} {limits}{window}", self.metric)
    }
}

pub(super) fn read(
    section: &Section,
    device: &Device,
    scoring: &Scoring,
    clock: Clock,
) -> Result<Vec<Requirement>> {
    let metrics = Score::new(device, 0..0).metrics(device, scoring, clock);
    Reader { metrics: &metrics, scoring, clock }.table(section, "")
}

struct Reader<'a> {
    metrics: &'a [Metric],
    scoring: &'a Scoring,
    clock: Clock,
}

impl Reader<'_> {
    fn table(&self, section: &Section, prefix: &str) -> Result<Vec<Requirement>> {
        let mut requirements = Vec::new();
        for (key, value) in section.entries() {
            let name = format!("{prefix}{key}");
            let group = format!("{name}.");
            if let Some(metric) = self.metrics.iter().find(|metric| metric.name == name) {
                requirements.extend(value.one_or_each(|limits| self.limits(limits, metric))?);
            } else if value.is_table() && self.metrics.iter().any(|metric| metric.name.starts_with(&group)) {
                // Without quotes, TOML reads `heave.peak_position` as a table in a table.
                requirements.extend(value.table(|inner| self.table(inner, &group))?);
            } else {
                let names: Vec<&str> = self.metrics.iter().map(|metric| metric.name.as_str()).collect();
                return Err(section
                    .place(key)
                    .error(format!("this scenario has no metric `{name}`"))
                    .hint(choices_hint(&name, &names)));
            }
        }
        Ok(requirements)
    }

    fn limits(&self, value: &Value, metric: &Metric) -> Result<Requirement> {
        if !value.is_table() {
            return Err(value
                .expected("a table of limits")
                .hint("for example: { min = 0.0 } or { max = 0.1, from = 30.0 }"));
        }
        let (min, max, window) = value.table(|section| {
            let min = section.optional("min", Value::number)?;
            let max = section.optional("max", |max| {
                max.number_that("at least `min`", |max| min.is_none_or(|min| min <= max))
            })?;
            Ok((min, max, self.window(section, metric)?))
        })?;
        if min.is_none() && max.is_none() {
            return Err(value.error(format!("the requirement on `{}` needs `min` or `max`", metric.name)));
        }
        Ok(Requirement { metric: metric.name.clone(), unit: metric.unit, min, max, window })
    }

    fn window(&self, section: &Section, metric: &Metric) -> Result<Option<Range<u64>>> {
        let clock = self.clock;
        let from = section.optional("from", |from| clock.read_start(from))?;
        let first = from.map_or(self.scoring.first_step, |from| clock.step_at(from));
        let range = format!("after {} s and no later than the end of the run", number(clock.time(first)));
        let to = section.optional("to", |to| {
            to.number_that(&range, |to| (first + 1..=clock.steps()).contains(&clock.step_at(to)))
        })?;
        if from.is_none() && to.is_none() {
            return Ok(None);
        }
        if metric.whole_run {
            return Err(section.error(format!("`{}` is of the whole run, so it has no window", metric.name)));
        }
        Ok(Some(first..to.map_or(clock.steps(), |to| clock.step_at(to))))
    }
}
