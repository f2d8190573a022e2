//! `manifest.toml`: all that decides a campaign's results, so that rows of two campaigns are never mixed.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use wavetank_input::{InputError, Result, Source};

use super::{Invocation, Plan, Shard, Variant};
use crate::VERSION;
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
    groups: Vec<Entry>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Entry {
    outside: bool,
    /// With every default written out.
    scenario: toml::Table,
}

impl Manifest {
    /// Of a campaign that is about to run.
    pub fn new(plan: &Plan, invocation: Invocation, shard: Shard) -> Self {
        let mut files = BTreeMap::new();
        for Variant { scenario, .. } in &plan.variants {
            let listed = if let Members::Listed(files) = &scenario.family.members { &files[..] } else { &[] };
            let devices = listed.iter().chain([&scenario.device_file, &scenario.plant.device_file]);
            for table in devices.map(|file| &*file.resolved).chain([&scenario.resolved]) {
                table.values().for_each(|value| note_files(value, &mut files));
            }
        }
        let link_files =
            invocation.files().filter_map(|(word, file)| Some((word.clone(), checksum(file)?))).collect();
        let entry = |variant: &Variant| Entry {
            outside: variant.is_outside,
            scenario: variant.scenario.resolved.clone(),
        };
        Self {
            format: FORMAT,
            version: VERSION.to_owned(),
            shard,
            submitted: None,
            invocation,
            axes: plan.axes.clone(),
            files,
            link_files,
            groups: plan.variants.iter().map(entry).collect(),
        }
    }

    /// The one in a campaign's folder.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        if !path.is_file() {
            return Err(InputError::new(format!(
                "{} holds no campaign: it has no {MANIFEST}",
                folder.display()
            )));
        }
        let text = Source::File(path).text()?;
        let damaged = |cause: &str| text.whole().error(format!("this is no manifest of a campaign: {cause}"));
        let table: toml::Table =
            text.content.parse().map_err(|error: toml::de::Error| damaged(error.message()))?;
        if table.get("format").and_then(toml::Value::as_integer).is_some_and(|format| format > FORMAT) {
            return Err(text
                .whole()
                .error("this campaign is of a later format")
                .hint("install a later wavetank"));
        }
        let manifest: Self = table.try_into().map_err(|error: toml::de::Error| damaged(error.message()))?;
        let variants =
            manifest.axes.iter().fold(1_usize, |product, axis| product.saturating_mul(axis.1.len()));
        if variants != manifest.groups.len() || variants == 0 || manifest.shard.index >= manifest.shard.count
        {
            return Err(damaged("its counts disagree"));
        }
        Ok(manifest)
    }

    /// A warning for whoever adds to this campaign with another version of wavetank.
    pub fn version_warning(&self) -> Option<String> {
        (self.version != VERSION).then(|| {
            format!(
                "this campaign was begun by wavetank {}; its rows are kept, and {VERSION} runs the rest",
                self.version
            )
        })
    }

    /// As a file.
    pub fn text(&self) -> String {
        let body = toml::to_string(self).expect("a manifest is made of TOML's own types");
        format!(
            "# What this folder's results are of. wavetank reads it to resume and to merge; do not edit it.\n{body}"
        )
    }

    /// The plan that it was made from, unless a file of it has changed since.
    pub fn plan(&self) -> Result<Plan> {
        if let Some((path, _)) = self.files.iter().find(|(path, sum)| checksum(path).as_ref() != Some(sum)) {
            return Err(InputError::new(format!("{path} has changed or gone since the campaign read it")));
        }
        let groups = self.groups.iter().map(|entry| (&entry.scenario, entry.outside));
        Plan::restore(&self.invocation.scenario, self.axes.clone(), groups)
    }

    /// The first way in which another campaign differs from this one, in words. Shards and the places of files may.
    pub fn difference(&self, other: &Self) -> Option<String> {
        let (own, others) = (&self.invocation.link, &other.invocation.link);
        let link = |words: &[String]| {
            if words.is_empty() { "built in".to_owned() } else { format!("`{}`", shell_line(words)) }
        };
        let rebuilt = self
            .link_files
            .iter()
            .find(|(name, sum)| other.link_files.get(*name).is_some_and(|own| own != *sum));
        if self.invocation.controller() != other.invocation.controller() {
            return Some(format!("the controller is {}, not {}", link(others), link(own)));
        } else if let Some((name, _)) = rebuilt {
            return Some(format!("the content of {name} differs"));
        } else if self.axes != other.axes {
            return Some("the controllers, seas or sweeps differ".to_owned());
        }
        let edited =
            self.files.iter().find(|(path, sum)| other.files.get(*path).is_some_and(|own| own != *sum));
        if let Some((path, _)) = edited {
            return Some(format!("the content of {path} differs"));
        }
        self.groups
            .iter()
            .zip(&other.groups)
            .find_map(|(own, others)| {
                let [own, others] = [own, others].map(|entry| {
                    let mut table = entry.scenario.clone();
                    table.insert("outside".to_owned(), entry.outside.into());
                    table.remove("description");
                    toml::Value::Table(table)
                });
                self.first_change(other, "", Some(&own), Some(&others))
            })
            .or_else(|| {
                let [own, others] =
                    [self, other].map(|own| own.files.values().collect::<std::collections::BTreeSet<_>>());
                (own != others).then(|| "a file that the device reads differs".to_owned())
            })
    }

    fn first_change(
        &self,
        other: &Self,
        key: &str,
        old: Option<&toml::Value>,
        new: Option<&toml::Value>,
    ) -> Option<String> {
        let inner = |part: &str, old, new| self.first_change(other, &format!("{key}.{part}"), old, new);
        match (old, new) {
            (Some(toml::Value::Table(old)), Some(toml::Value::Table(new))) => {
                old.keys().chain(new.keys()).find_map(|name| inner(name, old.get(name), new.get(name)))
            }
            (Some(toml::Value::Array(old)), Some(toml::Value::Array(new))) => (0..old.len().max(new.len()))
                .find_map(|index| inner(&index.to_string(), old.get(index), new.get(index))),
            (Some(toml::Value::String(old)), Some(toml::Value::String(new)))
                if self.files.get(old).is_some_and(|sum| other.files.get(new) == Some(sum)) =>
            {
                None
            }
            _ if old == new => None,
            _ => {
                let shown =
                    |value: Option<&toml::Value>| value.map_or("absent".to_owned(), toml::Value::to_string);
                Some(format!("`{}` is {}, not {}", &key[1..], shown(new), shown(old)))
            }
        }
    }
}

/// A resolved document names each file that it read by its absolute path.
fn note_files(value: &toml::Value, files: &mut BTreeMap<String, String>) {
    match value {
        toml::Value::String(path) if Path::new(path).is_absolute() && !files.contains_key(path) => {
            files.extend(checksum(path).map(|sum| (path.clone(), sum)));
        }
        toml::Value::Array(items) => items.iter().for_each(|item| note_files(item, files)),
        toml::Value::Table(table) => table.values().for_each(|item| note_files(item, files)),
        _ => {}
    }
}

/// FNV-1a of a plain file's bytes. It guards against slips, not forgery.
fn checksum(path: impl AsRef<Path>) -> Option<String> {
    let bytes = path.as_ref().is_file().then(|| std::fs::read(path).ok())??;
    let mix = |sum: u64, &byte: &u8| (sum ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    Some(format!("{:016x}", bytes.iter().fold(0xcbf2_9ce4_8422_2325, mix)))
}
