//! The `[require]` table.

use std::ops::Range;

use wavetank_engine::score::{Metric, Requirement, Scoring, link_metrics, margin_metrics};
use wavetank_engine::{Clock, Fault, Onset};
use wavetank_input::format::number;
use wavetank_input::{Result, Section, Value};

pub(super) fn read(
    section: &Section,
    scoring: &mut Scoring,
    faults: &[Fault],
    clock: Clock,
) -> Result<Vec<Requirement>> {
    // Margins take time to find, so they are scored only when they are asked for.
    scoring.margins |= margin_metrics(None).iter().any(|metric| section.has(&metric.name));
    let mut metrics = [scoring.metrics(), link_metrics(None)].concat();
    metrics.extend(margin_metrics(None).into_iter().filter(|_| !scoring.margins));
    let names: Vec<&str> = metrics.iter().map(|metric| metric.name.as_str()).collect();
    let reader = Reader { scoring, faults, clock };
    let mut requirements = Vec::new();
    section.each_named(&names, "metric", |index, value| {
        requirements.extend(value.one_or_each(|limits| reader.limits(limits, &metrics[index]))?);
        Ok(())
    })?;
    Ok(requirements)
}

pub(super) fn read_confidence(section: &Section) -> Result<Option<f64>> {
    section.optional("confidence", |value| value.within(0.5, 0.999_999))
}

struct Reader<'a> {
    scoring: &'a Scoring,
    faults: &'a [Fault],
    clock: Clock,
}

impl Reader<'_> {
    fn limits(&self, value: &Value, metric: &Metric) -> Result<Requirement> {
        if !value.is_table() {
            return Err(value
                .expected("a table of limits")
                .hint("for example: { min = 0.0 } or { max = 0.1, from = 30.0 }"));
        }
        let (min, max, window, after, share, confidence) = value.table(|section| {
            let min = section.optional("min", Value::number)?;
            let max = section.optional("max", |max| {
                max.number_that("at least `min`", |max| min.is_none_or(|min| min <= max))
            })?;
            let share = section.optional("share", |share| share.within(0.0, 1.0))?;
            let confidence = read_confidence(section)?;
            if confidence.is_some() && share.is_none_or(|share| share == 1.0) {
                return Err(section
                    .place("confidence")
                    .error("no sample makes sure of every case, so `confidence` needs a `share` below 1"));
            }
            let after = section.optional("after", |name| self.fault(name))?;
            let window = self.window(section, metric, after.map(|fault| fault.1))?;
            Ok((
                min,
                max,
                window,
                after.map(|(index, _)| (index, self.faults[index].name.clone())),
                share.unwrap_or(1.0),
                confidence,
            ))
        })?;
        if min.is_none() && max.is_none() {
            return Err(value.error(format!("the requirement on `{}` needs `min` or `max`", metric.name)));
        }
        Ok(Requirement {
            metric: metric.name.clone(),
            unit: metric.unit,
            min,
            max,
            window,
            after,
            share,
            confidence,
        })
    }

    /// The index of the fault that `name` means, and the latest step at which it can begin.
    fn fault(&self, name: &Value) -> Result<(usize, u64)> {
        let names: Vec<&str> = self.faults.iter().map(|fault| fault.name.as_str()).collect();
        let index = name.one_of(&names)?;
        match self.faults[index].onset {
            _ if names[index + 1..].contains(&names[index]) => {
                Err(name.error("several faults have this name").hint("give each a `name` of its own"))
            }
            Onset::Between(_, latest) => Ok((index, self.clock.step_at(latest))),
            Onset::Recurring { .. } => Err(name.error("a recurring fault has no one onset to count from")),
        }
    }

    fn window(
        &self,
        section: &Section,
        metric: &Metric,
        latest_onset: Option<u64>,
    ) -> Result<Option<Range<u64>>> {
        let (clock, steps_left) = (self.clock, self.clock.steps() - latest_onset.unwrap_or(0));
        let end = format!("{} s, when the run ends", number(clock.time(steps_left)));
        let from = section.optional("from", |from| {
            from.number_that(&format!("from 0 to before {end}"), |from| {
                from >= 0.0 && clock.step_at(from) < steps_left
            })
        })?;
        let first = from.map_or(if latest_onset.is_some() { 0 } else { self.scoring.first_step }, |from| {
            clock.step_at(from)
        });
        let range = format!("after {} s and no later than {end}", number(clock.time(first)));
        let to = section.optional("to", |to| {
            to.number_that(&range, |to| (first + 1..=steps_left).contains(&clock.step_at(to)))
        })?;
        if from.is_none() && to.is_none() && latest_onset.is_none() {
            return Ok(None);
        }
        if metric.whole_run {
            return Err(section.error(format!("`{}` is of the whole run, so it has no window", metric.name)));
        }
        Ok(Some(first..to.map_or(clock.steps(), |to| clock.step_at(to))))
    }
}
