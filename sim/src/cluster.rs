//! `wavetank campaign --slurm`.

use std::path::Path;

use clap::Args;
use serde_json::json;
use wavetank_input::{InputError, Result};

use super::merge::merge;
use super::{print, tell};
use wavetank_study::campaign::{Jobs, Manifest, Plan, SHARDS, Store};
use wavetank_study::output::folder::cannot_write;

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
pub struct ClusterArguments {
    /// Submit the campaign to Slurm as an array of N shards, and a job that merges them
    #[arg(long, value_name = "N", requires = "out", conflicts_with = "shard", value_parser = clap::value_parser!(u32).range(1..))]
    pub slurm: Option<u32>,
    /// An option for sbatch, such as --sbatch=--time=30; may be repeated
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Wait for the jobs, and show their results
    #[arg(long, requires = "slurm")]
    wait: bool,
}

/// A campaign that is ready to be submitted.
pub struct Submission<'a> {
    pub plan: &'a Plan,
    pub manifest: Manifest,
    pub out: &'a Path,
    pub resume: bool,
    pub overwrite: bool,
    pub shards: u32,
    pub threads: Option<u16>,
    pub json: bool,
}

impl ClusterArguments {
    pub fn submit(&self, submission: Submission) -> Result<bool> {
        let Submission { plan, mut manifest, out, resume, overwrite, shards, threads, json } = submission;
        if u64::from(shards) > plan.cases() {
            return Err(InputError::new(format!(
                "--slurm {shards} is more shards than the {} cases",
                plan.cases()
            )));
        }
        let earlier = if resume { Manifest::read(out)?.submitted } else { None };
        if let Some(earlier) = earlier.filter(|&earlier| earlier != shards) {
            return Err(InputError::new(format!(
                "{} holds this campaign in {earlier} shards",
                out.display()
            ))
            .hint(format!("resume it with --slurm {earlier}, or add --force to start afresh")));
        }
        Jobs::check()?;
        manifest.submitted = Some(shards);
        let store = Store::open(out, plan, &manifest, resume, &mut |_| Ok(()))?;
        if overwrite {
            store.clear_shards()?;
        }
        store.record(&manifest)?;
        drop(store);
        std::fs::create_dir_all(out.join(SHARDS)).map_err(|error| cannot_write(out, &error))?;

        let jobs = Jobs { invocation: &manifest.invocation, out, shards, threads, options: &self.sbatch };
        let array = jobs.submit_shards()?;
        tell(&format!("submitted {} cases in {shards} shards as job array {array}", plan.cases()));
        let merging = jobs.submit_merge(&array, self.wait).map_err(|error| {
            error.hint(format!("when job {array} has ended, run `wavetank merge --out {}`", out.display()))
        })?;
        if self.wait {
            return merge(&[], out, false, json);
        }
        print(&match json {
            true => format!(
                "{}\n",
                json!({"planned": plan.cases(), "shards": shards, "array_job": array, "merge_job": merging})
            ),
            false => format!("Job {merging} will merge them into {}\n", out.display()),
        })?;
        Ok(true)
    }
}
