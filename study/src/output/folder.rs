//! The folder that `--out` names, whose earlier results are never overwritten unasked.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use wavetank_input::{InputError, Result};

/// The trace.
pub const TRACE: &str = "trace.csv";
/// The trace for MATLAB.
pub const TRACE_MAT: &str = "trace.mat";
/// The commands of an outside controller.
pub const COMMANDS: &str = "commands.csv";
/// The outcome and the metrics.
pub const SUMMARY: &str = "summary.json";
/// The scenario with every default written out.
pub const SCENARIO: &str = "scenario.toml";
/// The true plant of a case, which its scenario names.
pub const PLANT: &str = "plant.toml";
/// The report.
pub const REPORT: &str = "report.html";

/// How a scenario starts if it is a result.
pub const AS_RUN: &str = "# As run by wavetank";

const RESULTS: [&str; 6] = [TRACE, TRACE_MAT, COMMANDS, SUMMARY, SCENARIO, REPORT];

/// A folder that results may be written to.
#[derive(Debug)]
pub struct Folder(PathBuf);

impl Folder {
    /// Checks that `path` may take results, and changes nothing yet.
    pub fn reserve(path: &Path, overwrite: bool) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            return Err(InputError::new(format!("--out {} is a file, not a folder", path.display())));
        }
        match RESULTS.iter().find(|name| !overwrite && is_result(&path.join(name))) {
            Some(name) => Err(InputError::new(format!("{} already holds a {name}", path.display()))
                .hint("choose another --out, or add --force to replace what is there")),
            None => Ok(Self(path.to_owned())),
        }
    }

    /// The same, for results that will include a scenario.
    pub fn reserve_with_scenario(path: &Path, overwrite: bool) -> Result<Self> {
        let scenario = path.join(SCENARIO);
        if scenario.exists() && !is_result(&scenario) {
            let cause = format!("{} is not a result of wavetank's, so it stays", scenario.display());
            return Err(InputError::new(cause).hint("choose another --out, or rename that file"));
        }
        Self::reserve(path, overwrite)
    }

    /// Makes the folder, and clears earlier results so that none is mistaken for this run's.
    pub fn prepare(&self) -> Result<()> {
        std::fs::create_dir_all(&self.0).map_err(|error| cannot_write(&self.0, &error))?;
        for path in RESULTS.map(|name| self.path(name)).iter().filter(|path| is_result(path)) {
            std::fs::remove_file(path).map_err(|error| cannot_write(path, &error))?;
        }
        Ok(())
    }

    /// The path of a file in it.
    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// The line that tells the user where the report is.
    pub fn report_line(&self) -> String {
        format!("Report: {}\n", self.path(REPORT).display())
    }

    /// Starts a new file.
    pub fn create(&self, name: &str) -> Result<File> {
        File::create_new(self.path(name)).map_err(|error| cannot_write(&self.path(name), &error))
    }

    /// Writes a new file whole.
    pub fn write(&self, name: &str, content: &str) -> Result<()> {
        write_file(&self.path(name), content.as_bytes(), false)
    }
}

/// Whether an earlier result is there. Users call their own files `scenario.toml` too, and a full disk leaves an empty one.
fn is_result(path: &Path) -> bool {
    let is_as_run = |bytes: Vec<u8>| bytes.is_empty() || bytes.starts_with(AS_RUN.as_bytes());
    if path.ends_with(SCENARIO) { std::fs::read(path).is_ok_and(is_as_run) } else { path.exists() }
}

/// Writes a file, which must be new unless `overwrite` is set, and makes its folder.
pub fn write_file(path: &Path, content: &[u8], overwrite: bool) -> Result<()> {
    let folder = path.parent().unwrap_or(Path::new(""));
    std::fs::create_dir_all(folder).map_err(|error| cannot_write(folder, &error))?;
    let file = if overwrite { File::create(path) } else { File::create_new(path) };
    file.and_then(|mut file| file.write_all(content)).map_err(|error| match error.kind() {
        std::io::ErrorKind::AlreadyExists => already_exists(path),
        _ => cannot_write(path, &error),
    })
}

/// Checks, before any long work, that [`write_file`] will have a place for `path`.
pub fn check_free(path: &Path, overwrite: bool) -> Result<()> {
    if path.is_dir() {
        return Err(InputError::new(format!("{} is a folder, not a file", path.display())));
    }
    if path.exists() && !overwrite { Err(already_exists(path)) } else { Ok(()) }
}

/// The refusal to replace a file.
pub fn already_exists(path: &Path) -> InputError {
    InputError::new(format!("{} already exists", path.display()))
        .hint("choose another name, or add --force to replace it")
}

/// The error for a file that could not be written.
pub fn cannot_write(path: &Path, error: &std::io::Error) -> InputError {
    InputError::new(format!("cannot write {}: {error}", path.display()))
}
