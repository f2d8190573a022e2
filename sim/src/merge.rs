//! `wavetank merge`.

use std::path::{Path, PathBuf};

use clap::Args;
use wavetank_input::Result;

use super::campaign::conclude;
use wavetank_study::campaign::{Census, Findings, Shards, Store};

#[derive(Args)]
pub struct Options {
    /// The --out folder of each shard [default: every folder in DIR/shards]
    #[arg(value_name = "SHARD")]
    shards: Vec<PathBuf>,
    /// Write the whole campaign's cases, summary and report to this folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace other results in the --out folder
    #[arg(long)]
    force: bool,
    /// Print the summary as one JSON object
    #[arg(long)]
    json: bool,
}

pub fn execute(options: &Options) -> Result<bool> {
    merge(&options.shards, &options.out, options.force, options.json)
}

pub(super) fn merge(folders: &[PathBuf], out: &Path, overwrite: bool, json: bool) -> Result<bool> {
    let shards = Shards::gather(folders, out)?;
    let Shards { plan, manifest, .. } = &shards;
    Store::holds(out, manifest, overwrite)?;
    let mut store = Store::open(out, plan, manifest, false, &mut |_| Ok(()))?;
    let mut census = Census::new(plan);
    shards.rows(&mut |row| {
        census.add(&row);
        store.add(&[row])
    })?;
    conclude(&Findings::new(plan, manifest, census), Some((out, store)), json)
}
