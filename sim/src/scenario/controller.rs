//! The `[controller]` table.

use nalgebra::DMatrix;
use wavetank_control::{Controller, Pi};
use wavetank_input::{Result, Section, Value};

use super::Rig;
use super::clock::whole_steps;
use crate::device::{DeviceFile, matrix};
use crate::words::number;

/// A built-in controller, designed and ready to be copied for each run.
#[derive(Clone, Debug)]
pub struct ControlLaw {
    /// As the scenario names it.
    pub kind: &'static str,
    /// The gains; zero for `none`.
    pub feedback: Pi,
    /// Whether the gains were designed from the model, and so are in the coordinates' units.
    is_designed: bool,
}

impl ControlLaw {
    /// The same law in the units that the rig takes its commands in.
    pub(super) fn for_commands(mut self, rig: &Rig) -> Self {
        let motors = rig.ptos.iter().map(|pto| pto.motor.filter(|_| pto.commands_motor && self.is_designed));
        let per_lever = DMatrix::from_diagonal(
            &motors
                .map(|motor| motor.map_or(1.0, |motor| motor.stroke_and_lever(0.0).1.recip()))
                .collect::<Vec<_>>()
                .into(),
        );
        for gain in [&mut self.feedback.damping, &mut self.feedback.stiffness] {
            *gain = &per_lever * &*gain * &per_lever;
        }
        self
    }

    /// A controller in its starting state.
    pub fn start(&self) -> Box<dyn Controller> {
        Box::new(self.feedback.clone())
    }

    /// The kind and its gains, in words.
    pub fn describe(&self) -> String {
        let (damping, stiffness) =
            (gain_in_words(&self.feedback.damping), gain_in_words(&self.feedback.stiffness));
        match self.kind {
            "damper" => format!("damper, damping {damping}"),
            "pi" => format!("pi, damping {damping}, stiffness {stiffness}"),
            kind => kind.to_owned(),
        }
    }
}

fn gain_in_words(gain: &DMatrix<f64>) -> String {
    match gain.get(0) {
        Some(&first) if *gain == DMatrix::identity(gain.nrows(), gain.ncols()) * first => number(first),
        _ => {
            let rows = gain
                .row_iter()
                .map(|row| row.iter().map(|&entry| number(entry)).collect::<Vec<_>>().join(" "));
            format!("[{}]", rows.collect::<Vec<_>>().join("; "))
        }
    }
}

/// The controller, and the plant steps in its period.
pub(super) fn read(section: &Section, file: &DeviceFile, step: f64) -> Result<(ControlLaw, u64)> {
    let kind = section.choice("kind", &["none", "damper", "pi"])?;
    let steps_per_period = match section.get("period") {
        Some(period) => period
            .number_that(&format!("at least the plant step of {step} s"), |own| own > 0.999 * step)
            .and_then(|_| whole_steps(&period, step))?,
        None => {
            section.default("period", step);
            1
        }
    };
    let ptos = file.device.ptos();
    let (feedback, is_designed) = match kind {
        "none" => (Pi::damper(DMatrix::zeros(ptos.len(), ptos.len())), false),
        _ if ptos.is_empty() => {
            return Err(section
                .place("kind")
                .error(format!("{} has no PTO to control", file.device.name))
                .hint("give a coordinate `pto = true` in the device file"));
        }
        _ => read_gains(section, kind == "pi", file, &ptos)?,
    };
    Ok((ControlLaw { kind, feedback, is_designed }, steps_per_period))
}

/// The gains, and whether they were designed rather than given.
fn read_gains(section: &Section, has_spring: bool, file: &DeviceFile, ptos: &[usize]) -> Result<(Pi, bool)> {
    let gains: &[&str] = if has_spring { &["damping", "stiffness"] } else { &["damping"] };
    if let Some(omega) = section.get_instead_of("match_omega", gains)? {
        let design = if has_spring { Pi::matched } else { Pi::matched_damper };
        return design(&file.model, ptos, omega.positive()?)
            .map(|gains| (gains, true))
            .map_err(|error| omega.error(error.to_string()));
    }
    let gain = |key, unit: &str| {
        let meaning =
            format!("the force per unit {unit}; or give `match_omega` to match the device's impedance");
        section.need(key, &meaning).and_then(|value: Value| matrix::square(&value, ptos.len()))
    };
    let damping = gain("damping", "velocity")?;
    let gains = if has_spring {
        Pi { damping, stiffness: gain("stiffness", "position")? }
    } else {
        Pi::damper(damping)
    };
    Ok((gains, false))
}
