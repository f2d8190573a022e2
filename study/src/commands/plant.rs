//! `wavetank plant`.

use std::path::PathBuf;

use clap::Args;
use wavetank_input::Result;

use super::{Reply, ScenarioOptions};
use crate::messages::{tell, warn};
use crate::output::folder::write_file;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// The case whose plant is wanted
    #[arg(long, value_name = "K")]
    case: u64,
    /// The device file to write; without it, the text is printed
    #[arg(long, value_name = "DEVICE.toml")]
    out: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long, requires = "out")]
    force: bool,
}

pub fn execute(options: &Options) -> Result<Reply> {
    let plan = options.scenario.plan(false)?;
    let (case, _) = plan.case(options.case)?;
    if !case.rig_factors.is_empty() {
        warn(&["the family also varies the rig, which is no part of a device; `wavetank run --case K --out DIR` saves both".to_owned()]);
    }
    let text = case.device_file.to_toml(&format!("{}: {}", case.scenario.name, plan.describe(options.case)));
    let Some(out) = &options.out else { return Ok(Reply::text(text)) };
    write_file(out, text.as_bytes(), options.force)?;
    tell(&format!("wrote {}", out.display()));
    Ok(Reply::text(""))
}
