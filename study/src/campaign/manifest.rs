//! `manifest.toml`: all that decides a campaign's results, so that rows of two campaigns are never mixed.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use wavetank_input::{InputError, Result, Source};

use super::{Invocation, Plan, Shard, Variant};
use crate::VERSION;
use crate::output::inputs::{self, Inputs, read_copy};
use crate::output::provenance::MANIFEST_HEADING;
use wavetank_input::format::shell_line;
use wavetank_scenarios::FORMAT;
use wavetank_scenarios::family::Members;

/// The file's name in a campaign's folder.
pub const MANIFEST: &str = "manifest.toml";

/// A campaign, as its folder records it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Manifest {
    format: i64,
    version: String,
    /// The part of the campaign that the folder holds.
    pub shard: Shard,
    /// The number of shards that it was submitted to a cluster in.
    pub submitted: Option<u32>,
    /// How it was asked for.
    pub invocation: Invocation,
    axes: Vec<(String, Vec<String>)>,
    /// A checksum of each file that the scenarios read, by its absolute path.
    files: BTreeMap<String, String>,
    /// The same for the files that the link's words named when the campaign began.
    link_files: BTreeMap<String, String>,
    /// Where the folder has a copy of each file, by its absolute path. The first release kept none.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    copies: BTreeMap<String, String>,
    groups: Vec<Entry>,
    /// The folder that it was read from, if it was.
    #[serde(skip)]
    folder: Option<PathBuf>,
    /// Otherwise, the copies that are yet to be written.
    #[serde(skip)]
    inputs: Inputs,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Entry {
    outside: bool,
    /// With every default written out.
    scenario: toml::Table,
}

impl Manifest {
    /// Of a campaign that is about to run.
    pub fn new(plan: &Plan, invocation: Invocation, shard: Shard) -> Result<Self> {
        let mut files = BTreeMap::new();
        for Variant { scenario, .. } in &plan.variants {
            let listed = if let Members::Listed(files) = &scenario.family.members { &files[..] } else { &[] };
            let devices = listed.iter().chain([&scenario.device_file, &scenario.plant.device_file]);
            for table in devices.map(|file| &*file.resolved).chain([&scenario.resolved]) {
                // A resolved document names each file that it read by its absolute path.
                each_text(&mut table.clone(), &mut |path| {
                    if Path::new(path).is_absolute() && !files.contains_key(path) {
                        files.extend(checksum(path).map(|sum| (path.to_owned(), sum)));
                    }
                    None
                });
            }
        }
        let entry = |variant: &Variant| Entry {
            outside: variant.is_outside,
            scenario: variant.scenario.resolved.clone(),
        };
        let mut inputs = Inputs::default();
        for variant in plan.variants.iter().filter(|_| !files.is_empty()) {
            inputs.embed(&variant.scenario.resolved.to_string())?;
        }
        Ok(Self {
            link_files: link_files(&invocation),
            copies: inputs.copies.clone(),
            folder: None,
            inputs,
            format: FORMAT,
            version: VERSION.to_owned(),
            shard,
            submitted: None,
            invocation,
            axes: plan.axes.clone(),
            files,
            groups: plan.variants.iter().map(entry).collect(),
        })
    }

    /// The same campaign, about to run a shard with the controller that `link` gives.
    pub fn again(self, link: Vec<String>, shard: Shard) -> Self {
        let invocation = Invocation { link, ..self.invocation };
        let (link_files, version) = (link_files(&invocation), VERSION.to_owned());
        Self { link_files, invocation, shard, submitted: None, version, ..self }
    }

