//! The `[rig]` table: a preset, if any, with the scenario's own keys laid over it.

mod mechanics;
mod sensors;

use std::sync::Arc;

use wavetank_input::{Document, Result, Section, Value};
use wavetank_plant::rig::{Basin, Losses, PtoSpec, WettedHull};
use wavetank_plant::sea::Sea;

pub use sensors::Instrument;

use super::{Clock, Gauge};
use crate::catalogue::read_format;
use crate::device::DeviceFile;
use wavetank_input::format::percent;

/// The wetted hull's shapes may differ from the linear model's stiffness by this much without a warning.
const STIFFNESS_TOLERANCE: f64 = 0.2;

/// All that stands between the linear model and the controller.
#[derive(Clone, Debug)]
pub struct Rig {
    /// One for each PTO.
    pub ptos: Vec<PtoSpec>,
    /// One for each coordinate.
    pub losses: Vec<Losses>,
    /// The hull, if forces act on its wetted shape.
    pub hull: Option<Arc<WettedHull>>,
    /// The sensors that are not ideal. One that works from another's readings comes after it.
    pub sensors: Vec<Instrument>,
    /// The tank's imperfections.
    pub basin: Basin,
    /// Which run of the same wave this is. The wavemaker errs anew in each.
    pub repeat: u64,
}

impl Rig {
    /// What [`Self::scale`] can vary.
    pub const PARAMETERS: [&str; 10] = [
        "drag",
        "friction",
        "pto_limit",
        "pto_rate",
        "pto_bandwidth",
        "pto_delay",
        "sensor_noise",
        "sensor_bias",
        "sensor_bandwidth",
        "sensor_delay",
    ];

    fn ideal(file: &DeviceFile) -> Self {
        Self {
            ptos: vec![PtoSpec::default(); file.device.ptos().len()],
            losses: vec![Losses::default(); file.device.coordinates.len()],
            hull: None,
            sensors: Vec::new(),
            basin: Basin::default(),
            repeat: 0,
        }
    }

    /// Whether the device, its PTOs and its sensors are those of the linear model. The tank may still be imperfect.
    pub fn is_ideal(&self) -> bool {
        !self.has_nonlinear_forces()
            && self.sensors.is_empty()
            && self.ptos.iter().all(|pto| *pto == PtoSpec::default())
    }

    /// Whether there is drag, friction, an end stop or a wetted hull.
    pub fn has_nonlinear_forces(&self) -> bool {
        self.hull.is_some() || self.losses.iter().any(|losses| *losses != Losses::default())
    }

    /// Whether it is linear, and the same in every controller period.
    pub fn is_linear(&self) -> bool {
        let plain = |sensor: &Instrument| {
            sensor.spec.resolution == 0.0 && sensor.spec.range.1.is_infinite() && sensor.spec.rate.is_none()
        };
        let ptos_are_linear = self.ptos.iter().all(|pto| !pto.can_saturate() && !pto.commands_motor);
        !self.has_nonlinear_forces() && ptos_are_linear && self.sensors.iter().all(plain)
    }

    /// Multiplies one of [`Self::PARAMETERS`] wherever it occurs, and says whether this rig has it at all.
    pub fn scale(&mut self, parameter: &str, factor: f64) -> bool {
        let (ptos, losses) = (self.ptos.iter_mut(), self.losses.iter_mut());
        let sensors = self.sensors.iter_mut().map(|sensor| &mut sensor.spec);
        let values: Vec<&mut f64> = match parameter {
            "drag" => losses.map(|own| &mut own.drag).collect(),
            "friction" => losses.map(|own| &mut own.friction).collect(),
            "pto_limit" => ptos.flat_map(|own| [&mut own.max_force, &mut own.max_motor_force]).collect(),
            "pto_rate" => ptos.map(|own| &mut own.max_rate).collect(),
            "pto_bandwidth" => ptos.map(|own| &mut own.bandwidth).collect(),
            "pto_delay" => ptos.map(|own| &mut own.delay).collect(),
            "sensor_noise" => sensors.map(|own| &mut own.noise).collect(),
            "sensor_bias" => sensors.flat_map(|own| [&mut own.bias, &mut own.drift]).collect(),
            "sensor_bandwidth" => sensors.map(|own| &mut own.bandwidth).collect(),
            "sensor_delay" => sensors.map(|own| &mut own.delay).collect(),
            _ => Vec::new(),
        };
        let present = values.into_iter().filter(|value| value.is_normal());
        present.map(|value| *value *= factor).count() > 0
    }

    /// Its parts in words, unless it has none.
    pub fn describe(&self) -> Option<String> {
        let any_loss = |has: fn(&Losses) -> bool| self.losses.iter().any(has);
        let sensors =
            format!("{} real sensor{}", self.sensors.len(), if self.sensors.len() == 1 { "" } else { "s" });
        let parts = [
            (self.ptos.iter().any(|pto| *pto != PtoSpec::default()), "real PTO"),
            (!self.sensors.is_empty(), &sensors),
            (any_loss(|losses| losses.drag > 0.0), "drag"),
            (any_loss(|losses| losses.friction > 0.0), "friction"),
            (any_loss(|losses| losses.end_stop.is_some()), "end stops"),
            (self.hull.is_some(), "wetted hull"),
            (self.basin != Basin::default(), "imperfect tank"),
        ];
        let present: Vec<&str> = parts.iter().filter(|part| part.0).map(|part| part.1).collect();
        (!present.is_empty()).then(|| present.join(", "))
    }
}

