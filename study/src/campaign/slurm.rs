//! A campaign as a Slurm job array of shards, and a job that merges them when it ends.

use std::path::Path;
use std::process::{Command, Stdio};

use wavetank_input::{InputError, Result};

use super::Invocation;
use super::store::SHARDS;
use crate::output::folder::write_file;
use wavetank_input::format::shell_line;

/// Where a campaign's folder keeps its job scripts and their logs.
pub const JOBS: &str = "slurm";

/// The jobs of one campaign.
pub struct Jobs<'a> {
    /// What each shard runs.
    pub invocation: &'a Invocation,
    /// The campaign's folder, which the nodes must share.
    pub out: &'a Path,
    /// How many there are.
    pub shards: u32,
    /// Of each shard, if not as many as Slurm gives it cores.
    pub threads: Option<u16>,
    /// The user's own options to `sbatch`.
    pub options: &'a [String],
}

impl Jobs<'_> {
    /// Refuses a machine that has no Slurm.
    pub fn check() -> Result<()> {
        run(Command::new("sbatch").arg("--version")).map(drop)
    }

    /// Submits the shards, and returns the array's job number.
    pub fn submit_shards(&self) -> Result<String> {
        let shard = format!(
            r#"--threads "${{SLURM_CPUS_PER_TASK:-1}}" --shard "$SLURM_ARRAY_TASK_ID/{}" --out {}/"$SLURM_ARRAY_TASK_ID""#,
            self.shards,
            shell_line(&[absolute(&self.out.join(SHARDS))?]),
        );
        let (before, link) = (self.invocation.words("campaign", &[]), &self.invocation.link);
        let mut options = vec![format!("--array=0-{}", self.shards - 1)];
        options.extend(self.threads.map(|threads| format!("--cpus-per-task={threads}")));
        let arguments = format!("{} {shard} {}", shell_line(&before), shell_line(link));
        run(&mut self.sbatch("shard", "shard-%a.log", arguments.trim_end(), &options)?)
    }

    /// Submits the merge, which runs however the array ends so that it can name what is missing.
    /// Returns its job number; with `wait`, only once it has ended.
    pub fn submit_merge(&self, array: &str, wait: bool) -> Result<String> {
        let mut options = vec![format!("--dependency=afterany:{array}")];
        options.extend(wait.then(|| "--wait".to_owned()));
        let arguments = shell_line(&["merge", "--out", &absolute(self.out)?]);
        run(&mut self.sbatch("merge", "merge.log", &arguments, &options)?)
    }

    /// Writes a script that runs this very program from this folder, and gives the command that submits it.
    fn sbatch(&self, name: &str, log: &str, arguments: &str, options: &[String]) -> Result<Command> {
        let folder = self.out.join(JOBS);
        let program = std::env::current_exe()
            .map_err(|error| InputError::new(format!("cannot find wavetank itself: {error}")))?;
        let [here, program] =
            [absolute(Path::new("."))?, absolute(&program)?].map(|path| shell_line(&[path]));
        let script = folder.join(format!("{name}.sh"));
        write_file(
            &script,
            format!("#!/bin/sh\ncd {here} || exit 2\nexec {program} {arguments}\n").as_bytes(),
            true,
        )?;
        let mut command = Command::new("sbatch");
        command.args(["--parsable", &format!("--job-name=wavetank-{name}")]);
        command.arg(format!("--output={}/{log}", absolute(&folder)?.replace('%', "%%")));
        command.args(self.options).args(options).arg(absolute(&script)?);
        Ok(command)
    }
}

fn absolute(path: &Path) -> Result<String> {
    let whole = std::path::absolute(path).ok().and_then(|path| path.into_os_string().into_string().ok());
    whole.ok_or_else(|| InputError::new(format!("{} cannot be written into a job script", path.display())))
}

/// What `sbatch` printed, up to the cluster's name. If it waited, its status is the job's, and no refusal.
fn run(command: &mut Command) -> Result<String> {
    let output = command.stdin(Stdio::null()).output().map_err(|error| {
        InputError::new(format!("cannot run sbatch: {error}"))
            .hint("run this on a cluster's login node; without Slurm, use --shard and `wavetank merge`")
    })?;
    let printed = String::from_utf8_lossy(&output.stdout);
    match printed.split([';', '\n']).next().filter(|job| !job.is_empty()) {
        Some(job) => Ok(job.to_owned()),
        None => Err(InputError::new(format!(
            "sbatch refused the job: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        ))),
    }
}
