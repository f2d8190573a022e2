//! The keys of `damper` and `pi`.

use nalgebra::DMatrix;
use wavetank_control::Pi;
use wavetank_engine::Rig;
use wavetank_input::format::number;
use wavetank_input::{Result, Section, Value};

use crate::device::{DeviceFile, matrix};

/// The gains in the units that the rig takes its commands in, and in words.
pub(super) fn read(
    section: &Section,
    has_spring: bool,
    file: &DeviceFile,
    rig: &Rig,
) -> Result<(Pi, String)> {
    let (mut gains, is_designed) = read_gains(section, has_spring, file, &file.device.ptos())?;
    let motors = rig.ptos.iter().map(|pto| pto.motor.filter(|_| pto.commands_motor && is_designed));
    let per_lever: Vec<f64> =
        motors.map(|motor| motor.map_or(1.0, |motor| motor.stroke_and_lever(0.0).1.recip())).collect();
    let per_lever = DMatrix::from_diagonal(&per_lever.into());
    for gain in [&mut gains.damping, &mut gains.stiffness] {
        *gain = &per_lever * &*gain * &per_lever;
    }
    let spring =
        if has_spring { format!(", stiffness {}", gain_in_words(&gains.stiffness)) } else { String::new() };
    let words = format!(", damping {}{spring}", gain_in_words(&gains.damping));
    Ok((gains, words))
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
