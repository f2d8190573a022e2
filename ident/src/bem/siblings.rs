//! The files that belong with the one that the user named.

use std::path::{Path, PathBuf};

use wavetank_input::{Result, Source, Text};

/// The folder that holds a file or folder.
pub fn parent(path: &Path) -> PathBuf {
    match path.parent() {
        _ if path.file_name().is_none() => path.join(".."),
        Some(folder) if folder != Path::new("") => folder.to_owned(),
        _ => ".".into(),
    }
}

/// What `name` means in a folder, in any letter case and gzipped or not: these files often come from Windows.
pub fn find(folder: &Path, name: &str) -> Option<PathBuf> {
    name.split('/').try_fold(folder.to_owned(), |folder, part| {
        let exact = folder.join(part);
        if exact.exists() {
            return Some(exact);
        }
        let wanted = part.to_lowercase();
        let entries = std::fs::read_dir(folder).ok()?.flatten();
        let alike = entries.filter(|entry| {
            entry.file_name().to_string_lossy().to_lowercase().trim_end_matches(".gz") == wanted
        });
        alike.map(|entry| entry.path()).min()
    })
}

/// The text of a file in a folder, if it is there.
pub fn text(folder: &Path, name: &str) -> Result<Option<Text>> {
    find(folder, name).map(|path| Source::File(path).text()).transpose()
}

/// The text of the file that differs from this one by its extension, if it is there.
pub fn with_extension(path: &Path, extension: &str) -> Result<Option<Text>> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.trim_end_matches(".gz");
    text(&parent(path), &format!("{}.{extension}", name.rsplit_once('.').map_or(name, |(stem, _)| stem)))
}

/// The file in a folder that has this extension, if only one has.
pub fn only_with_extension(folder: &Path, extension: &str) -> Option<PathBuf> {
    let ending = format!(".{extension}");
    let mut found = std::fs::read_dir(folder).ok()?.flatten().filter(|entry| {
        entry.file_name().to_string_lossy().to_lowercase().trim_end_matches(".gz").ends_with(&ending)
    });
    found.next().filter(|_| found.next().is_none()).map(|entry| entry.path())
}
