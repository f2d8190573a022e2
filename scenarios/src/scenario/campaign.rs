//! The `[campaign]` table, and the `[case]` table that pins one of its cases.

use std::sync::Arc;

use wavetank_engine::score::Scoring;
use wavetank_engine::{Outcome, Rig};
use wavetank_input::format::significant;
use wavetank_input::{Fragment, Result, Section, Value};

use super::family::Reader;
use super::require::read_confidence;
use crate::device::DeviceFile;
use crate::family::{Family, Members, Plant};

const MAX_COUNT: i64 = 1_000_000_000;
/// Scenarios are all held at once.
pub const MAX_VARIANTS: usize = 20_000;
const USUAL_PLANTS: u64 = 100;

/// What a campaign makes of one scenario.
#[derive(Clone, Debug)]
pub struct Repeats {
    /// How many plants are drawn from the family.
    pub plants: u64,
    /// How many realisations each of them meets.
    pub realisations: u64,
    /// What may happen to only so many of these cases.
    pub limits: Vec<ShareLimit>,
}

/// Something that befalls a share of the cases.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mishap {
    /// They end so.
    Outcome(Outcome),
    /// They end in any way but `completed`.
    Incomplete,
    /// They complete, having put energy into the sea.
    NegativePower,
}

impl Mishap {
    /// Every one that a campaign counts.
    pub const ALL: [Self; 6] = [
        Self::Outcome(Outcome::Unstable),
        Self::Outcome(Outcome::Diverged),
        Self::Outcome(Outcome::ControllerLost),
        Self::Outcome(Outcome::ControllerFault),
        Self::Incomplete,
        Self::NegativePower,
    ];

    /// As scenarios and results spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Outcome(outcome) => outcome.name(),
            Self::Incomplete => "incomplete",
            Self::NegativePower => "negative_power",
        }
    }
}

/// The most of the cases that a mishap may befall.
#[derive(Clone, Copy, Debug)]
pub struct ShareLimit {
    /// What is limited.
    pub mishap: Mishap,
    /// From 0 to 1.
    pub max: f64,
    /// How sure it must be that the true share is within the limit, if the counted one is not enough.
    pub confidence: Option<f64>,
}

/// Something that a campaign varies: its controller, its sea, or any key.
pub struct Axis {
    /// `controller`, `sea`, or the key.
    pub name: String,
    /// What it takes in turn.
    pub levels: Vec<Level>,
}

/// One setting of an axis.
pub struct Level {
    /// What results call it.
    pub label: String,
    /// Keys of the scenario, and their values.
    pub changes: Vec<(String, Fragment)>,
    /// Whether this controller is the one on the link.
    pub is_outside: bool,
}

/// The family, and how a campaign repeats the scenario over it.
pub(super) fn read(root: &Section, families: &mut Reader) -> Result<(Family, Repeats)> {
    let count = |value: &Value| value.whole(1, MAX_COUNT).map(i64::unsigned_abs);
    root.table("campaign", |section| {
        let asked = section.get("plants");
        let plants = asked.as_ref().map(count).transpose()?;
        let family = families.read(root, asked.as_ref().filter(|_| plants > Some(1)))?;
        let plants = match (&family.members, plants) {
            (Members::Listed(files), Some(plants)) if plants > files.len() as u64 => {
                return Err(section
                    .place("plants")
                    .error(format!("the family lists only {} devices", files.len())));
            }
            (_, Some(plants)) => plants,
            (Members::Nominal, None) => 1,
            (Members::Listed(files), None) => files.len() as u64,
            (_, None) => USUAL_PLANTS,
        };
        if !matches!(family.members, Members::Nominal) {
            section.default("plants", plants as i64);
        }
        read_axes(section)?;
        let repeats = Repeats {
            plants,
            realisations: section.optional("realisations", count)?.unwrap_or(1),
            limits: section.table("require", read_limits)?,
        };
        Ok((family, repeats))
    })
}

fn read_limits(section: &Section) -> Result<Vec<ShareLimit>> {
    let limit = |mishap: Mishap| {
        let read = |section: &Section| {
            Ok(ShareLimit {
                mishap,
                max: section.need("max", "the largest share of the cases, from 0 to 1")?.within(0.0, 1.0)?,
                confidence: read_confidence(section)?,
            })
        };
        Some(section.get(mishap.name())?.table(read))
    };
    Mishap::ALL.into_iter().filter_map(limit).collect()
}

/// The axes of a `[campaign]` table, slowest first: sweeps, controllers, seas.
pub fn read_axes(section: &Section) -> Result<Vec<Axis>> {
    let mut axes = section.table("sweep", |sweep| read_sweeps(sweep, ""))?;
    for name in ["controller", "sea"] {
        let mut levels: Vec<Level> = Vec::new();
        section.tables(name, |entry| {
            let level = read_level(entry, name, levels.len())?;
            if levels.iter().any(|other| other.label == level.label) {
                return Err(entry.place("name").error(format!("there are two called `{}`", level.label)));
            }
            levels.push(level);
            Ok(())
        })?;
        if !levels.is_empty() {
            axes.push(Axis { name: name.to_owned(), levels });
        }
    }
    let variants = axes.iter().fold(1_usize, |product, axis| product.saturating_mul(axis.levels.len()));
    if variants > MAX_VARIANTS {
        return Err(section.error(format!(
            "controllers, seas and sweeps make {variants} combinations, over the limit of {MAX_VARIANTS}"
        )));
    }
    Ok(axes)
}

