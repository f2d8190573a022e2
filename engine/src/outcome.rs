//! How a run ended, and what it scored.

use wavetank_bridge::Stop;
use wavetank_input::format::{number, quantity};
use wavetank_plant::device::Coordinate;
use wavetank_plant::stability::Mode;

use crate::score::{LinkReport, Metric, Requirement, link_metrics};
use crate::timeline::Occurrence;

/// How a run ended. Of several that apply, the first in this order counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    /// By Ctrl-C or a signal.
    Interrupted,
    /// An outside controller fell silent.
    ControllerLost,
    /// A command was NaN or infinite.
    ControllerFault,
    /// An eigenvalue of the closed loop grows.
    Unstable,
    /// A coordinate passed its bound.
    Diverged,
    /// It ran to its end.
    Completed,
}

impl Outcome {
    /// Every outcome.
    pub const ALL: [Self; 6] = [
        Self::Interrupted,
        Self::ControllerLost,
        Self::ControllerFault,
        Self::Unstable,
        Self::Diverged,
        Self::Completed,
    ];

    /// As results spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Interrupted => "interrupted",
            Self::ControllerLost => "controller-lost",
            Self::ControllerFault => "controller-fault",
            Self::Unstable => "unstable",
            Self::Diverged => "diverged",
            Self::Completed => "completed",
        }
    }
}

/// What stopped the loop.
#[derive(Clone, Debug, PartialEq)]
pub struct Ending {
    /// Its kind.
    pub outcome: Outcome,
    /// What happened, where the outcome's name does not say it all.
    pub reason: Option<String>,
}

impl Ending {
    /// An ending with a reason.
    pub fn new(outcome: Outcome, reason: String) -> Self {
        Self { outcome, reason: Some(reason) }
    }

    pub(crate) fn diverged(coordinate: &Coordinate) -> Self {
        let bound = quantity(coordinate.bound, coordinate.motion.units().position);
        Self::new(Outcome::Diverged, format!("{} passed its bound of {bound}", coordinate.name))
    }
}

impl From<Outcome> for Ending {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, reason: None }
    }
}

impl From<Stop> for Ending {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Interrupted => Outcome::Interrupted.into(),
            Stop::Lost(reason) => Self::new(Outcome::ControllerLost, reason),
            Stop::Fault(reason) => Self::new(Outcome::ControllerFault, reason),
        }
    }
}

/// What is known of the closed loop's stability.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stability {
    /// Its dominant mode.
    Analysed(Mode),
    /// Why nothing is known.
    NotAnalysed(&'static str),
}

impl From<Option<Mode>> for Stability {
    fn from(mode: Option<Mode>) -> Self {
        mode.map_or(Self::NotAnalysed("the eigenvalues could not be found"), Self::Analysed)
    }
}

impl Stability {
    /// Whether the loop is known to be unstable.
    pub fn is_unstable(self) -> bool {
        matches!(self, Self::Analysed(mode) if mode.grows())
    }

    /// The verdict in words.
    pub fn describe(self) -> String {
        match self {
            Self::Analysed(mode) if mode.grows() => {
                let doubling = number(std::f64::consts::LN_2 / mode.growth_rate);
                format!("unstable: a mode at {} rad/s doubles every {doubling} s", number(mode.omega))
            }
            Self::Analysed(_) => "stable, by the closed loop's eigenvalues".to_owned(),
            Self::NotAnalysed(reason) => format!("not analysed: {reason}"),
        }
    }
}

/// A requirement, and how a run fared against it.
#[derive(Clone, Debug)]
pub struct Check {
    /// What was asked.
    pub requirement: Requirement,
    /// The plant steps that it was taken over.
    pub window: std::ops::Range<u64>,
    /// What was measured.
    pub value: f64,
    /// A run that did not complete meets no requirement.
    pub passed: bool,
}

/// Everything that is known of a finished run and does not depend on the clock.
#[derive(Clone, Debug)]
pub struct RunResult {
    /// How it counts.
    pub outcome: Outcome,
    /// What stopped it. An unstable loop may still have run to its end.
    pub ending: Ending,
    /// Of the closed loop.
    pub stability: Stability,
    /// Plant steps taken.
    pub steps: u64,
    /// Over the scored time.
    pub metrics: Vec<Metric>,
    /// One for each requirement.
    pub checks: Vec<Check>,
    /// When each fault acted.
    pub faults: Vec<Occurrence>,
    /// What the user should know about its drives and its link.
    pub warnings: Vec<String>,
}

impl RunResult {
    /// The result, now that the loop's stability is known.
    pub fn with_stability(mut self, stability: Stability) -> Self {
        self.stability = stability;
        self.outcome = self.ending.outcome.min(if stability.is_unstable() {
            Outcome::Unstable
        } else {
            Outcome::Completed
        });
        for check in &mut self.checks {
            check.passed = self.outcome == Outcome::Completed && check.requirement.is_met_by(check.value);
        }
        self
    }

    /// The result with what happened on its link, if it had one.
    pub fn with_link(mut self, report: Option<LinkReport>) -> Self {
        let Some(report) = report else { return self };
        for measured in link_metrics(Some(&report.statistics)) {
            let metrics = self.metrics.iter_mut().filter(|metric| metric.name == measured.name);
            let checks = self.checks.iter_mut().filter(|check| check.requirement.metric == measured.name);
            let values = metrics.map(|metric| &mut metric.value).chain(checks.map(|check| &mut check.value));
            values.for_each(|value| *value = measured.value);
        }
        self.warnings.extend(report.warnings);
        let stability = self.stability;
        self.with_stability(stability)
    }

    /// Whether it completed and met every requirement.
    pub fn passed(&self) -> bool {
        self.outcome == Outcome::Completed && self.checks.iter().all(|check| check.passed)
    }

    /// Whether a coordinate passed its bound, whatever the outcome.
    pub fn has_diverged(&self) -> bool {
        self.ending.outcome == Outcome::Diverged
    }

    /// A metric by its name.
    pub fn metric(&self, name: &str) -> Option<f64> {
        self.metrics.iter().find(|metric| metric.name == name).map(|metric| metric.value)
    }
}
