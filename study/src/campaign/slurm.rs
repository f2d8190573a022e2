//! A campaign as a Slurm job array of shards, and a job that merges them when it ends.

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use wavetank_input::format::shell_line;
use wavetank_input::{InputError, Result};

use super::Manifest;
use super::manifest::MANIFEST;
use super::store::SHARDS;
use crate::output::folder::{check_free_beside, replace_file, write_file};
use crate::output::inputs::checksum;

/// Where a campaign's folder keeps its job scripts and their logs.
pub const JOBS: &str = "slurm";

/// The jobs of one campaign.
pub struct Jobs<'a> {
    /// The words that give an outside controller.
    pub link: &'a [String],
    /// The campaign's folder, which the nodes must share.
    pub out: &'a Path,
    /// How many there are.
    pub shards: u32,
    /// Of each shard, if not as many as Slurm gives it cores.
    pub threads: Option<u16>,
    /// The user's own options to `sbatch`.
    pub options: &'a [String],
}

/// A job that Slurm has accepted.
#[derive(Debug, PartialEq)]
pub struct Job {
    /// Its number, which is unique only on its cluster.
    pub number: String,
    cluster: Option<String>,
}

impl Jobs<'_> {
    /// Refuses a machine that has no Slurm.
    pub fn check() -> Result<()> {
        output(Command::new("sbatch").arg("--version")).map(drop)
    }

    /// Stores the campaign for the shards to run, which may start long after the user's files have changed.
    /// Each version has its own folder, since the shards of an earlier one may still be queued.
    pub fn freeze(&self, manifest: &Manifest) -> Result<PathBuf> {
        let text = manifest.text();
        let folder = self.out.join(JOBS).join(format!("campaign-{}", checksum(text.as_bytes())));
        manifest.inputs().write(&folder)?;
        if !std::fs::read(folder.join(MANIFEST)).is_ok_and(|old| old == text.as_bytes()) {
            replace_file(&folder.join(MANIFEST), text.as_bytes())?;
        }
        Ok(folder)
    }

    /// Submits the shards of the `frozen` campaign. `None` if `sbatch` accepted them, but did not say as what.
    pub fn submit_shards(&self, frozen: &Path) -> Result<Option<Job>> {
        let (count, shards) = (self.shards, shell_line(&[absolute(&self.out.join(SHARDS))?]));
        let arguments = format!(
            r#"campaign {} --threads "${{SLURM_CPUS_PER_TASK:-1}}" --shard "$SLURM_ARRAY_TASK_ID/{count}" --out {shards}/"$SLURM_ARRAY_TASK_ID" {}"#,
            shell_line(&[absolute(frozen)?]),
            shell_line(self.link),
        );
        let mut options = vec![format!("--array=0-{}", count - 1)];
        options.extend(self.threads.map(|threads| format!("--cpus-per-task={threads}")));
        self.sbatch("shard", "shard-%a.log", arguments.trim_end(), &options)
    }

    /// Submits the merge, which runs however the array ends so that it can name what is missing.
    /// Returns its job number, if `sbatch` says it; with `wait`, only once it has ended.
    pub fn submit_merge(&self, array: &Job, wait: bool) -> Result<String> {
        let mut options = vec![format!("--dependency=afterany:{}", array.number)];
        // Given several clusters, Slurm might choose another one, where that number means another job.
        options.extend(array.cluster.iter().map(|cluster| format!("--clusters={cluster}")));
        options.extend(wait.then(|| "--wait".to_owned()));
        let arguments = shell_line(&["merge", "--out", &absolute(self.out)?]);
        Ok(self.sbatch("merge", "merge.log", &arguments, &options)?.map(|job| job.number).unwrap_or_default())
    }

    /// Writes a script that runs this very program from this folder, and submits it.
    fn sbatch(&self, name: &str, log: &str, arguments: &str, options: &[String]) -> Result<Option<Job>> {
        let folder = absolute(&self.out.join(JOBS))?;
        let program = std::env::current_exe()
            .map_err(|error| InputError::new(format!("cannot find wavetank itself: {error}")))?;
        let [here, program] =
            [absolute(Path::new("."))?, absolute(&program)?].map(|path| shell_line(&[path]));
        // Slurm drops a backslash from a log's path and then expands no pattern, so there the script opens its log.
        let (output, redirect) = if cfg!(unix) && folder.contains('\\') {
            let log = log.replace("%a", "$SLURM_ARRAY_TASK_ID");
            ("/dev/null".to_owned(), format!(" >{}/\"{log}\" 2>&1", shell_line(&[&folder])))
        } else {
            (format!("{}/{log}", folder.replace('%', "%%")), String::new())
        };
        let script = Path::new(&folder).join(format!("{name}.sh"));
        let is_ours = |path: &Path| {
            std::fs::read_to_string(path).is_ok_and(|old| old.is_empty() || old.contains(" || exit 2\nexec "))
        };
        check_free_beside(&script, true, is_ours)?;
        let text = format!("#!/bin/sh\ncd {here} || exit 2\nexec {program} {arguments}{redirect}\n");
        write_file(&script, text.as_bytes(), true)?;

        let mut command = Command::new("sbatch");
        command.args(["--parsable", &format!("--job-name=wavetank-{name}"), &format!("--output={output}")]);
        // It would keep the job's number from us. Slurm takes any unique start of a long option.
        let is_quiet =
            |option: &&String| *option == "-Q" || option.len() > 3 && "--quiet".starts_with(*option);
        command.args(self.options.iter().filter(|option| !is_quiet(option))).args(options).arg(script);
        let answer = self::output(&mut command)?;
        // If it waited, its status is the job's, and no refusal.
        match Job::parse(&String::from_utf8_lossy(&answer.stdout)) {
            None if !answer.status.success() => {
                let cause = String::from_utf8_lossy(&answer.stderr);
                Err(InputError::new(format!("sbatch refused the job: {}", cause.trim())))
            }
            job => Ok(job),
        }
    }
}

impl Job {
    /// From the last line that names a job: a site's wrapper may print others, or drop `--parsable`.
    fn parse(printed: &str) -> Option<Self> {
        printed.lines().rev().find_map(|line| {
            let line = line.trim().trim_start_matches("Submitted batch job ").replace(" on cluster ", ";");
            let (number, cluster) =
                line.split_once(';').map_or((&*line, None), |(job, name)| (job, Some(name)));
            let job = Self { number: number.to_owned(), cluster: cluster.map(str::to_owned) };
            number.parse::<u64>().is_ok().then_some(job)
        })
    }
}

fn absolute(path: &Path) -> Result<String> {
    let whole = std::path::absolute(path).ok().and_then(|path| path.into_os_string().into_string().ok());
    whole.ok_or_else(|| InputError::new(format!("{} cannot be written into a job script", path.display())))
}

fn output(command: &mut Command) -> Result<Output> {
    command.stdin(Stdio::null()).output().map_err(|error| {
        InputError::new(format!("cannot run sbatch: {error}"))
            .hint("run this on a cluster's login node; without Slurm, use --shard and `wavetank merge`")
    })
}
