//! The data files of `scenarios/`, embedded so that the binaries need no files.

use include_dir::{Dir, include_dir};

static DEVICES: Dir = include_dir!("$CARGO_MANIFEST_DIR/$BUILT_IN/devices");
static RUNS: Dir = include_dir!("$CARGO_MANIFEST_DIR/$BUILT_IN/runs");
static SCHEMA: Dir = include_dir!("$CARGO_MANIFEST_DIR/$BUILT_IN/schema");
static SUITES: Dir = include_dir!("$CARGO_MANIFEST_DIR/$BUILT_IN/suites");

/// The embedded file at a path such as `devices/wavestar/device.toml`.
pub fn file(path: &str) -> Option<&'static [u8]> {
    let (folder, rest) = match path.split_once('/')? {
        ("devices", rest) => (&DEVICES, rest),
        ("runs", rest) => (&RUNS, rest),
        ("schema", rest) => (&SCHEMA, rest),
        ("suites", rest) => (&SUITES, rest),
        _ => return None,
    };
    Some(folder.get_file(rest)?.contents())
}

/// Each built-in device's name and the path of its file, in order of name.
pub fn devices() -> Vec<(String, String)> {
    let names = DEVICES.dirs().filter_map(|folder| folder.path().to_str());
    sorted(names.map(|name| (name.to_owned(), format!("devices/{name}/device.toml"))))
}

/// Each built-in scenario's name and the path of its file, in order of name.
pub fn scenarios() -> Vec<(String, String)> {
    files_in(&RUNS, "runs")
}

/// The same for suites.
pub fn suites() -> Vec<(String, String)> {
    files_in(&SUITES, "suites")
}

fn files_in(folder: &Dir, path: &str) -> Vec<(String, String)> {
    let names = folder.files().filter_map(|file| file.path().to_str()?.strip_suffix(".toml"));
    sorted(names.map(|name| (name.to_owned(), format!("{path}/{name}.toml"))))
}

fn sorted(entries: impl Iterator<Item = (String, String)>) -> Vec<(String, String)> {
    let mut entries: Vec<_> = entries.collect();
    entries.sort();
    entries
}
