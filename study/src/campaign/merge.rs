//! Joining the shards of a campaign.

use std::path::{Path, PathBuf};

use wavetank_input::{InputError, Result};

use super::manifest::MANIFEST;
use super::store::{CASES, SHARDS, read_rows};
use super::{Manifest, Plan, Row, Shard};
use crate::messages::warn;

/// No more faults than this are named one by one.
const MOST_NAMED: usize = 20;

/// Folders that together hold every case of one campaign, once.
pub struct Shards {
    /// Of the whole campaign.
    pub manifest: Manifest,
    /// The same.
    pub plan: Plan,
    /// In order.
    folders: Vec<PathBuf>,
}

impl Shards {
    /// Checks `folders`, or without any those inside `out`. They must be of the campaign that `out`
    /// records, or else of the one that most of them are of. The error names every shard that is missing or wrong.
    pub fn gather(folders: &[PathBuf], out: &Path) -> Result<Self> {
        let inside =
            std::fs::read_dir(out.join(SHARDS)).into_iter().flatten().flatten().map(|entry| entry.path());
        // A campaign that was submitted anew in fewer shards leaves folders without results.
        let is_shard = |path: &PathBuf| [MANIFEST, CASES].iter().any(|name| path.join(name).exists());
        let mut folders =
            if folders.is_empty() { inside.filter(is_shard).collect() } else { folders.to_vec() };
        folders.sort();
        let is_out =
            |folder: &&PathBuf| folder.canonicalize().is_ok_and(|at| Some(at) == out.canonicalize().ok());
        if let Some(folder) = folders.iter().find(is_out).map(|folder| folder.display()) {
            return Err(InputError::new(format!("{folder} is a shard, so it cannot be --out too")));
        }
        let mut faults = Vec::new();
        let mut found = Vec::new();
        for folder in folders {
            match Manifest::read(&folder) {
                Ok(manifest) => found.push((folder, manifest)),
                Err(_) => {
                    faults.push(format!("{} is no shard: it has no readable {MANIFEST}", folder.display()))
                }
            }
        }
        let recorded =
            Manifest::read(out).ok().filter(|whole| whole.submitted.is_some() || out.join(SHARDS).is_dir());
        let Some(mut manifest) = recorded.or_else(|| {
            commonest(found.iter().map(|found| &found.1), |a, b| a.difference(b).is_none()).cloned()
        }) else {
            let none = format!("no shard is named, and {} holds none", out.join(SHARDS).display());
            return Err(refusal(if faults.is_empty() { vec![none] } else { faults }));
        };
        let plan = manifest.plan()?;
        found.retain(|(folder, shard)| {
            let foreign = |how| format!("{} is foreign, from another campaign: {how}", folder.display());
            manifest.difference(shard).map(|how| faults.push(foreign(how))).is_none()
        });
        let count = commonest(found.iter().map(|found| found.1.shard.count), |a, b| a == b);
        let count = count.or(manifest.submitted).unwrap_or(1);

        let mut places = std::collections::BTreeMap::<u32, PathBuf>::new();
        for (folder, part) in found {
            let (Shard { index, count: of }, name) = (part.shard, folder.display());
            let (mut left, all) = (part.shard.cases(&plan), part.shard.cases(&plan).count());
            if of != count {
                faults
                    .push(format!("{name} is foreign: it is one of {of} shards, and the others of {count}"));
                continue;
            } else if let Some(first) = places.get(&index) {
                faults.push(format!("shard {index}/{count} is there twice: {} and {name}", first.display()));
                continue;
            }
            if !read_rows(&folder, &plan, &mut left, &mut |_| Ok(()))?.1 {
                warn(&[format!("{name} is of an earlier release, so its rows have NaN in the new columns")]);
            }
            if !left.is_empty() {
                let done = all - left.count();
                faults.push(format!(
                    "shard {index}/{count} in {name} is unfinished: it has {done} of {all} cases"
                ));
            }
            places.insert(index, folder);
        }
        let missing = (0..count).filter(|index| !places.contains_key(index)).take(100_000);
        faults.extend(missing.map(|index| format!("shard {index}/{count} is missing")));
        if !faults.is_empty() {
            return Err(refusal(faults));
        }
        manifest.shard = Shard::WHOLE;
        Ok(Self { manifest, plan, folders: places.into_values().collect() })
    }

    /// Gives `keep` every row, in order.
    pub fn rows(&self, keep: &mut dyn FnMut(Row) -> Result<()>) -> Result<()> {
        let mut left = 0..self.plan.cases();
        self.folders.iter().try_for_each(|folder| read_rows(folder, &self.plan, &mut left, keep).map(drop))
    }
}

/// The item that most are the same as, and of those the first.
fn commonest<T: Copy>(items: impl Iterator<Item = T>, same: impl Fn(T, T) -> bool) -> Option<T> {
    let mut kinds: Vec<(T, usize)> = Vec::new();
    for item in items {
        match kinds.iter_mut().find(|kind| same(kind.0, item)) {
            Some(kind) => kind.1 += 1,
            None => kinds.push((item, 1)),
        }
    }
    kinds.into_iter().rev().max_by_key(|kind| kind.1).map(|kind| kind.0)
}

fn refusal(mut faults: Vec<String>) -> InputError {
    if faults.len() > MOST_NAMED {
        let rest = faults.drain(MOST_NAMED..).count();
        faults.push(format!("and {rest} more"));
    }
    InputError::new(format!("cannot merge: {}", faults.join("; ")))
        .hint("run a missing or unfinished shard again and it resumes; leave a foreign one out")
}