    /// The copies that a folder with this manifest needs.
    pub(super) fn inputs(&self) -> Cow<'_, Inputs> {
        self.folder.as_deref().map_or(Cow::Borrowed(&self.inputs), |folder| Cow::Owned(Inputs::read(folder)))
    }

    /// The first group's scenario, as it was first read.
    pub fn first_scenario(&self) -> &toml::Table {
        &self.groups[0].scenario
    }

    /// The one in a campaign's folder.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        if !path.is_file() {
            let folder = folder.display();
            return Err(InputError::new(format!("{folder} holds no campaign: it has no {MANIFEST}")));
        }
        let text = Source::File(path).text()?;
        let damaged = |cause: &str| text.whole().error(format!("this is no manifest of a campaign: {cause}"));
        let table: toml::Table =
            text.content.parse().map_err(|error: toml::de::Error| damaged(error.message()))?;
        if table.get("format").and_then(toml::Value::as_integer).is_some_and(|format| format > FORMAT) {
            let error = text.whole().error("this campaign is of a later format");
            return Err(error.hint("install a later wavetank"));
        }
        let manifest: Self = table.try_into().map_err(|error: toml::de::Error| damaged(error.message()))?;
        let variants =
            manifest.axes.iter().fold(1_usize, |product, axis| product.saturating_mul(axis.1.len()));
        if variants != manifest.groups.len() || variants == 0 || manifest.shard.index >= manifest.shard.count
        {
            return Err(damaged("its counts disagree"));
        }
        Ok(Self { folder: Some(folder.to_owned()), ..manifest })
    }

    /// A warning for whoever adds to this campaign with another version of wavetank.
    pub fn version_warning(&self) -> Option<String> {
        let first = Some(&self.version).filter(|version| *version != VERSION)?;
        Some(format!(
            "this campaign was begun by wavetank {first}; its rows are kept, and {VERSION} runs the rest"
        ))
    }

    /// Itself with the default `force_weight` of the campaign in `folder`, if that is all that they differ in.
    /// The first release had lower defaults, and a campaign must end with the controller that it began with.
    pub fn with_defaults_of(&self, folder: &Path, plan: &Plan) -> Option<Self> {
        let (begun, mut copy, mut differs) = (Self::read(folder).ok()?, self.clone(), false);
        for ((entry, old), variant) in copy.groups.iter_mut().zip(&begun.groups).zip(&plan.variants) {
            let old = old.scenario.get("controller").and_then(|controller| controller.get("force_weight"));
            let new = entry
                .scenario
                .get_mut("controller")
                .and_then(|controller| controller.get_mut("force_weight"));
            if let Some((new, old)) = new.zip(old).filter(|_| variant.scenario.controller.has_default_weight)
            {
                differs |= std::mem::replace(new, old.clone()) != *old;
            }
        }
        let is_same = || {
            begun.invocation.assignments == self.invocation.assignments && begun.difference(&copy).is_none()
        };
        (differs && is_same()).then_some(copy)
    }

    /// As a file.
    pub fn text(&self) -> String {
        let body = toml::to_string(self).expect("a manifest is made of TOML's own types");
        format!("{MANIFEST_HEADING} to resume and to merge; do not edit it.\n{body}")
    }

    /// The plan that it was made from, unless a file of it has changed since.
    pub fn plan(&self) -> Result<Plan> {
        self.restore(&self.locate(None)?)
    }

    /// Where each file is now, as the campaign read it: the folder's copy, or else the original, or else `other`'s.
    fn locate(&self, other: Option<&Self>) -> Result<BTreeMap<String, String>> {
        // A copy names other copies, so they serve only if all are sound.
        let places = |manifest: &Self| -> BTreeMap<String, String> {
            let is_sound =
                |folder: &&PathBuf| manifest.copies.values().all(|copy| read_copy(folder, copy).is_some());
            let folder = manifest.folder.as_ref().filter(is_sound);
            let place = |(path, sum): (&String, &String)| match (folder, manifest.copies.get(path)) {
                (Some(folder), Some(copy)) => {
                    Some((path.clone(), Source::File(folder.join(copy)).absolute_name()))
                }
                // It has no copy because nothing reads it.
                (Some(_), None) if !manifest.copies.is_empty() => Some((path.clone(), path.clone())),
                _ => (checksum(path).as_ref() == Some(sum)).then(|| (path.clone(), path.clone())),
            };
            manifest.files.iter().filter_map(place).collect()
        };
        let (here, elsewhere) = (places(self), other.map(places).unwrap_or_default());
        let place = |(path, sum): (&String, &String)| {
            let twin = || elsewhere.get(other?.files.iter().find(|file| file.1 == sum)?.0);
            let place = here.get(path).or_else(twin).ok_or_else(|| {
                let copy =
                    if self.copies.contains_key(path) { ", and so have the folder's `inputs`" } else { "" };
                InputError::new(format!("{path} has changed or gone since the campaign read it{copy}"))
            })?;
            Ok((path.clone(), place.clone()))
        };
        self.files.iter().map(place).collect()
    }

    fn restore(&self, places: &BTreeMap<String, String>) -> Result<Plan> {
        let mut groups = self.groups.clone();
        groups
            .iter_mut()
            .for_each(|entry| each_text(&mut entry.scenario, &mut |path| places.get(path).cloned()));
        let groups = groups.iter().map(|entry| (&entry.scenario, entry.outside));
        Plan::restore(&self.invocation.scenario, self.axes.clone(), groups)
    }

    /// The first way in which another campaign differs from this one, in words. Shards and the places of files may.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let link = |manifest: &Self| match &manifest.invocation.link[..] {
            [] => "built in".to_owned(),
            words => format!("`{}`", shell_line(words)),
        };
        let is_edited = |name: &&String| {
            let sums =
                [self, other].map(|manifest| manifest.files.get(*name).or(manifest.link_files.get(*name)));
            matches!(sums, [Some(old), Some(new)] if old != new)
        };
        let is_recopied =
            |(path, copy): &(&String, &String)| other.copies.get(*path).is_some_and(|new| new != *copy);
        if self.invocation.controller() != other.invocation.controller() {
            return Some(format!("the controller is {}, not {}", link(other), link(self)));
        } else if let Some(name) = self.link_files.keys().chain(self.files.keys()).find(is_edited) {
            return Some(format!("the content of {name} differs"));
        } else if let Some((path, _)) = self.copies.iter().find(is_recopied) {
            return Some(format!("the content of {path}, or of a file that it names, differs"));
        } else if self.axes != other.axes {
            return Some("the controllers, seas or sweeps differ".to_owned());
        }
        let change = |old: &Self, new: &Self| {
            let mut pairs =
                old.groups.iter().zip(&new.groups).map(|(a, b)| (old.comparable(a), new.comparable(b)));
            pairs.find_map(|(old, new)| first_change("", Some(&old), Some(&new)))
        };
        // Different releases write out different defaults, so read both again before believing a change.
        let confirmed = |found| match self.reread(other).zip(other.reread(self)) {
            Some((old, new)) => change(&old, &new),
            None => Some(found),
        };
        let [old, new] = [self, other].map(|manifest| manifest.files.values().collect::<BTreeSet<_>>());
        let other_file = (old != new).then(|| "a file that the device reads differs".to_owned());
        change(self, other).and_then(confirmed).or(other_file)
    }

    /// A group's scenario, with checksums in place of paths.
    fn comparable(&self, entry: &Entry) -> toml::Value {
        let mut table = entry.scenario.clone();
        table.insert("outside".to_owned(), entry.outside.into());
        table.remove("description");
        each_text(&mut table, &mut |text| {
            self.files.get(text).map(|sum| format!("a file with checksum {sum}"))
        });
        table.into()
    }

    /// Itself with this release's defaults written out.
    fn reread(&self, other: &Self) -> Option<Self> {
        let places = self.locate(Some(other)).ok()?;
        let mut original =
            |place: &str| places.iter().find(|entry| entry.1 == place).map(|entry| entry.0.clone());
        let mut copy = self.clone();
        for (entry, variant) in copy.groups.iter_mut().zip(self.restore(&places).ok()?.variants) {
            entry.scenario = variant.scenario.resolved.clone();
            each_text(&mut entry.scenario, &mut original);
        }
        Some(copy)
    }
}