/// An entry of `[[campaign.controller]]` or `[[campaign.sea]]`, whose keys are laid over that table's.
fn read_level(entry: &Section, table: &str, index: usize) -> Result<Level> {
    let mut level = Level { label: format!("{table} {index}"), changes: Vec::new(), is_outside: false };
    for (key, value) in entry.entries() {
        let change = (format!("{table}.{key}"), Fragment::of(&value));
        match key {
            "name" => level.label = value.text()?.to_owned(),
            "outside" if table == "controller" => level.is_outside = value.flag()?,
            "set" => level.changes.extend(value.table(|set| read_changes(set, ""))?),
            // A new kind sets the old one's keys aside, so it goes before its own.
            "kind" => level.changes.insert(0, change),
            _ => level.changes.push(change),
        }
    }
    Ok(level)
}

fn read_changes(section: &Section, prefix: &str) -> Result<Vec<(String, Fragment)>> {
    let mut changes = Vec::new();
    for (key, value) in section.entries() {
        let key = variable_key(section, prefix, key)?;
        if value.is_table() {
            changes.extend(value.table(|inner| read_changes(inner, &format!("{key}.")))?);
        } else {
            changes.push((key, Fragment::of(&value)));
        }
    }
    Ok(changes)
}

fn variable_key(section: &Section, prefix: &str, key: &str) -> Result<String> {
    let whole = format!("{prefix}{key}");
    if whole.split('.').next() == Some("campaign") {
        return Err(section.place(key).error("a campaign cannot vary its own table"));
    }
    Ok(whole)
}

fn read_sweeps(section: &Section, prefix: &str) -> Result<Vec<Axis>> {
    let mut axes = Vec::new();
    for (key, value) in section.entries() {
        let name = variable_key(section, prefix, key)?;
        let values = if value.is_table() {
            // Either a range, or the first part of a key written without quotes.
            let range = value.table(|inner| match inner.get("count").filter(|count| !count.is_list()) {
                Some(count) => read_range(inner, &count).map(Some),
                None => {
                    read_sweeps(inner, &format!("{name}.")).map(|inner| axes.extend(inner)).map(|()| None)
                }
            })?;
            let Some(range) = range else { continue };
            range.into_iter().map(|number| Fragment::number(&value, number)).collect()
        } else {
            value.each(|item| Ok(Fragment::of(item)))?
        };
        if values.is_empty() {
            return Err(value.error(format!("the sweep of `{name}` has no values")));
        }
        let level = |fragment: Fragment| Level {
            label: match fragment.to_toml() {
                toml::Value::String(text) => text,
                other => other.to_string(),
            },
            changes: vec![(name.clone(), fragment)],
            is_outside: false,
        };
        axes.push(Axis { levels: values.into_iter().map(level).collect(), name });
    }
    Ok(axes)
}

fn read_range(section: &Section, count: &Value) -> Result<Vec<f64>> {
    let count = count.whole(2, MAX_VARIANTS as i64)?;
    let logarithmic = section.choice("spacing", &["linear", "log"])? == "log";
    let end = |key, meaning| {
        let value = section.need(key, meaning)?;
        if logarithmic { value.positive() } else { value.number() }
    };
    let (from, to) = (end("from", "the first value")?, end("to", "the last value")?);
    let value = |index: i64| {
        let along = index as f64 / (count - 1) as f64;
        let value =
            if logarithmic { from * (to / from).powf(along) } else { from * (1.0 - along) + to * along };
        // Twelve digits, so that a label reads 0.3 and not 0.30000000000000004.
        significant(value, 12)
    };
    Ok((0..count).map(value).collect())
}

/// The true plant and the realisation of a run that names no case: the nominal one and 0, unless `[case]` says otherwise.
pub(super) fn read_pinned(section: &Section, families: &mut Reader) -> Result<(Plant, u64)> {
    let file = section.optional("plant", |name| families.stand_in(name))?;
    let mut plant = Plant::plain(file.unwrap_or_else(|| families.nominal.clone()));
    plant.rig_factors = section.table("factors", |factors| {
        let factor =
            |name: &'static str| Some(factors.get(name)?.non_negative().map(|factor| (name, factor)));
        Rig::parameter_names().into_iter().filter_map(factor).collect()
    })?;
    let realisation = section.optional("realisation", |value| value.whole(0, MAX_COUNT))?;
    Ok((plant, realisation.unwrap_or(0).unsigned_abs()))
}

/// Refuses what cannot go with the scenario's true plants.
pub(super) fn check_plants(root: &Section, family: &Family, pinned: &Plant, scoring: &Scoring) -> Result<()> {
    let is_pinned = !Arc::ptr_eq(&pinned.device_file, &family.nominal) || !pinned.rig_factors.is_empty();
    if is_pinned && !matches!(family.members, Members::Nominal) {
        return Err(root
            .place("case")
            .error("[case] gives the true plant, so the scenario cannot also draw it from a family"));
    }
    let is_physical =
        |file: &Arc<DeviceFile>| file.perturbations.is_empty() && file.device.cummins().is_some();
    let all_physical = is_physical(&pinned.device_file)
        && match &family.members {
            Members::Unmodelled(_) => false,
            Members::Listed(files) => files.iter().all(is_physical),
            Members::Nominal | Members::Parametric(_) => true,
        };
    if scoring.energy_balance && !all_physical {
        return Err(root.place("score").error("`energy_balance` cannot account for unmodelled dynamics"));
    }
    Ok(())
}
