//! What a sampled plant needs of a device file: perturbations, and a way to be written out whole.

use nalgebra::DMatrix;
use wavetank_input::{Result, Section};
use wavetank_plant::excitation::Excitation;
use wavetank_plant::family::{Filter, Form, Perturbation};
use wavetank_plant::state_space::StateSpace;

use super::{DeviceFile, matrix};
use crate::FORMAT;

/// Keys that a saved plant gives anew, or has no use for.
const REPLACED: [&str; 14] = [
    "format",
    "name",
    "description",
    "mass",
    "stiffness",
    "damping",
    "hydrodynamics",
    "radiation",
    "excitation",
    "excitation_gain",
    "reverse_excitation",
    "symmetric",
    "perturbation",
    "family",
];

pub(super) fn read_perturbation(section: &Section, n: usize) -> Result<Perturbation> {
    let forms = [Form::Additive, Form::Multiplicative];
    let kind = section.need("kind", "\"additive\" or \"multiplicative\"")?;
    let form = forms[kind.one_of(&forms.map(Form::name))?];
    let direct = match form {
        Form::Additive => None,
        Form::Multiplicative => section.optional("d", |value| matrix::square(value, n))?,
    };
    let filter = Filter {
        system: matrix::stable_system(section, n, n)?,
        direct: direct.unwrap_or(DMatrix::zeros(n, n)),
    };
    Ok(Perturbation { form, filter })
}

impl DeviceFile {
    /// Whether the two feel the same forces from a sea, but for their `excitation_gain`.
    pub fn meets_waves_as(&self, other: &Self) -> bool {
        self.device.excitation == other.device.excitation
            && self.hardware.reverse_excitation == other.hardware.reverse_excitation
    }

    /// A device file that holds the whole model, and reads back to the same bits.
    pub fn to_toml(&self, description: &str) -> String {
        let line = |key: &str, value: toml::Value| format!("{key} = {value}\n");
        let mut text = line("format", FORMAT.into())
            + &line("name", self.device.name.as_str().into())
            + &line("description", description.into())
            + &line("excitation_gain", self.excitation_gain.into());
        let mut tables = String::new();
        if let Some(cummins) = self.device.cummins() {
            text += &matrices(&[
                ("mass", &cummins.mass),
                ("stiffness", &cummins.stiffness),
                ("damping", &cummins.damping),
            ]);
            tables += "\n[radiation]\n";
            tables += &(matrix::to_toml("added_mass", &cummins.added_mass) + &system(&cummins.radiation));
        }
        tables += &excitation_to_toml("excitation", self.device.excitation.as_ref());
        tables += &excitation_to_toml("reverse_excitation", self.hardware.reverse_excitation.as_ref());
        for Perturbation { form, filter } in &self.perturbations {
            tables += &format!("\n[[perturbation]]\nkind = \"{}\"\n{}", form.name(), system(&filter.system));
            if *form == Form::Multiplicative {
                tables += &matrix::to_toml("d", &filter.direct);
            }
        }
        let mut kept = (*self.resolved).clone();
        kept.retain(|key, _| !REPLACED.contains(&key));
        format!("{text}{kept}{tables}")
    }
}

fn matrices(named: &[(&str, &DMatrix<f64>)]) -> String {
    named.iter().map(|(key, part)| matrix::to_toml(key, part)).collect()
}

fn system(system: &StateSpace) -> String {
    match system.order() {
        0 => String::new(),
        _ => matrices(&[("a", &system.a), ("b", &system.b), ("c", &system.c)]),
    }
}

/// A wave force as the TOML table of this name.
pub fn excitation_to_toml(table: &str, excitation: Option<&Excitation>) -> String {
    match excitation {
        None => String::new(),
        Some(Excitation::System { system: own, advance }) => {
            format!("\n[{table}]\nadvance = {advance:?}\n{}", system(own))
        }
        Some(Excitation::Table { omega, force }) => {
            let parts = matrices(&[
                ("real", &force.map(|entry| entry.re)),
                ("imaginary", &force.map(|entry| entry.im)),
            ]);
            format!("\n[{table}]\nomega = {omega:?}\n{parts}")
        }
    }
}
