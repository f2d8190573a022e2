//! What a search tries to make worse.

use wavetank_engine::Outcome;
use wavetank_engine::score::{Requirement, Worse};
use wavetank_input::{InputError, Result, choices_hint};
use wavetank_scenarios::scenario::Scenario;

use super::{Plan, Row};

const GROWTH_RATE: &str = "growth_rate";

/// One number of a case, and which way it is bad.
#[derive(Clone, Debug)]
pub struct Goal {
    /// The metric's name.
    pub metric: String,
    /// Its unit.
    pub unit: &'static str,
    /// Which values are sought.
    pub worse: Worse,
    /// The requirement that it tries to break, in words.
    pub requirement: Option<String>,
    /// Among the plan's columns; without one or a requirement, it is the closed loop's growth rate.
    column: Option<usize>,
}

impl Goal {
    /// The metric called `name`, or the one whose name ends so. It is made worse in its own way unless `worse` is given.
    pub fn metric(plan: &Plan, name: &str, worse: Option<Worse>) -> Result<Self> {
        let known = plan.columns.metrics.iter().map(|metric| metric.0.as_str());
        let names: Vec<&str> = known.chain([GROWTH_RATE]).collect();
        let endings: Vec<&str> =
            names.iter().copied().filter(|whole| whole.ends_with(&format!(".{name}"))).collect();
        let name = match endings[..] {
            _ if names.contains(&name) => name,
            [only] => only,
            _ => {
                let hint = choices_hint(name, if endings.is_empty() { &names } else { &endings });
                return Err(InputError::new(format!("this scenario has no metric `{name}`")).hint(hint));
            }
        };
        let worse = worse.or(Worse::of(name)).ok_or_else(|| {
            InputError::new(format!("it is not known which way `{name}` is bad"))
                .hint("add --lowest or --highest")
        })?;
        let column = plan.columns.metric(name);
        let unit = column.map_or("1/s", |column| plan.columns.metrics[column].1);
        Ok(Self { metric: name.to_owned(), unit, worse, requirement: None, column })
    }

    /// One for each limit of each requirement of these scenarios.
    pub fn requirements<'a>(scenarios: impl Iterator<Item = &'a Scenario>) -> Vec<Self> {
        let mut goals = Vec::<Self>::new();
        for scenario in scenarios {
            for requirement @ Requirement { metric, unit, min, max, .. } in &scenario.requirements {
                let words = Some(requirement.describe(scenario.clock));
                for worse in [min.map(|_| Worse::Low), max.map(|_| Worse::High)].into_iter().flatten() {
                    if !goals.iter().any(|goal| goal.requirement == words && goal.worse == worse) {
                        goals.push(Self {
                            metric: metric.clone(),
                            unit,
                            worse,
                            requirement: words.clone(),
                            column: None,
                        });
                    }
                }
            }
        }
        goals
    }

    /// Whether it is the growth rate, which a case has even if it did not complete.
    pub fn is_growth_rate(&self) -> bool {
        self.metric == GROWTH_RATE
    }

    /// What a case of `scenario` measured. `None` if that scenario lacks the requirement.
    pub fn value(&self, scenario: &Scenario, row: &Row) -> Option<f64> {
        let Some(words) = &self.requirement else {
            return Some(self.column.map_or(row.growth_rate, |column| row.metrics[column]));
        };
        let mut requirements = scenario.requirements.iter();
        Some(
            row.required
                [requirements.position(|requirement| requirement.describe(scenario.clock) == *words)?],
        )
    }

    /// Ordered so that worse is greater. `None` for a case that does not count.
    pub(super) fn harm(&self, scenario: &Scenario, row: &Row) -> Option<(u8, f64)> {
        let value = self.value(scenario, row)?;
        match row.outcome {
            Outcome::Completed if !value.is_nan() => Some((0, self.worse.harm(value))),
            // What cannot be measured breaks its requirement.
            Outcome::Completed => self.requirement.as_ref().map(|_| (0, f64::INFINITY)),
            Outcome::Unstable => Some((2, row.growth_rate.max(0.0))),
            _ => Some((1, 0.0)),
        }
    }
}