fn first_change(key: &str, old: Option<&toml::Value>, new: Option<&toml::Value>) -> Option<String> {
    let inner = |part: &str, old, new| first_change(&format!("{key}.{part}"), old, new);
    match (old, new) {
        (Some(toml::Value::Table(old)), Some(toml::Value::Table(new))) => {
            old.keys().chain(new.keys()).find_map(|name| inner(name, old.get(name), new.get(name)))
        }
        (Some(toml::Value::Array(old)), Some(toml::Value::Array(new))) => (0..old.len().max(new.len()))
            .find_map(|index| inner(&index.to_string(), old.get(index), new.get(index))),
        _ => (old != new).then(|| {
            let [old, new] =
                [old, new].map(|value| value.map_or("absent".to_owned(), toml::Value::to_string));
            format!("`{}` is {new}, not {old}", &key[1..])
        }),
    }
}

/// Visits every text in a table, and replaces those for which `visit` gives another.
fn each_text(table: &mut toml::Table, visit: &mut dyn FnMut(&str) -> Option<String>) {
    let mut values: Vec<_> = table.iter_mut().map(|entry| entry.1).collect();
    while let Some(value) = values.pop() {
        match value {
            toml::Value::String(text) => visit(text).into_iter().for_each(|new| *text = new),
            toml::Value::Array(items) => values.extend(items),
            toml::Value::Table(table) => each_text(table, visit),
            _ => {}
        }
    }
}

fn link_files(invocation: &Invocation) -> BTreeMap<String, String> {
    invocation.files().filter_map(|(word, file)| Some((word.clone(), checksum(file)?))).collect()
}

fn checksum(path: impl AsRef<Path>) -> Option<String> {
    path.as_ref().is_file().then(|| std::fs::read(path).ok())?.map(|bytes| inputs::checksum(&bytes))
}
