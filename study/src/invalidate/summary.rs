//! An invalidation's findings as text, JSON, CSV and a family.

use serde_json::{Value, json};
use wavetank_records::distribution::Sample;

use super::{Findings, Solved, Trial};
use crate::VERSION;
use crate::output::push_row;
use crate::records::mended;
use wavetank_input::format::{number, table};
use wavetank_scenarios::FORMAT;

const PERCENTILES: [f64; 5] = [10.0, 50.0, 90.0, 99.0, 100.0];

/// One of the two bounds, by name.
pub(super) type Bound = (&'static str, fn(&Solved) -> f64);
pub(super) const BOUNDS: [Bound; 2] = [("delta", |window| window.delta), ("d_max", |window| window.d_max)];

impl Trial<'_> {
    pub(super) fn sample(&self, bound: Bound) -> Sample {
        Sample::new(self.windows.iter().map(bound.1).collect())
    }
}

impl Findings<'_> {
    /// The bounds that were solved for.
    pub(super) fn free_bounds(&self) -> &'static [Bound] {
        match (self.settings.delta, self.settings.d_max) {
            (Some(_), _) => &BOUNDS[1..],
            (None, Some(_)) => &BOUNDS[..1],
            (None, None) => &BOUNDS,
        }
    }

    /// What was solved, in a sentence.
    pub(super) fn question(&self) -> String {
        let settings = &self.settings;
        let goal = match (settings.delta, settings.d_max) {
            (Some(delta), _) => format!("the least noise with delta at most {delta}"),
            (None, Some(d_max)) => format!("the least delta with d_max at most {d_max}"),
            (None, None) => format!("the least {} delta + d_max + |e[0]|", settings.delta_cost),
        };
        let windows = || self.trials.iter().flat_map(|trial| &trial.windows);
        format!(
            "For each window of {} samples at {} Hz, {} in all, {goal}. The widest duality gap is {:.1e}.",
            settings.samples,
            settings.rate,
            windows().count(),
            windows().map(|window| window.gap).fold(0.0, f64::max)
        )
    }

    /// What a fixed bound lets us conclude.
    pub(super) fn verdict(&self) -> Option<String> {
        let common = self.trials[0]
            .weight
            .bound
            .filter(|&bound| self.trials.iter().all(|other| other.weight.bound == Some(bound)));
        let delta =
            self.settings.delta.or(common).map_or("its family's bound".to_owned(), |bound| bound.to_string());
        let Some(d_max) = self.settings.d_max else {
            let worst =
                self.trials.iter().map(|trial| trial.sample(BOUNDS[1]).percentile(100.0)).fold(0.0, f64::max);
            let verdict = |_| {
                format!(
                    "With delta at most {delta}: invalidated unless the noise may reach d_max = {}.",
                    number(worst)
                )
            };
            return self.settings.delta.map(verdict);
        };
        let (verdict, which) = if self.invalidated()? {
            ("INVALIDATED", "some windows have no")
        } else {
            ("Not invalidated", "every window has an")
        };
        Some(format!("{verdict}: {which} explanation with delta at most {delta} and d_max at most {d_max}."))
    }

    /// A row for each trial, under headings.
    pub(super) fn rows(&self) -> Vec<Vec<String>> {
        let mut headings = ["record", "device", "weight", "windows"].map(str::to_owned).to_vec();
        for (name, _) in self.free_bounds() {
            headings.extend([format!("{name} 50%"), "90%".to_owned(), "max".to_owned()]);
        }
        headings.extend(self.settings.d_max.map(|_| "verdict".to_owned()));
        let row = |trial: &Trial| {
            let mut row =
                [&trial.record.name, &trial.subject.label, &trial.weight.name].map(String::clone).to_vec();
            row.push(trial.windows.len().to_string());
            for sample in self.free_bounds().iter().map(|&bound| trial.sample(bound)) {
                row.extend([50.0, 90.0, 100.0].map(|percent| number(sample.percentile(percent))));
            }
            row.extend(trial.refuting(&self.settings).map(|count| match count {
                0 => "not invalidated".to_owned(),
                count => format!("invalidated by {count}"),
            }));
            row
        };
        std::iter::once(headings).chain(self.trials.iter().map(row)).collect()
    }

    /// For a person.
    pub fn text(&self) -> String {
        let verdict = self.verdict().map(|verdict| format!("{verdict}\n")).unwrap_or_default();
        format!(
            "{}{}\n{}{verdict}\n{}\n",
            mended(self.records),
            self.question(),
            table(&self.rows()),
            self.conclusion().join("\n")
        )
    }

    /// For a program.
    pub fn json(&self) -> Value {
        let trial = |trial: &Trial| {
            let mut object = json!({
                "record": trial.record.name,
                "device": trial.subject.name,
                "output": trial.subject.file.device.coordinates[trial.subject.to].name,
                "weight": trial.weight.name,
                "windows": trial.windows.len(),
                "invalidated": trial.refuting(&self.settings).map(|count| count > 0),
            });
            for bound in BOUNDS {
                let sample = trial.sample(bound);
                let percentiles =
                    PERCENTILES.map(|percent| (percent.to_string(), sample.percentile(percent)));
                let fit =
                    sample.log_logistic().filter(|_| self.free_bounds().iter().any(|free| free.0 == bound.0));
                object[bound.0] = json!({
                    "percentiles": percentiles.into_iter().collect::<Value>(),
                    "log_logistic": fit.map(|fit| json!({"median": fit.median, "shape": fit.shape, "mode": fit.mode(), "share": fit.share})),
                });
            }
            object
        };
        let windows = self.trials.iter().enumerate().flat_map(|(index, trial)| {
            trial.windows.iter().map(move |Solved { start, delta, d_max, objective, gap, .. }| {
                json!({"start": start, "delta": delta, "d_max": d_max, "objective": objective, "gap": gap, "trial": index})
            })
        });
        json!({
            "format": FORMAT,
            "version": VERSION,
            "invalidated": self.invalidated(),
            "conclusion": self.conclusion(),
            "records": self.records.iter().map(|named| json!({"name": named.name, "mended": named.record.notes})).collect::<Value>(),
            "trials": self.trials.iter().map(trial).collect::<Value>(),
            "windows": windows.collect::<Value>(),
        })
    }

    /// A row for each window. Its trial is an index into the JSON's.
    pub fn csv(&self) -> Vec<u8> {
        let mut csv = b"trial,start,delta,d_max,objective,gap\n".to_vec();
        for (index, trial) in self.trials.iter().enumerate() {
            for window in &trial.windows {
                csv.extend(format!("{index},").bytes());
                push_row(&mut csv, &[window.start, window.delta, window.d_max, window.objective, window.gap]);
            }
        }
        csv
    }

    /// The file of the family whose bound holds in `percent` of all windows, and that bound.
    /// The trials must share their device and weight.
    pub fn family(&self, percent: f64) -> (String, f64) {
        let Trial { subject, weight, .. } = self.trials[0];
        let deltas: Vec<f64> = self.trials.iter().flat_map(|trial| &trial.windows).map(BOUNDS[0].1).collect();
        let description = format!(
            "By invalidation of {}: {percent}% of {} windows of {} samples at {} Hz need no larger bound",
            subject.file.device.name,
            deltas.len(),
            self.settings.samples,
            self.settings.rate
        );
        // Rounded up, so that it still holds.
        let bound = (Sample::new(deltas).percentile(percent) * 1e4).ceil() / 1e4;
        let records: Vec<&str> = self.records.iter().map(|record| record.name.as_str()).collect();
        let text = format!(
            "# G (1 + W Delta), with the norm of Delta at most `bound`. Written by `wavetank invalidate`.\n\
             # Records: {records:?}\n\
             format = {FORMAT}\n\
             description = {}\n\
             kind = \"multiplicative\"\n\
             coordinates = {:?}\n\
             weight = {{ numerator = {:?}, denominator = {:?} }}\n\
             bound = {bound:?}\n",
            toml::Value::from(description),
            subject.from.iter().map(|&from| &subject.file.device.coordinates[from].name).collect::<Vec<_>>(),
            weight.transfer.numerator,
            weight.transfer.denominator,
        );
        (text, bound)
    }
}
