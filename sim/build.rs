//! Joins the pages of the manual, from which `wavetank schema` takes its descriptions.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    // A packaged crate holds a copy in place of the link `docs`. A checkout on Windows may have no links.
    let folder = if Path::new("docs").is_dir() { "docs" } else { "../docs" };
    println!("cargo::rerun-if-changed={folder}");
    let mut pages = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages.sort();
    let texts = pages.iter().map(fs::read_to_string).collect::<io::Result<Vec<_>>>()?;
    fs::write(Path::new(&env::var_os("OUT_DIR").expect("Cargo sets it")).join("manual.md"), texts.join("\n"))
}
