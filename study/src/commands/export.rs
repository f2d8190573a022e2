//! `wavetank export`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use wavetank_bridge::can;
use wavetank_input::{InputError, Result};

use super::ScenarioOptions;
use crate::messages::tell;
use crate::output::folder::write_file;
use crate::output::provenance::starts_like;

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// A DBC file, whose comments state the rules
    Dbc,
    /// Freestanding C99 that packs, unpacks and keeps the rules
    CHeader,
    /// The electronic data sheet of the CANopen drives
    Eds,
}

#[derive(Args)]
pub struct Options {
    /// What to write
    format: Format,
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// The file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace the file even if it is not an earlier export
    #[arg(long)]
    force: bool,
}

pub fn execute(options: &Options) -> Result<()> {
    let scenario = options.scenario.load()?;
    let can = scenario.can_bus()?;
    if let Some(dbc) = can.dbc.as_ref().filter(|_| !matches!(options.format, Format::Eds)) {
        return Err(InputError::new(format!(
            "only the default layout can be exported, and this scenario takes its own from {dbc}"
        ))
        .hint("leave `dbc`, `send` and `receive` out of [can] to use the default one"));
    }
    let text = match (options.format, &can.canopen) {
        (Format::Dbc, None) => can::dbc(&can.layout, &can.description, can.rates),
        (Format::CHeader, None) => can::c_header(&can.layout, &can.description, can.rates),
        (Format::Eds, Some(profile)) => {
            let max_force = scenario.drives.iter().map(|drive| drive.max_force).fold(0.0, f64::max);
            can::canopen::eds(profile, &can.description, max_force)
        }
        (Format::Eds, None) => {
            return Err(InputError::new("only a CANopen drive has an EDS")
                .hint("add `profile = \"cia402\"` to [can]"));
        }
        (_, Some(_)) => {
            return Err(InputError::new("a CANopen master maps its own frames, so they cannot be exported")
                .hint("export the drive's EDS with `wavetank export eds`"));
        }
    };
    // A build exports again and again. An earlier export is known by its first line.
    let is_export = starts_like(&options.out, text.as_bytes());
    write_file(&options.out, text.as_bytes(), options.force || is_export)?;
    tell(&format!("wrote {}: {}", options.out.display(), can.describe()));
    Ok(())
}
