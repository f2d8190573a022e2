//! An identification as text and as JSON.

use serde_json::{Value, json};
use wavetank_plant::family::Form;
use wavetank_records::Measured;
use wavetank_records::empirical::{Empirical, Estimate};
use wavetank_records::model::Transfer;

use super::{Candidate, Identified, violation};
use crate::VERSION;
use crate::records::mended;
use wavetank_input::format::{number, percent, table};
use wavetank_scenarios::FORMAT;

impl Identified {
    /// The model in a few words.
    pub(super) fn description(&self) -> String {
        let transfer = &self.model().transfers[0][0];
        format!(
            "transfer functions of degree {} over {}, fitted from {} to {} rad/s, {}",
            transfer.numerator.len() - 1,
            transfer.denominator.len() - 1,
            number(self.band.low),
            number(self.band.high),
            match violation(self.model()) {
                None => "stable and passive".to_owned(),
                Some(violation) => format!("stable but {violation}"),
            }
        )
    }

    pub(super) fn bound_band(&self) -> (f64, f64) {
        (self.bound[0].0, self.bound[self.bound.len() - 1].0)
    }

    /// The family in a sentence.
    pub(super) fn family_note(&self) -> String {
        let mut sizes: Vec<f64> = self.bound.iter().map(|point| point.1).collect();
        sizes.sort_by(f64::total_cmp);
        let size = if self.request.form == Form::Additive { number } else { percent };
        let (low, high) = self.bound_band();
        format!(
            "The {} bound over the records is {} at most and {} in the median, from {} to {} rad/s.",
            self.request.form.name(),
            size(sizes[sizes.len() - 1]),
            size(sizes[sizes.len() / 2]),
            number(low),
            number(high)
        )
    }

    /// A row for each record and output, with a column for each model.
    pub(super) fn fit_rows(&self) -> Vec<Vec<String>> {
        let headings = ["record", "input", "output"]
            .into_iter()
            .chain(self.candidates.iter().map(|candidate| candidate.name));
        let mut rows = vec![headings.map(str::to_owned).collect::<Vec<_>>()];
        for (index, named) in self.records.iter().enumerate() {
            let driven: Vec<&str> = self.empirical[index]
                .driven
                .iter()
                .map(|&input| self.request.inputs[input].as_str())
                .collect();
            for (output, name) in self.request.outputs.iter().enumerate() {
                let mut row = if output == 0 {
                    vec![named.name.clone(), driven.join(", ")]
                } else {
                    vec![String::new(); 2]
                };
                row.push(name.clone());
                row.extend(
                    self.candidates.iter().map(|candidate| format!("{:.1}", candidate.fits[index][output])),
                );
                row.extend((index >= self.fitted).then(|| "held out".to_owned()));
                rows.push(row);
            }
        }
        rows
    }

    /// The peak of each entry within the band.
    pub(super) fn peak_rows(&self) -> Vec<Vec<String>> {
        let mut rows = vec![["from", "to", "peak of velocity/force", "at rad/s"].map(str::to_owned).to_vec()];
        for (to, row) in self.request.coordinates.iter().zip(&self.model().transfers) {
            for (from, transfer) in self.request.coordinates.iter().zip(row) {
                let gains =
                    self.band.sweep(2000).map(|omega| (omega * transfer.response(omega).norm(), omega));
                let (gain, omega) = gains.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
                rows.push(vec![from.name.clone(), to.name.clone(), number(gain), number(omega)]);
            }
        }
        rows
    }

    /// For a person.
    pub fn text(&self) -> String {
        format!(
            "{}Fit, % (100 is perfect)\n{}\nThe {} model has {}.\n{}\n{}\n",
            mended(&self.records),
            table(&self.fit_rows()),
            self.candidates[0].name,
            self.description(),
            table(&self.peak_rows()),
            self.family_note()
        )
    }

    /// For a program.
    pub fn json(&self) -> Value {
        let transfer = |transfer: &Transfer| json!({"numerator": transfer.numerator, "denominator": transfer.denominator});
        let model = |candidate: &Candidate| {
            let rows =
                candidate.model.transfers.iter().map(|row| row.iter().map(transfer).collect::<Value>());
            json!({"name": candidate.name, "passive": violation(&candidate.model).is_none(), "transfer_functions": rows.collect::<Value>(), "fit": candidate.fits})
        };
        let records = self.records.iter().zip(&self.empirical).enumerate().map(|(index, (named, empirical))| {
            json!({
                "name": named.name,
                "held_out": index >= self.fitted,
                "mended": named.record.notes,
                "driven": empirical.driven.iter().map(|&input| self.request.inputs[input].as_str()).collect::<Value>(),
                "fit": self.candidates[0].fits[index],
                "empirical": self.empirical_json(empirical),
            })
        });
        json!({
            "format": FORMAT,
            "version": VERSION,
            "inputs": self.request.inputs,
            "outputs": self.request.outputs,
            "output_is": if self.request.measured == Measured::Position { "position" } else { "velocity" },
            "band": [self.band.low, self.band.high],
            "records": records.collect::<Value>(),
            "models": self.candidates.iter().map(model).collect::<Value>(),
            "bound": {
                "kind": self.request.form.name(),
                "omega": self.bound.iter().map(|point| point.0).collect::<Value>(),
                "size": self.bound.iter().map(|point| point.1).collect::<Value>(),
                "weight": transfer(&self.weight),
            },
        })
    }

    fn empirical_json(&self, empirical: &Empirical) -> Value {
        let point = |(omega, estimate): (f64, &Option<Estimate>)| {
            let estimate = estimate.as_ref()?;
            let response = estimate
                .response
                .row_iter()
                .map(|row| row.iter().map(|entry| json!([entry.re, entry.im])).collect::<Value>());
            Some(json!({
                "omega": omega,
                "response": response.collect::<Value>(),
                "coherence": estimate.coherence,
                "reliable": estimate.is_reliable(),
            }))
        };
        self.band.grid().into_iter().zip(&empirical.estimates).filter_map(point).collect()
    }
}
