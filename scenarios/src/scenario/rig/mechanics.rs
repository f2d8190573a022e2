//! The rig's PTOs, drag, friction and end stops.

use wavetank_input::{InputError, Result, Section, Value};
use wavetank_plant::geometry::Motor;
use wavetank_plant::rig::{EndStop, PtoSpec};

use super::{Rig, Setting, change};
use crate::device::DeviceFile;
use wavetank_input::format::number;

pub(super) const MAX_DELAY: f64 = 10.0;
/// Unless told otherwise, a stop is as stiff as makes its coordinate ring at this, in rad/s.
const STOP_OMEGA: f64 = 60.0;
/// A bounce needs several steps: its frequency times the step stays under this.
const STOP_RESOLUTION: f64 = 0.7;

pub(super) fn read(section: &Section, setting: &Setting, rig: &mut Rig) -> Result<()> {
    let file = setting.file;
    let (names, ptos) = (file.device.coordinate_names(), file.device.ptos());
    section.table("pto", |table| {
        table.each_named(&file.device.pto_names(), "PTO", |index, value| {
            let spec = &mut rig.ptos[index];
            if value.is_false() {
                *spec = PtoSpec::default();
                return Ok(());
            }
            value.table(|keys| read_pto(keys, file.hardware.motors[ptos[index]], spec))
        })
    })?;
    for key in ["drag", "friction"] {
        section.table(key, |table| {
            table.each_named(&names, "coordinate", |index, value| {
                let losses = &mut rig.losses[index];
                *(if key == "drag" { &mut losses.drag } else { &mut losses.friction }) =
                    if value.is_false() { 0.0 } else { value.within(0.0, 1e12)? };
                Ok(())
            })
        })?;
    }
    section.table("end_stops", |table| {
        table.each_named(&names, "coordinate", |index, value| {
            let stop = &mut rig.losses[index].end_stop;
            *stop = if value.is_false() {
                None
            } else {
                Some(value.table(|keys| read_end_stop(keys, *stop, mobility(file, index)))?)
            };
            Ok(())
        })
    })
}

fn read_pto(section: &Section, motor: Option<Motor>, spec: &mut PtoSpec) -> Result<()> {
    let efficiency = |value: &Value| value.within(0.01, 1.0);
    change(section, "max_force", &mut spec.max_force, f64::INFINITY, Value::positive)?;
    change(section, "max_motor_force", &mut spec.max_motor_force, f64::INFINITY, Value::positive)?;
    change(section, "max_rate", &mut spec.max_rate, f64::INFINITY, Value::positive)?;
    change(section, "bandwidth_hz", &mut spec.bandwidth, f64::INFINITY, Value::positive)?;
    change(section, "delay", &mut spec.delay, 0.0, |value| value.within(0.0, MAX_DELAY))?;
    let same_both_ways = spec.efficiency == spec.motoring_efficiency;
    change(section, "efficiency", &mut spec.efficiency, 1.0, efficiency)?;
    if same_both_ways {
        spec.motoring_efficiency = spec.efficiency;
    }
    change(section, "motoring_efficiency", &mut spec.motoring_efficiency, 1.0, efficiency)?;
    change(section, "command", &mut spec.commands_motor, false, |value| {
        Ok(value.one_of(&["pto", "motor_force"])? == 1)
    })?;

    let needs_motor = spec.commands_motor || spec.max_motor_force.is_finite();
    let linkage = section.optional("linkage", Value::flag)?;
    if needs_motor && linkage == Some(false) {
        return Err(section
            .place("linkage")
            .error("without the linkage there is no motor force to command or limit"));
    }
    let wanted = linkage.unwrap_or(needs_motor || spec.motor.is_some());
    spec.motor = motor.filter(|_| wanted);
    if wanted && motor.is_none() {
        return Err(section
            .error("the device file gives this PTO no [motor]")
            .hint("use `max_force`, and command its force directly"));
    }
    Ok(())
}

/// A coordinate's acceleration per unit of force on it.
fn mobility(file: &DeviceFile, coordinate: usize) -> f64 {
    file.model.b[(file.model.coordinates() + coordinate, coordinate)].abs()
}

fn read_end_stop(section: &Section, preset: Option<EndStop>, mobility: f64) -> Result<EndStop> {
    let travel = match (section.get("travel"), preset) {
        (None, Some(stop)) => stop.travel,
        _ => super::sensors::read_range(
            &section.need("travel", "how far it can move either way, or [lowest, highest]")?,
        )?,
    };
    if travel.0 >= 0.0 || travel.1 <= 0.0 {
        return Err(section
            .place("travel")
            .error("the stops must lie on both sides of the position at rest"));
    }
    let stiffness = section.or(
        "stiffness",
        preset.map_or(STOP_OMEGA * STOP_OMEGA / mobility, |stop| stop.stiffness),
        Value::positive,
    )?;
    let damping =
        section.or("damping", preset.map_or(0.5, |stop| stop.damping), |value| value.within(0.0, 100.0))?;
    Ok(EndStop { travel, stiffness, damping })
}

/// Refuses a rig that the device or the step cannot carry.
pub(super) fn check(rig: &Rig, setting: &Setting) -> Result<()> {
    let (file, step) = (setting.file, setting.clock.step);
    if rig.has_nonlinear_forces() && file.device.cummins().is_none() {
        return Err(InputError::new(format!(
            "{} is a transfer function, which takes no drag, friction, end stops or hull",
            file.device.name
        )));
    }
    for (index, losses) in rig.losses.iter().enumerate() {
        let longest = losses
            .end_stop
            .map_or(f64::INFINITY, |stop| STOP_RESOLUTION / (stop.stiffness * mobility(file, index)).sqrt());
        if step > longest {
            let name = &file.device.coordinates[index].name;
            return Err(InputError::new(format!(
                "the end stops of {name} are too stiff for a step of {step} s"
            ))
            .hint(format!("use a `step` under {} s, or lower their `stiffness`", number(longest))));
        }
    }
    Ok(())
}
