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
    let can = options.scenario.load()?.can_bus()?;
    if let Some(dbc) = &can.dbc {
        return Err(InputError::new(format!(
            "only the default layout can be exported, and this scenario takes its own from {dbc}"
        ))
        .hint("leave `dbc`, `send` and `receive` out of [can] to use the default one"));
    }
    let write = match options.format {
        Format::Dbc => can::dbc,
        Format::CHeader => can::c_header,
    };
    let text = write(&can.layout, &can.description, can.rates);
    // A build exports again and again. An earlier export is known by its first line.
    let is_export = starts_like(&options.out, text.as_bytes());
    write_file(&options.out, text.as_bytes(), options.force || is_export)?;
    tell(&format!("wrote {}: {}", options.out.display(), can.describe()));
    Ok(())
}
