//! A run's summary: as JSON for programs, and as rows for people.

use serde_json::{Value, json};
use wavetank_bridge::{PacingReport, Percentiles, Statistics};
use wavetank_engine::{Check, Instability, Occurrence, Outcome, RunResult, Stability, Verdict};
use wavetank_input::format::{interval, number, quantity, table};
use wavetank_scenarios::FORMAT;
use wavetank_scenarios::scenario::Scenario;

use crate::VERSION;

/// A result with what surrounded it.
pub struct Summary<'a> {
    /// What was run.
    pub scenario: &'a Scenario,
    /// Which case of its campaign, by number and in words.
    pub case: Option<(u64, String)>,
    /// The controller, in words.
    pub controller: String,
    /// What came of it.
    pub result: RunResult,
    /// What happened on the link, if there was one.
    pub link: Option<Statistics>,
    /// How well it kept to the wall clock, if it was to.
    pub pacing: Option<PacingReport>,
}

/// Rows of cells under a title.
pub type Panel = (String, Vec<Vec<String>>);

fn row<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.map(str::to_owned).to_vec()
}

/// What a scenario sets up, for people.
pub fn setup_rows(scenario: &Scenario, controller: &str) -> Vec<Vec<String>> {
    let (clock, device) = (scenario.clock, scenario.device());
    let held = if scenario.fixed_body { ", held fixed" } else { "" };
    let (duration, step) = (number(clock.duration()), interval(clock.step));
    let mut rows = vec![
        row(["device", &format!("{} ({}){held}", device.name, device.coordinate_names().join(", "))]),
        row(["sea", &scenario.sea_description]),
        row(["controller", &format!("{controller}; every {}", interval(clock.period()))]),
        row(["time", &format!("{duration} s in steps of {step}, seed {}", scenario.seed)]),
    ];
    if let Some(estimator) = &scenario.estimator {
        rows.insert(3, row(["estimator", &estimator.description]));
    }
    if let Some(rig) = scenario.rig.describe() {
        rows.insert(1, row(["rig", &rig]));
    }
    rows
}

/// The stability verdict as JSON.
pub fn stability_json(stability: Stability) -> Value {
    let Stability { verdict, instability, remark, .. } = stability;
    let is_known = verdict != Verdict::Unknown;
    let mut object = json!({"verdict": verdict.name(), "method": stability.method(), "analysed": is_known});
    let mut add = |key: &str, value: Value| {
        drop(object.as_object_mut().map(|object| object.insert(key.to_owned(), value)))
    };
    if is_known {
        add("stable", json!(verdict == Verdict::Stable));
    }
    if let Some(mode) = stability.reported_mode() {
        add("growth_rate", json!(mode.growth_rate));
        add("omega", json!(mode.omega));
    }
    instability.into_iter().for_each(|instability| add("kind", json!(instability.name())));
    if let Some(Instability::LimitCycle { amplitude, omega, .. }) = instability {
        add("limit_cycle", json!({"amplitude": amplitude, "omega": omega}));
    }
    remark.into_iter().for_each(|remark| add("reason", json!(remark)));
    object
}

/// What a verdict of PASSED does not cover, to follow it. `unknown` says in what the stability is not known.
pub fn not_tested(unknown: Option<&str>, scenario: &Scenario) -> String {
    let has_passing_faults = scenario.faults.iter().any(|fault| fault.steps < scenario.clock.steps());
    match unknown {
        Some(unknown) => format!(". Not tested: stability{unknown}"),
        None if has_passing_faults => ". Not tested: stability while a passing fault acts".to_owned(),
        None => String::new(),
    }
}

