//! `wavetank list` and `wavetank new`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;
use wavetank_input::format::table;
use wavetank_input::{InputError, Result, Source};
use wavetank_scenarios::catalogue::Catalogue;

use super::Reply;
use crate::messages::tell;
use crate::output::folder::{check_free, check_free_beside, write_file};
use crate::output::provenance::starts_like;

#[derive(Args)]
pub struct NewOptions {
    /// The built-in to start from (see `wavetank list`)
    name: String,
    /// The file to write; without it, the text is printed
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Start from the device of that name, not the scenario
    #[arg(long)]
    device: bool,
    /// Start from the suite of that name, not the scenario
    #[arg(long, conflicts_with = "device")]
    suite: bool,
    /// Replace files that exist
    #[arg(long, requires = "out")]
    force: bool,
}

fn parse(source: &Source) -> Result<(String, toml::Table)> {
    let content = source.text()?.content;
    let table = content.parse().expect("the tests read every built-in");
    Ok((content, table))
}

fn descriptions(catalogue: Catalogue) -> Result<Vec<Vec<String>>> {
    let describe = |(name, source): (String, Source)| {
        let description =
            parse(&source)?.1.get("description").and_then(toml::Value::as_str).unwrap_or_default().to_owned();
        Ok(vec![name, description])
    };
    catalogue.entries().into_iter().map(describe).collect()
}

pub fn list() -> Result<Reply> {
    let (devices, scenarios) = (descriptions(Catalogue::Devices)?, descriptions(Catalogue::Scenarios)?);
    let suites = descriptions(Catalogue::Suites)?;
    let objects = |rows: &[Vec<String>]| {
        rows.iter().map(|row| json!({"name": row[0], "description": row[1]})).collect::<Vec<_>>()
    };
    let json =
        json!({"devices": objects(&devices), "scenarios": objects(&scenarios), "suites": objects(&suites)});
    let next = "Run one with `wavetank run SCENARIO` or `wavetank suite SUITE`, \
        or copy it with `wavetank new NAME --out FILE.toml`.";
    let [devices, scenarios, suites] = [devices, scenarios, suites].map(|rows| table(&rows));
    Ok(Reply::new(format!("Devices\n{devices}\nScenarios\n{scenarios}\nSuites\n{suites}\n{next}\n"), json))
}

pub fn new(options: &NewOptions) -> Result<Reply> {
    let catalogue = match options {
        NewOptions { device: true, .. } => Catalogue::Devices,
        NewOptions { suite: true, .. } => Catalogue::Suites,
        _ => Catalogue::Scenarios.or_suites(&options.name),
    };
    let source = catalogue.built_in(&options.name).ok_or_else(|| no_built_in(catalogue, &options.name))?;
    let (mut content, table) = parse(&source)?;
    let mut files = Vec::new();
    // The files that it names are copied beside it, under names that cannot clash with another copy's.
    for name in mentioned_files(&table.into(), &source) {
        let companion = source.beside(&name);
        let file_name = name.rsplit('/').next().unwrap_or_default();
        let new_name = match &options.out {
            Some(out) => format!("{}-{file_name}", out.file_stem().unwrap_or_default().to_string_lossy()),
            None => companion.absolute_name(),
        };
        content = content.replace(&format!("\"{name}\""), &toml::Value::from(new_name.as_str()).to_string());
        let path = options.out.as_deref().unwrap_or(Path::new("")).with_file_name(new_name);
        files.push((path, companion.bytes()?));
    }
    let Some(out) = &options.out else { return Ok(Reply::text(content)) };
    check_free(out, options.force)?;
    for (path, content) in &files {
        check_free_beside(path, options.force, |path| starts_like(path, content))?;
    }
    files.insert(0, (out.clone(), content.into_bytes()));
    for (path, bytes) in files {
        write_file(&path, &bytes, options.force)?;
        tell(&format!("wrote {}", path.display()));
    }
    Ok(Reply::text(""))
}

fn no_built_in(catalogue: Catalogue, name: &str) -> InputError {
    let error = InputError::new(format!("there is no built-in {} called `{name}`", catalogue.sort()));
    error.hint(match Path::new(name).extension() {
        Some(_) => format!("name the built-in to start from, as in `wavetank new wavestar --out {name}`"),
        None => catalogue.hint(name),
    })
}

fn mentioned_files(value: &toml::Value, source: &Source) -> Vec<String> {
    match value {
        toml::Value::String(name) if source.beside(name).bytes().is_ok() => vec![name.clone()],
        toml::Value::Array(items) => items.iter().flat_map(|item| mentioned_files(item, source)).collect(),
        toml::Value::Table(table) => table.values().flat_map(|item| mentioned_files(item, source)).collect(),
        _ => Vec::new(),
    }
}
