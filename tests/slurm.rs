//! Submissions to a stand-in for `sbatch`. tests/system has the real one.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Finished, Lab, assert_says};

/// It queues nothing, but notes its arguments.
const SBATCH: &str = r#"#!/bin/sh
printf '%s\n' "$*" >>calls
case "$*" in
*--partition=absent*) echo "invalid partition" >&2; exit 1 ;;
*--quiet* | *--comment=silent*) ;;
*) printf 'Welcome; 3 nodes are down\n42;north\n' ;;
esac
"#;
const OUT: &str = r"a\b %j";

fn submit(lab: &Lab, more: &[&str]) -> Finished {
    lab.write("bin/sbatch", SBATCH);
    std::fs::set_permissions(lab.path("bin/sbatch"), PermissionsExt::from_mode(0o755)).unwrap();
    let arguments = [&["campaign", "in/scenario.toml", "--json", "--out", OUT], more].concat();
    lab.command(&arguments).env("PATH", lab.path("bin")).output().unwrap().into()
}

fn run_jobs(lab: &Lab) {
    for (script, index) in [("shard", "0"), ("shard", "1"), ("merge", "")] {
        let script = lab.path(OUT).join(format!("slurm/{script}.sh"));
        assert!(Command::new("sh").arg(script).env("SLURM_ARRAY_TASK_ID", index).status().unwrap().success());
    }
}

#[test]
fn shards_run_what_was_submitted_whatever_is_edited_while_they_wait() {
    let lab = Lab::with_project();
    lab.line("campaign in/scenario.toml --out whole").succeeded();
    assert_eq!(submit(&lab, &["--slurm", "2", "--sbatch=--quiet"]).succeeded().json()["array_job"], "42");
    assert_says(&lab.read("calls"), &["--dependency=afterany:42 --clusters=north", "--output=/dev/null"]);
    std::fs::remove_dir_all(lab.path("in")).unwrap();
    run_jobs(&lab);
    lab.assert_same_results("whole", OUT);
    assert_says(&lab.read(&format!("{OUT}/slurm/shard-1.log")), &["2 cases"]);
}

#[test]
fn a_submission_counts_only_once_it_is_accepted() {
    let lab = Lab::with_project();
    let refused = ["--slurm", "3", "--force", "--sbatch=--partition=absent"];
    assert_says(&submit(&lab, &refused).refusal(), &["invalid partition"]);
    assert!(!lab.path(OUT).join("manifest.toml").exists());
    submit(&lab, &["--slurm", "2"]).succeeded();
    run_jobs(&lab);
    let files = || {
        ["cases.csv", "manifest.toml", "shards/1/cases.csv"].map(|name| lab.read(&format!("{OUT}/{name}")))
    };
    let before = files();
    submit(&lab, &refused).refusal();
    assert!(files() == before);

    let unnamed = submit(&lab, &["--slurm", "1", "--force", "--sbatch=--comment=silent"]);
    assert_says(&unnamed.refusal(), &["did not print the job's number", "wavetank merge"]);
    assert!(!lab.path(OUT).join("shards/1/cases.csv").exists());
    assert_says(&submit(&lab, &["--slurm", "2"]).refusal(), &["in 1 shards"]);
}