impl Summary<'_> {
    /// The object of `--json` and `summary.json`. What could not be measured is null.
    pub fn json(&self) -> Value {
        let (scenario, result) = (self.scenario, &self.result);
        let metrics: serde_json::Map<_, _> =
            result.metrics.iter().map(|metric| (metric.name.clone(), json!(metric.value))).collect();
        let mut summary = json!({
            "outcome": result.outcome.name(),
            "passed": result.passed(),
            "metrics": metrics,
            "requirements": result.checks.iter().map(|check| self.check_json(check)).collect::<Value>(),
            "stability": stability_json(result.stability),
            "simulated_time": scenario.clock.time(result.steps),
            "device": scenario.device().name,
            "warnings": self.warnings(),
            "version": VERSION,
            "format": FORMAT,
        });
        let spell = |fault: &Occurrence| json!({"name": fault.name, "from": scenario.clock.time(fault.steps.start), "to": scenario.clock.time(fault.steps.end)});
        let faults =
            (!scenario.faults.is_empty()).then(|| result.faults.iter().map(spell).collect::<Value>());
        let optional = [
            ("faults", json!(faults)),
            ("case", json!(self.case.as_ref().map(|case| case.0))),
            ("reason", json!(self.reason())),
            ("link", json!(self.link)),
            ("realtime", json!(self.pacing)),
        ];
        for (key, value) in optional.into_iter().filter(|(_, value)| !value.is_null()) {
            summary[key] = value;
        }
        summary
    }

    /// The scenario's warnings, and those of the run itself.
    pub fn warnings(&self) -> Vec<String> {
        self.scenario
            .warnings
            .iter()
            .chain(&self.result.warnings)
            .cloned()
            .chain(self.link.as_ref().and_then(restart_warning))
            .collect()
    }

    fn check_json(&self, check: &Check) -> Value {
        let (requirement, clock) = (&check.requirement, self.scenario.clock);
        let window = &check.window;
        json!({
            "metric": requirement.metric,
            "min": requirement.min,
            "max": requirement.max,
            "from": clock.time(window.start),
            "to": clock.time(window.end),
            "value": check.value,
            "passed": check.passed,
        })
    }

    fn reason(&self) -> Option<String> {
        let result = &self.result;
        let instability = result.stability.instability.map(Instability::describe);
        let reasons: Vec<String> = instability.into_iter().chain(result.ending.reason.clone()).collect();
        (!reasons.is_empty()).then(|| reasons.join(", and "))
    }

    /// Pass or fail, and why, in a line.
    pub fn verdict(&self) -> String {
        let result = &self.result;
        let time = number(self.scenario.clock.time(result.steps));
        let missed = result.checks.iter().filter(|check| !check.passed).count();
        match (result.outcome, missed) {
            (Outcome::Completed, 0) if result.passed() => {
                let unknown =
                    result.stability.remark.filter(|_| result.stability.verdict == Verdict::Unknown);
                let unknown = unknown.map(|reason| format!(" ({reason})"));
                format!("PASSED: completed {time} s{}", not_tested(unknown.as_deref(), self.scenario))
            }
            (Outcome::Completed, 0) => {
                format!(
                    "FAILED: completed {time} s, but stability is required, and it is {}",
                    result.stability.describe()
                )
            }
            (Outcome::Completed, _) => format!(
                "FAILED: completed {time} s, but missed {missed} of {} requirements",
                result.checks.len()
            ),
            (outcome, _) => {
                let reason = self.reason().map_or(String::new(), |reason| format!(": {reason}"));
                format!("FAILED: {} after {time} s{reason}", outcome.name())
            }
        }
    }

    /// Each reason why the run did not pass, in a line.
    pub fn shortfalls(&self) -> Vec<String> {
        let result = &self.result;
        if result.outcome != Outcome::Completed
            || !result.passed() && result.checks.iter().all(|check| check.passed)
        {
            return vec![self.verdict().replacen("FAILED: ", "", 1)];
        }
        let missed = |check: &Check| {
            let asked = check.requirement.describe(self.scenario.clock);
            format!("{asked}, but it was {}", quantity(check.value, check.requirement.unit))
        };
        self.result.checks.iter().filter(|check| !check.passed).map(missed).collect()
    }

    /// Everything but the verdict, for people.
    pub fn panels(&self) -> Vec<Panel> {
        let (scenario, result) = (self.scenario, &self.result);
        let mut setup = setup_rows(scenario, &self.controller);
        setup.extend(self.case.iter().map(|(number, place)| row(["case", &format!("{number}: {place}")])));
        setup.push(row(["stability", &result.stability.describe()]));
        let mut panels = vec![(scenario.name.clone(), setup)];
        if result.steps > scenario.scoring.first_step {
            let from = number(scenario.clock.time(scenario.scoring.first_step));
            let (totals, signals) = self.metric_rows();
            panels.extend([(format!("Score, from {from} s"), totals), ("Signals".to_owned(), signals)]);
        }
        panels.push(("Faults".to_owned(), self.fault_rows()));
        panels.extend(self.link.as_ref().map(|link| ("Link".to_owned(), link_rows(link))));
        panels.extend(self.pacing.as_ref().map(|pacing| ("Real time".to_owned(), pacing_rows(pacing))));
        let check = |check: &Check| {
            let mark = if check.passed { "pass" } else { "FAIL" };
            let asked = &check.requirement;
            row([mark, &asked.describe(scenario.clock), &quantity(check.value, asked.unit)])
        };
        panels.push(("Requirements".to_owned(), result.checks.iter().map(check).collect()));
        panels.retain(|panel| !panel.1.is_empty());
        panels
    }

    fn fault_rows(&self) -> Vec<Vec<String>> {
        let time = |step| number(self.scenario.clock.time(step));
        let mut names: Vec<&str> = self.scenario.faults.iter().map(|fault| fault.name.as_str()).collect();
        names.dedup();
        let faults = &self.result.faults;
        let when = |name: &str| match faults.iter().filter(|spell| spell.name == name).collect::<Vec<_>>()[..]
        {
            [] => "never came".to_owned(),
            [spell] => format!("from {} to {} s", time(spell.steps.start), time(spell.steps.end)),
            ref spells => format!("{} times, first at {} s", spells.len(), time(spells[0].steps.start)),
        };
        names.into_iter().map(|name| row([name, &when(name)])).collect()
    }

    /// Metrics that stand alone, and those that are a signal's peak and rms side by side.
    fn metric_rows(&self) -> (Vec<Vec<String>>, Vec<Vec<String>>) {
        let (mut totals, mut signals) = (Vec::new(), vec![row(["", "peak", "rms"])]);
        let lone_pto = self.scenario.device().ptos().len() == 1;
        for metric in &self.result.metrics {
            let value = quantity(metric.value, metric.unit);
            let is_peak = metric.name.contains(".peak_");
            let rms = self.result.metric(&metric.name.replace(".peak_", ".rms_")).filter(|_| is_peak);
            if let Some(rms) = rms {
                signals.push(row([&metric.name.replace(".peak_", "."), &value, &quantity(rms, metric.unit)]));
            } else if !(metric.name.contains(".rms_") || lone_pto && metric.name.ends_with(".mean_power")) {
                totals.push(row([&metric.name, &value]));
            }
        }
        (totals, signals)
    }

    /// The summary for a terminal.
    pub fn text(&self) -> String {
        let panels: String =
            self.panels().iter().map(|(title, rows)| format!("{title}\n{}\n", table(rows))).collect();
        format!("{panels}{}\n", self.verdict())
    }
}

