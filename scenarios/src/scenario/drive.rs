//! The `[drive]` table.

use wavetank_bridge::drive::DriveSpec;
use wavetank_engine::{Effect, Fault, Quantity, Signal};
use wavetank_input::{Result, Section, Value};
use wavetank_plant::device::Device;

/// Each PTO's drive, or none if nothing in the scenario calls for them. `is_on_bus` says whether `[can]` does.
pub(super) fn read(
    root: &Section,
    device: &Device,
    faults: &[Fault],
    is_on_bus: bool,
) -> Result<Vec<DriveSpec>> {
    let names = device.pto_names();
    let read_all = |section: &Section| {
        if names.is_empty() {
            return Err(section.error(format!("{} has no PTO for a drive", device.name)));
        }
        let common = read_keys(section, DriveSpec::default())?;
        let mut drives = vec![common; names.len()];
        let mut read_one = |pto: usize, table: &Value| {
            drives[pto] = table.table(|section| read_keys(section, common))?;
            Ok(())
        };
        section.table("pto", |ptos| ptos.each_named(&names, "PTO", &mut read_one))?;
        Ok(drives)
    };
    let is_needed =
        is_on_bus || faults.iter().any(|fault| matches!(fault.effect, Effect::Trip(..) | Effect::Reboot(_)));
    let given = root.optional("drive", |table| table.table(read_all))?;
    Ok(given.unwrap_or_else(|| vec![DriveSpec::default(); if is_needed { names.len() } else { 0 }]))
}

/// Lays a table's keys over `spec`.
fn read_keys(section: &Section, spec: DriveSpec) -> Result<DriveSpec> {
    let positive = |key, old| Ok(section.optional(key, Value::positive)?.unwrap_or(old));
    let travel = |value: &Value| match value.one_or_each(Value::number)?[..] {
        [either_way] if either_way > 0.0 => Ok((-either_way, either_way)),
        [lowest, highest] if lowest < highest => Ok((lowest, highest)),
        _ => Err(value.expected("a distance above zero, or [lowest, highest]")),
    };
    Ok(DriveSpec {
        max_force: positive("max_force", spec.max_force)?,
        max_speed: positive("max_speed", spec.max_speed)?,
        travel: section.optional("travel", travel)?.unwrap_or(spec.travel),
        continuous_force: positive("continuous_force", spec.continuous_force)?,
        thermal_time: positive("thermal_time", spec.thermal_time)?,
        watchdog: positive("watchdog", spec.watchdog)?,
        boot_time: positive("boot_time", spec.boot_time)?,
    })
}

/// The signals of the drives, if there are any.
pub(super) fn signals(device: &Device, drives: &[DriveSpec]) -> Vec<Signal> {
    let of_drive = |(name, pto): (&str, usize)| {
        [("state", Quantity::DriveState(pto)), ("fault", Quantity::DriveFault(pto))]
            .map(|(part, quantity)| Signal::new(format!("{name}.drive_{part}"), "", quantity))
    };
    device.pto_names().into_iter().zip(0..drives.len()).flat_map(of_drive).collect()
}
