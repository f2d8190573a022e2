//! An FMU's zip archive, which may write nothing outside the folder that it is unpacked into.

use std::env::consts::{ARCH, DLL_SUFFIX, OS};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use zip::ZipArchive;

use super::model::Model;
use super::xml::Version;

const DESCRIPTION: &str = "modelDescription.xml";
const MAX_ENTRIES: usize = 50_000;
const MAX_BYTES: u64 = 1 << 30;
const MAX_DESCRIPTION_BYTES: u64 = 64 << 20;

pub struct Archive {
    zip: ZipArchive<File>,
    /// Each entry's name with `/` between its parts, and its stated size.
    entries: Vec<(String, u64)>,
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("it is not a zip archive, or is damaged ({cause})")
}

/// The name with `/` between its parts, unless it leads out of the folder on any system.
fn enclosed(name: &str) -> Option<String> {
    let parts: Vec<&str> = name.split(['/', '\\']).filter(|part| *part != ".").collect();
    let escapes = name.starts_with(['/', '\\'])
        || name.contains([':', '\0'])
        || parts.iter().any(|part| part.trim_end() == "..");
    (!escapes).then(|| parts.join("/"))
}

impl Archive {
    /// Opens the archive and checks every entry, whether or not it will be needed.
    pub fn open(path: &Path) -> Result<Self, String> {
        let mut zip =
            ZipArchive::new(File::open(path).map_err(|cause| cause.to_string())?).map_err(damaged)?;
        if zip.len() > MAX_ENTRIES {
            return Err(format!("it holds {} files, over the limit of {MAX_ENTRIES}", zip.len()));
        }
        let mut entries = Vec::new();
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index).map_err(damaged)?;
            let raw = String::from_utf8_lossy(entry.name_raw());
            let name =
                enclosed(&raw).ok_or_else(|| format!("its entry {raw:?} would unpack outside its folder"))?;
            if entry.is_symlink() {
                return Err(format!(
                    "its entry {raw:?} is a symbolic link, which could lead outside its folder"
                ));
            }
            entries.push((name, entry.size()));
        }
        let total = entries.iter().fold(0_u64, |total, entry| total.saturating_add(entry.1));
        if total > MAX_BYTES {
            return Err(format!(
                "it would unpack to {} MiB, over the limit of {}",
                total >> 20,
                MAX_BYTES >> 20
            ));
        }
        Ok(Self { zip, entries })
    }

    /// Copies an entry, and no more of it than the size that was checked.
    fn copy(&mut self, index: usize, to: &mut dyn std::io::Write) -> Result<(), String> {
        let (name, size) = &self.entries[index];
        let entry = self.zip.by_index(index).map_err(damaged)?;
        match std::io::copy(&mut entry.take(size + 1), to) {
            Ok(copied) if copied == *size => Ok(()),
            Ok(_) => Err(format!("its entry {name:?} is not of the size that it states")),
            Err(cause) => Err(format!("its entry {name:?} cannot be unpacked: {cause}")),
        }
    }

    pub fn description(&mut self) -> Result<String, String> {
        let index = self
            .entries
            .iter()
            .position(|entry| entry.0 == DESCRIPTION)
            .ok_or(format!("it has no {DESCRIPTION} at its top"))?;
        if self.entries[index].1 > MAX_DESCRIPTION_BYTES {
            return Err(format!(
                "its {DESCRIPTION} is over the limit of {} MiB",
                MAX_DESCRIPTION_BYTES >> 20
            ));
        }
        let mut bytes = Vec::new();
        self.copy(index, &mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Unpacks the resources and this system's binaries into a new folder, and gives the library's path in it.
    pub fn unpack(&mut self, model: &Model) -> Result<(TempDir, PathBuf), String> {
        let system = if OS == "macos" { "darwin" } else { OS };
        let platform = match model.version {
            Version::Two => format!("{}{}", if OS == "windows" { "win" } else { system }, usize::BITS),
            Version::Three => format!("{ARCH}-{system}"),
        };
        let binaries = format!("binaries/{platform}/");
        let library = format!("{binaries}{}{DLL_SUFFIX}", model.identifier);
        if self.entries.iter().all(|entry| entry.0 != library) {
            let built =
                self.entries.iter().filter_map(|entry| entry.0.strip_prefix("binaries/")?.split_once('/'));
            let mut built: Vec<&str> = built.map(|(platform, _)| platform).collect();
            built.dedup();
            let others = if built.is_empty() {
                "it has no binaries".to_owned()
            } else {
                format!("it has binaries for {}", built.join(", "))
            };
            return Err(format!(
                "there is no {library} in it; {others}. Export it on this system, or compile its sources with `fmpy compile`"
            ));
        }
        let unwritable = |cause: std::io::Error| format!("it cannot be unpacked: {cause}");
        let folder = tempfile::Builder::new().prefix("wavetank-fmu-").tempdir().map_err(unwritable)?;
        std::fs::create_dir(folder.path().join("resources")).map_err(unwritable)?;
        for index in 0..self.entries.len() {
            let name = &self.entries[index].0;
            if (name.starts_with(&binaries) || name.starts_with("resources/")) && !name.ends_with('/') {
                let path = folder.path().join(name);
                std::fs::create_dir_all(path.parent().unwrap_or(folder.path())).map_err(unwritable)?;
                self.copy(index, &mut File::create(path).map_err(unwritable)?)?;
            }
        }
        let library = folder.path().join(library);
        Ok((folder, library))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_leave_the_folder_on_any_system_are_refused() {
        for name in [
            "../a",
            "resources/../../a",
            "resources\\..\\..\\a",
            "/a",
            "\\\\host\\a",
            "C:a",
            "resources/.. /a",
        ] {
            assert_eq!(enclosed(name), None, "{name}");
        }
        assert_eq!(enclosed("./binaries\\linux64\\a..so").unwrap(), "binaries/linux64/a..so");
    }
}
