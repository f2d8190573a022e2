//! The device and the family as files.

use wavetank_plant::device::Motion;
use wavetank_plant::family::Form;
use wavetank_records::Measured;

use super::{Identified, Waves};
use wavetank_input::format::{number, significant};
use wavetank_scenarios::FORMAT;
use wavetank_scenarios::device::excitation_to_toml;

/// A run has diverged at this many times the largest position that the records could hold.
const DIVERGED: f64 = 100.0;

fn quoted(text: &str) -> toml::Value {
    text.into()
}

impl Identified {
    fn position_bound(&self, output: usize) -> f64 {
        let samples = self.records.iter().flat_map(|named| &named.record.outputs[output]);
        let largest = samples.fold(1e-9, |largest: f64, value| largest.max(value.abs()));
        let position =
            largest / if self.request.measured == Measured::Position { 1.0 } else { self.band.centre() };
        significant(DIVERGED * position, 1)
    }

    /// The device's file. `listed` is the order in which it gives the coordinates.
    pub fn device(&self, name: &str, family: &str, listed: &[usize], waves: Option<&Waves>) -> String {
        let records: Vec<&str> =
            self.records[..self.fitted].iter().map(|named| named.name.as_str()).collect();
        let mut text = format!(
            "# Written by `wavetank identify`. Units are SI, and each transfer function is from force to position.\n\
             # Records: {records:?}\n\
             format = {FORMAT}\nname = {}\ndescription = {}\nfamily = {}\n",
            quoted(name),
            quoted(&format!("Identified from tank records: {}", self.description())),
            quoted(family),
        );
        if let Some(Waves { gain, depth, .. }) = waves {
            text += &if depth.is_finite() {
                format!("depth = {depth:?}   # m\n")
            } else {
                "# The water is deep unless you give a `depth`.\n".to_owned()
            };
            if *gain != 1.0 {
                text += &format!("excitation_gain = {gain:?}\n");
            }
        }
        for &output in listed {
            let coordinate = &self.request.coordinates[output];
            let motion = if coordinate.motion == Motion::Rotation { "rotation" } else { "translation" };
            let bound =
                if coordinate.bound.is_finite() { coordinate.bound } else { self.position_bound(output) };
            text += &format!(
                "\n[[coordinate]]   # column {:?}\nname = \"{}\"\nmotion = \"{motion}\"\n\
                 bound = {bound:?}   # {}, assumed: a run that passes it has diverged\npto = {}\n",
                self.request.outputs[output],
                coordinate.name,
                coordinate.motion.units().position,
                coordinate.has_pto,
            );
        }
        for (to, row) in self.request.coordinates.iter().zip(&self.model().transfers) {
            for (from, transfer) in self.request.coordinates.iter().zip(row) {
                text += &format!(
                    "\n[[transfer_function]]\nfrom = \"{}\"\nto = \"{}\"\nnumerator = {:?}\ndenominator = {:?}\n",
                    from.name, to.name, transfer.numerator, transfer.denominator
                );
            }
        }
        if let Some(waves) = waves {
            text += &format!("\n# The wave force is {}.", waves.origin.escape_debug());
            text += &excitation_to_toml("excitation", Some(&waves.excitation));
        }
        text
    }

    /// The family's file.
    pub fn family(&self) -> String {
        let (low, high) = self.bound_band();
        let form = if self.request.form == Form::Additive { "G + W Delta" } else { "G (1 + W Delta)" };
        let coordinates = &self.request.coordinates[..self.request.inputs.len()];
        format!(
            "# {form}, where G is from force to velocity and the norm of Delta is at most 1.\n\
             # Written by `wavetank identify`. Outside the band the weight is not supported by data.\n\
             format = {FORMAT}\n\
             description = \"Covers the empirical response of each record that was fitted\"\n\
             kind = \"{}\"\ncoordinates = {:?}\nweight = {{ numerator = {:?}, denominator = {:?} }}\n\
             band = [{}, {}]   # rad/s\n",
            self.request.form.name(),
            coordinates.iter().map(|coordinate| &coordinate.name).collect::<Vec<_>>(),
            self.weight.numerator,
            self.weight.denominator,
            number(low),
            number(high),
        )
    }
}