/// What a rig is fitted to.
pub(super) struct Setting<'a> {
    pub file: &'a DeviceFile,
    pub clock: Clock,
    pub sea: &'a Sea,
    pub gauges: &'a [Gauge],
}

/// The rig, and its preset's keys for the resolved scenario.
pub(super) fn read(
    root: &Section,
    setting: &Setting,
    warnings: &mut Vec<String>,
) -> Result<(Rig, toml::Table)> {
    let mut rig = Rig::ideal(setting.file);
    let mut preset_keys = toml::Table::new();
    let mut read_preset = |name: &Value, rig: &mut Rig| {
        if name.one_of(&["ideal", "lab"])? == 0 {
            return Ok(());
        }
        let source = setting.file.hardware.lab.as_ref().ok_or_else(|| {
            name.error(format!("{} has no lab rig", setting.file.device.name))
                .hint("name one in the device file, as `lab = \"FILE\"`")
        })?;
        let text = source.text().map_err(|error| error.or_at(name.place()))?;
        preset_keys = Document::parse(text)?
            .read(|preset| read_format(preset).and_then(|()| read_parts(preset, setting, rig)))?
            .1;
        preset_keys.remove("format");
        Ok(())
    };
    match root.get("rig") {
        None => {}
        Some(name) if name.is_text() => read_preset(&name, &mut rig)?,
        Some(table) => table.table(|section| {
            section.optional("preset", |name| read_preset(name, &mut rig))?;
            read_parts(section, setting, &mut rig)
        })?,
    }
    let place = root.place("rig");
    mechanics::check(&rig, setting).map_err(|error| error.or_at(place))?;
    warnings.extend(hull_mismatch(&rig, setting.file));
    Ok((rig, preset_keys))
}

/// Writes a preset's keys into a resolved scenario, so that it runs the same if the preset changes.
pub(super) fn spell_out(preset_keys: toml::Table, resolved: &mut toml::Table) {
    fn lay_over(base: &mut toml::Table, top: toml::Table) {
        for (key, value) in top {
            match (base.get_mut(&key), value) {
                (Some(toml::Value::Table(base)), toml::Value::Table(top)) => lay_over(base, top),
                (_, value) => drop(base.insert(key, value)),
            }
        }
    }
    if let Some(rig) = resolved.get_mut("rig").filter(|_| !preset_keys.is_empty()) {
        let mut whole = preset_keys;
        lay_over(&mut whole, rig.as_table().cloned().unwrap_or_default());
        whole.remove("preset");
        *rig = whole.into();
    }
}

fn read_parts(section: &Section, setting: &Setting, rig: &mut Rig) -> Result<()> {
    let (file, sea) = (setting.file, setting.sea);
    if let Some(value) = section.get("wetted_hull") {
        let [omega] = sea.averages(|omega| [omega]);
        let build = || {
            let hull =
                WettedHull::new(&file.hardware.geometry, file.device.coordinates.len(), sea.depth, omega);
            hull.map(Arc::new)
                .ok_or_else(|| value.error(format!("no [[body]] of {} has a `hull`", file.device.name)))
        };
        rig.hull = value.flag()?.then(build).transpose()?;
    }
    mechanics::read(section, setting, rig)?;
    section.table("sensors", |table| sensors::read(table, setting, rig))?;
    section.table("tank", |tank| read_tank(tank, file, rig))
}

fn read_tank(section: &Section, file: &DeviceFile, rig: &mut Rig) -> Result<()> {
    let basin = &mut rig.basin;
    change(section, "reflection", &mut basin.reflection, 0.0, |value| value.within(0.0, 1.0))?;
    change(section, "beach", &mut basin.beach, 0.0, |value| value.within(1e-3, 1e5))?;
    change(section, "repeatability", &mut basin.repeatability, 0.0, |value| value.within(0.0, 1.0))?;
    change(section, "trigger_offset", &mut basin.trigger_offset, 0.0, |value| value.within(-60.0, 60.0))?;
    change(section, "trigger_jitter", &mut basin.trigger_jitter, 0.0, |value| value.within(0.0, 60.0))?;
    change(section, "repeat", &mut rig.repeat, 0, |value| value.whole(0, i64::MAX).map(i64::unsigned_abs))?;
    if basin.reflection > 0.0 && basin.beach == 0.0 {
        section.need("beach", "the beach's x in metres")?;
    }
    if basin.reflection > 0.0
        && file.device.excitation.is_some()
        && file.hardware.reverse_excitation.is_none()
    {
        return Err(section.place("reflection").error(format!("{} does not say how a wave from the beach pushes it", file.device.name))
            .hint("add reverse_excitation columns to its table, or `symmetric = true` if it is the same from both ends"));
    }
    Ok(())
}

/// Changes `value` if `key` is given: to `off` for `false`, which takes a preset's part away.
fn change<'a, T>(
    section: &Section<'a>,
    key: &str,
    value: &mut T,
    off: T,
    read: impl FnOnce(&Value<'a>) -> Result<T>,
) -> Result<()> {
    if let Some(given) = section.get(key) {
        *value = if given.is_false() { off } else { read(&given)? };
    }
    Ok(())
}

fn hull_mismatch(rig: &Rig, file: &DeviceFile) -> Option<String> {
    let stiffness = &file.device.cummins()?.stiffness;
    let mismatch = (rig.hull.as_ref()?.stiffness() - stiffness).norm() / stiffness.norm();
    (mismatch > STIFFNESS_TOLERANCE).then(|| {
        format!("the bodies of {} give a stiffness {} from its `stiffness`; check their shapes, masses and joints", file.device.name, percent(mismatch))
    })
}