fn spread(percentiles: &Percentiles) -> String {
    let [median, p99, max] = [percentiles.p50, percentiles.p99, percentiles.max].map(interval);
    format!("median {median}, 99% within {p99}, longest {max}")
}

/// A restart changes no verdict, so without this a crash of the controller could pass unseen.
pub fn restart_warning(link: &Statistics) -> Option<String> {
    let times = match link.counts.restarts {
        0 => return None,
        1 => "once".to_owned(),
        count => format!("{count} times"),
    };
    Some(format!("the controller restarted {times} in mid-run and lost its state, and the run went on"))
}

/// What happened on a link, for people.
pub fn link_rows(link: &Statistics) -> Vec<Vec<String>> {
    let mut rows: Vec<_> = link.round_trip.iter().map(|times| row(["round trip", &spread(times)])).collect();
    let counts = json!(link.counts);
    let happened = counts.as_object().into_iter().flatten().filter(|(_, count)| count.as_u64() != Some(0));
    rows.extend(happened.map(|(name, count)| row([&name.replace('_', " "), &count.to_string()])));
    rows
}

/// How well a run kept to the wall clock, for people.
pub fn pacing_rows(pacing: &PacingReport) -> Vec<Vec<String>> {
    let granted = |granted| if granted { "granted" } else { "not allowed" };
    vec![
        row(["verdict", &pacing.verdict]),
        row(["lateness", &spread(&pacing.lateness)]),
        row(["missed deadlines", &format!("{} of {}", pacing.missed_deadlines, pacing.steps)]),
        row(["real-time priority", granted(pacing.realtime_priority)]),
        row(["locked memory", granted(pacing.locked_memory)]),
    ]
}
