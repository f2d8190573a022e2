//! What came of a suite, for people and for programs.

use std::time::Duration;

use serde_json::{Value, json};
use wavetank_bridge::Statistics;
use wavetank_engine::Verdict;
use wavetank_engine::score::Metric;
use wavetank_input::format::{quantity, table};
use wavetank_scenarios::FORMAT;

use super::{Suite, Test};
use crate::VERSION;
use crate::output::summary::{Summary, link_rows};

/// The results of a suite's tests so far.
pub struct Results<'a> {
    pub(super) suite: &'a Suite,
    /// The first tests' summaries, and the wall time that each took.
    pub(super) finished: Vec<(Summary<'a>, Duration)>,
    /// What happened on the latest link, over all its tests.
    pub link: Option<Statistics>,
}

impl<'a> Results<'a> {
    /// Before any test has run.
    pub fn new(suite: &'a Suite) -> Self {
        Self { suite, finished: Vec::new(), link: None }
    }

    /// Adds the next test's summary, and gives the lines that tell a person of it.
    pub fn add(&mut self, summary: Summary<'a>, took: Duration) -> String {
        let test = &self.suite.tests[self.finished.len()];
        let width = self.suite.tests.iter().map(|test| test.name.chars().count()).max().unwrap_or(0);
        let figures: Vec<String> = shown(test, &summary)
            .map(|metric| format!("{} {}", metric.name, quantity(metric.value, metric.unit)))
            .collect();
        let mark = if summary.result.passed() { "pass" } else { "FAIL" };
        let mut lines = format!("{mark}  {:width$}  {}\n", test.name, figures.join(", "));
        lines.extend(summary.shortfalls().iter().map(|shortfall| format!("        {shortfall}\n")));
        self.finished.push((summary, took));
        lines
    }

    pub(super) fn passes(&self) -> usize {
        self.finished.iter().filter(|(summary, _)| summary.result.passed()).count()
    }

    /// Whether every test ran and passed.
    pub fn passed(&self) -> bool {
        self.passes() == self.suite.tests.len()
    }

    /// The mean over all tests of each metric that they all show.
    fn means(&self) -> Vec<Metric> {
        let tests = &self.suite.tests;
        let Some((first, _)) = self.finished.first().filter(|_| self.finished.len() == tests.len()) else {
            return Vec::new();
        };
        let mean = |metric: &Metric| {
            let value = |(test, (summary, _)): (&Test, &(Summary, _))| {
                shown(test, summary).find(|shown| shown.name == metric.name).map(|shown| shown.value)
            };
            let sum: f64 = tests.iter().zip(&self.finished).map(value).sum::<Option<f64>>()?;
            Some(Metric { value: sum / tests.len() as f64, ..metric.clone() })
        };
        shown(&tests[0], first).filter_map(mean).collect()
    }

    /// What follows the last test's lines.
    pub fn closing_text(&self) -> String {
        let mut text = String::from("\n");
        let row = |mean: &Metric| vec![mean.name.clone(), quantity(mean.value, mean.unit)];
        let panels = [
            ("Mean over the tests", self.means().iter().map(row).collect()),
            ("Link", self.link.as_ref().map(link_rows).unwrap_or_default()),
        ];
        for (title, rows) in panels.iter().filter(|(_, rows)| !rows.is_empty()) {
            text += &format!("{title}\n{}\n", table(rows));
        }
        let (total, verdict) = (self.suite.tests.len(), if self.passed() { "PASSED" } else { "FAILED" });
        let left = match total - self.finished.len() {
            0 => String::new(),
            left => format!(", and {left} did not run"),
        };
        let is_tested =
            self.finished.iter().any(|(summary, _)| summary.result.stability.verdict != Verdict::Unknown);
        let untested = if self.passed() && !is_tested { ". Not tested: stability" } else { "" };
        format!("{text}{verdict}: {} of {total} tests passed{left}{untested}\n", self.passes())
    }

    /// The object of `--json` and `summary.json`.
    pub fn json(&self) -> Value {
        let test = |(test, (summary, _)): (&Test, &(Summary, _))| {
            let mut object = json!({"name": test.name, "description": test.description});
            if let (Some(object), Value::Object(run)) = (object.as_object_mut(), summary.json()) {
                object.extend(run.into_iter().filter(|(key, _)| key != "version" && key != "format"));
            }
            object
        };
        let not_run = self.suite.tests[self.finished.len()..].iter().map(|test| test.name.as_str());
        let means: serde_json::Map<_, _> =
            self.means().into_iter().map(|mean| (mean.name, json!(mean.value))).collect();
        let mut object = json!({
            "suite": self.suite.name,
            "passed": self.passed(),
            "means": means,
            "tests": self.suite.tests.iter().zip(&self.finished).map(test).collect::<Value>(),
            "not_run": not_run.collect::<Value>(),
            "version": VERSION,
            "format": FORMAT,
        });
        if let Some(link) = &self.link {
            object["link"] = json!(link);
        }
        object
    }
}

fn shown<'s>(test: &'s Test, summary: &'s Summary) -> impl Iterator<Item = &'s Metric> {
    test.metrics.iter().filter_map(|name| summary.result.metrics.iter().find(|metric| metric.name == *name))
}
