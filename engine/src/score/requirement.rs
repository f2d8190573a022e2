//! What a run must meet to pass.

use std::ops::Range;

use wavetank_input::format::{number, quantity};

use crate::clock::Clock;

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
    /// The index and name of the fault from whose onset the window counts, if not from the start.
    pub after: Option<(usize, String)>,
    /// The least share of a campaign's cases that must meet it.
    pub share: f64,
    /// How sure it must be that the true share is so high, if the counted one is not enough.
    pub confidence: Option<f64>,
}

impl Requirement {
    /// Whether a value is within the limits. One that could not be measured is not.
    pub fn is_met_by(&self, value: f64) -> bool {
        // Only a margin can rightly be infinite.
        let most = if self.metric.ends_with("_margin") { f64::INFINITY } else { f64::MAX };
        self.min.unwrap_or(f64::MIN) <= value && value <= self.max.unwrap_or(most)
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
            let (from, to) = (clock.time(steps.start), clock.time(steps.end));
            match &self.after {
                None => format!(" between {from} and {to} s"),
                Some((_, fault)) if steps.end == clock.steps() => {
                    format!(" from {from} s after {fault}")
                }
                Some((_, fault)) => format!(" from {from} to {to} s after {fault}"),
            }
        });
        format!("{} {limits}{window}", self.metric)
    }
}
