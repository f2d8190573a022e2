//! What `wavetank margin` found, as JSON and in words.

use serde_json::{Map, Value, json};
use wavetank_control::analysis::{Margin, Margins};
use wavetank_engine::score::{Requirement, margin_metrics};
use wavetank_engine::{Stability, Verdict};
use wavetank_input::format::{interval, number, percent, quantity, table};
use wavetank_scenarios::family::Members;
use wavetank_scenarios::{Case, FORMAT};

use super::{Controller, Robust};
use crate::VERSION;
use crate::output::summary::{Panel, setup_rows, stability_json};

/// The margins of one case.
pub struct Findings<'a> {
    /// Whose they are.
    pub case: &'a Case<'a>,
    /// Which case of its campaign it is, by number and in words.
    pub place: Option<(u64, String)>,
    /// The controller in words.
    pub description: String,
    /// Absent if an outside one could not be measured, since its loop is unstable.
    pub controller: Option<Controller>,
    /// The verdict that a run gets.
    pub stability: Stability,
    /// At the commands.
    pub margins: Margins,
    /// Of the scenario's family.
    pub robust: Robust,
}

impl Findings<'_> {
    fn is_stable(&self) -> bool {
        self.stability.verdict == Verdict::Stable
    }

    /// Whether the loop is stable and meets the scenario's requirements on its margins.
    pub fn passed(&self) -> bool {
        self.is_stable() && self.checks().iter().all(|check| check.2)
    }

    /// Each such requirement, its value, and whether it is met.
    fn checks(&self) -> Vec<(&Requirement, f64, bool)> {
        let metrics = margin_metrics(Some(&self.margins));
        let value = |requirement: &Requirement| {
            metrics.iter().find(|metric| metric.name == requirement.metric).map(|metric| metric.value)
        };
        let each = self
            .case
            .scenario
            .requirements
            .iter()
            .filter_map(|requirement| Some((requirement, value(requirement)?)));
        each.map(|(requirement, value)| (requirement, value, requirement.is_met_by(value))).collect()
    }

    /// What the user should know before trusting the numbers.
    pub fn warnings(&self) -> Vec<String> {
        match &self.controller {
            Some(Controller::Measured(measured)) if !measured.is_nearly_linear() => vec![format!(
                "the controller is {} from linear, so these margins hold only for motion of the test's size; --amplitude changes that",
                percent(measured.nonlinearity)
            )],
            _ => Vec::new(),
        }
    }

    /// The object of `--json` and `summary.json`. A margin without limit is null.
    pub fn json(&self) -> Value {
        let (Margins { gain, gain_down, phase, delay, disk }, robust) = (self.margins, &self.robust);
        let named =
            [("gain", gain), ("gain_down", gain_down), ("phase", phase), ("delay", delay), ("disk", disk)];
        let mut object = json!({"stable": self.is_stable(), "passed": self.passed()});
        named.iter().for_each(|(name, margin)| object[name] = json!(margin.value));
        object["robust"] = json!(robust.lower.is_finite().then_some([robust.lower, robust.upper]));
        object["robust_note"] = json!(robust.note);
        let omegas =
            named.iter().map(|(name, margin)| (*name, margin.omega)).chain([("robust", robust.omega)]);
        object["omega"] = omegas.map(|(name, omega)| (name.to_owned(), json!(omega))).collect();
        let traits: Map<_, _> =
            self.breaking_traits().map(|(name, value)| (name.to_owned(), json!(value))).collect();
        object["breaking_plant"] =
            json!(robust.breaking.as_ref().map(|(_, factor)| json!({"factor": factor, "plant": traits})));
        if let Some(Controller::Measured(measured)) = &self.controller {
            object["measured"] = json!({
                "nonlinearity": measured.nonlinearity,
                "amplitude": measured.amplitudes,
                "runs": measured.runs,
                "duration": measured.duration,
            });
        }
        object["stability"] = stability_json(self.stability);
        (object["version"], object["format"]) = (json!(VERSION), json!(FORMAT));
        object
    }

    fn breaking_traits(&self) -> impl Iterator<Item = (&str, f64)> {
        let values = self.robust.breaking.iter().flat_map(|(plant, _)| plant.traits.iter().copied());
        self.case.scenario.family.trait_names().into_iter().zip(values)
    }

    /// Pass or fail, and why, in a line.
    pub fn verdict(&self) -> String {
        let checks = self.checks();
        let missed = checks.iter().filter(|check| !check.2).count();
        let family = match &self.robust {
            _ if matches!(self.case.scenario.family.members, Members::Nominal) => "",
            robust if robust.lower >= 1.0 => ", and so is its linear form with every plant of the family",
            robust if robust.upper <= 1.0 => ", but not with every plant of its family",
            _ => ", but whether it is with every plant of its family is not known",
        };
        match (self.is_stable(), missed) {
            (false, _) if self.stability.is_unstable() => format!("FAILED: {}", self.stability.describe()),
            (false, _) => format!(
                "FAILED: these margins hold only if the loop is stable, and that is {}",
                self.stability.describe()
            ),
            (true, 0) => format!("STABLE: this loop is stable{family}"),
            (true, _) => {
                format!("FAILED: stable, but missed {missed} of {} requirements on its margins", checks.len())
            }
        }
    }

    /// Everything but the verdict, for people.
    pub fn panels(&self) -> Vec<Panel> {
        let scenario = self.case.scenario;
        let mut setup = setup_rows(scenario, &self.description);
        setup.retain(|row| !["sea", "time"].contains(&row[0].as_str()));
        setup.extend(self.place.iter().map(|(number, place)| row("case", format!("{number}: {place}"))));
        setup.push(row("stability", self.stability.describe()));
        if let Some(Controller::Measured(measured)) = &self.controller {
            let (size, unit) = (measured.amplitudes[0], scenario.command_signals()[0].unit);
            let runs = format!("{} runs of up to {} s", measured.runs, number(measured.duration));
            setup.push(row(
                "measured",
                format!("in {runs}, with a multisine of {} rms", quantity(size, unit)),
            ));
            setup.push(row(
                "linearity",
                format!("within {:.2}% of superposition", 100.0 * measured.nonlinearity),
            ));
        }
        let check = |(requirement, value, passed): (&Requirement, f64, bool)| {
            let value =
                if value == f64::INFINITY { NO_LIMIT.to_owned() } else { quantity(value, requirement.unit) };
            vec![if passed { "pass" } else { "FAIL" }.to_owned(), requirement.describe(scenario.clock), value]
        };
        let mut panels = vec![
            (scenario.name.clone(), setup),
            ("Margins, for all commands together".to_owned(), self.margin_rows()),
            ("Robust margin".to_owned(), self.robust_rows()),
            ("Requirements".to_owned(), self.checks().into_iter().map(check).collect()),
        ];
        panels.retain(|panel| !panel.1.is_empty());
        panels
    }

    fn margin_rows(&self) -> Vec<Vec<String>> {
        let Margins { gain, gain_down, phase, delay, disk } = self.margins;
        if delay.value == 0.0 {
            return vec![row("none", "the loop, or its linear form, is unstable".to_owned())];
        }
        let line = |name: &str, margin: Margin, words: &dyn Fn(f64) -> String| match margin.value {
            f64::INFINITY => row(name, NO_LIMIT.to_owned()),
            value => vec![name.to_owned(), words(value), format!("at {} rad/s", number(margin.omega))],
        };
        let factor = |factor: f64| format!("x {} ({:+.1} dB)", number(factor), 20.0 * factor.log10());
        let of_disk = |size: f64| {
            let gain = if size < 2.0 {
                format!("{:.1} dB", 20.0 * ((2.0 + size) / (2.0 - size)).log10())
            } else {
                "any gain".to_owned()
            };
            format!("{} ({gain}, or {:.1}°)", number(size), (2.0 * (0.5 * size).atan()).to_degrees())
        };
        vec![
            line("gain, up", gain, &factor),
            line("gain, down", gain_down, &|divisor| factor(divisor.recip())),
            line("phase", phase, &|angle| format!("{:.1}°", angle.to_degrees())),
            line("delay", delay, &interval),
            line("disk", disk, &of_disk),
        ]
    }

    fn robust_rows(&self) -> Vec<Vec<String>> {
        let (family, Robust { lower, upper, omega, breaking, note }) =
            (&self.case.scenario.family, &self.robust);
        let factor = match (*lower, *upper) {
            (f64::INFINITY, _) => NO_LIMIT.to_owned(),
            (_, 0.0) => "none: the nominal plant is unstable".to_owned(),
            (_, f64::INFINITY) => format!("at least {} times", number(*lower)),
            _ if *upper < 1.002 * lower => format!("{} times", number(*lower)),
            _ => format!("from {} to {} times", number(*lower), number(*upper)),
        };
        let mut rows = vec![row("family", family.describe()), row("can grow", factor)];
        rows.extend(omega.is_finite().then(|| row("critical frequency", quantity(*omega, "rad/s"))));
        rows.extend(breaking.iter().map(|(_, factor)| {
            let shown = self
                .breaking_traits()
                .filter(|(name, _)| !["bound", "delta_real", "delta_imaginary"].contains(name));
            let traits: Vec<_> = shown.map(|(name, value)| format!("{name} {}", number(value))).collect();
            row("breaking plant", format!("at {} times: {}", number(*factor), traits.join(", ")))
        }));
        rows.extend(note.iter().map(|note| row("note", note.clone())));
        rows
    }

    /// The findings for a terminal.
    pub fn text(&self) -> String {
        let panels: String =
            self.panels().iter().map(|(title, rows)| format!("{title}\n{}\n", table(rows))).collect();
        format!("{panels}{}\n", self.verdict())
    }
}

const NO_LIMIT: &str = "no limit";

fn row(name: &str, value: String) -> Vec<String> {
    vec![name.to_owned(), value]
}
