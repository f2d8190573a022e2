//! `wavetank fit`.

use std::path::PathBuf;

use clap::Args;
use wavetank_ident::{RadiationFit, fit_radiation};
use wavetank_input::{InputError, Result, Source};
use wavetank_scenarios::catalogue::Catalogue;
use wavetank_scenarios::device::{DeviceFile, dry_body, fit_to_toml, passivity_note};

use super::Reply;
use crate::messages::warn;
use crate::output::folder::{replace_file, write_file};
use crate::output::provenance::is_companion;

#[derive(Args)]
pub struct Options {
    /// A built-in device's name or a TOML file
    device: String,
    /// Store the fit, so that the device's `radiation` key can name it and need not fit again
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long, requires = "out")]
    force: bool,
}

pub fn execute(options: &Options) -> Result<Reply> {
    let file = DeviceFile::load(&Catalogue::Devices.find(&options.device)?)?;
    let (table, cummins) = file.table.as_ref().zip(file.device.cummins()).ok_or_else(|| {
        InputError::new(format!("{} has no table of `hydrodynamics` to fit", options.device))
    })?;
    let fit = fit_radiation(table, &dry_body(cummins))
        .and_then(RadiationFit::usable)
        .map_err(|error| InputError::new(format!("{}: {error}", options.device)))?;
    warn(&fit.warnings);
    if let Some(path) = &options.out {
        // The device reads its stored fit, and renewing that is what this command is for.
        let stored = file.resolved.get("radiation").and_then(toml::Value::as_str);
        let renews = stored == Some(&Source::File(path.clone()).absolute_name()) && is_companion(path);
        let text = fit_to_toml(&fit).into_bytes();
        if renews && options.force {
            replace_file(path, &text)
        } else {
            write_file(path, &text, options.force)
        }?;
    }
    let (order, error, passivity) = (fit.system.order(), &fit.error, passivity_note(&fit.system));
    Ok(Reply::text(format!("{order} states, {error}, {passivity}\n")))
}
