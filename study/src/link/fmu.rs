//! The options that make an FMU the controller.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use clap::Args;
use wavetank_bridge::{Fmu, FmuOptions};
use wavetank_input::Result;

use super::refused;

#[derive(Args, Clone, Debug, Default)]
pub struct FmuArguments {
    /// Run this FMI 2.0 or 3.0 co-simulation FMU as the controller or estimator
    #[arg(long, value_name = "FILE.fmu", group = "hosted", conflicts_with_all = ["udp", "bus", "plugin", "program"])]
    fmu: Option<PathBuf>,
    /// The signal that each variable stands for, where its name does not say
    #[arg(long, value_name = "VARIABLE=SIGNAL,...", value_parser = pairs, requires = "fmu")]
    fmu_map: Vec<Pairs>,
    /// Set a parameter of the FMU, or hold an input
    #[arg(long, value_name = "VARIABLE=VALUE", value_parser = pair, requires = "fmu")]
    fmu_set: Vec<(String, String)>,
    /// Unpacked once, however many links are opened.
    #[arg(skip)]
    unpacked: Arc<OnceLock<Result<Arc<Fmu>>>>,
}

type Pairs = Vec<(String, String)>;

/// A comma ends a pair only after its `=`, since a matrix element is called `u[1,2]`.
fn pairs(text: &str) -> std::result::Result<Pairs, &'static str> {
    let mut has_equals = false;
    let ends_a_pair = |c| {
        has_equals |= c == '=';
        c == ',' && std::mem::take(&mut has_equals)
    };
    text.split(ends_a_pair).map(pair).collect()
}

fn pair(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (name, value) = text.rsplit_once('=').ok_or("expected an = after the variable's name")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

impl FmuArguments {
    pub fn is_given(&self) -> bool {
        self.fmu.is_some()
    }

    /// The options as a command line gives them.
    pub fn options(&self) -> Vec<(&'static str, Option<String>)> {
        let mut options = vec![("--fmu", self.fmu.as_ref().map(|path| path.display().to_string()))];
        for (option, pairs) in [("--fmu-map", &self.fmu_map.concat()), ("--fmu-set", &self.fmu_set)] {
            options.extend(pairs.iter().map(|(name, value)| (option, Some(format!("{name}={value}")))));
        }
        options
    }

    /// The FMU, if one is asked for.
    pub fn unpack(&self) -> Result<Option<(Arc<Fmu>, &Path)>> {
        let Some(path) = &self.fmu else { return Ok(None) };
        let options = || FmuOptions { map: self.fmu_map.concat(), values: self.fmu_set.clone() };
        let fmu = self.unpacked.get_or_init(|| Fmu::unpack(path, options()).map_err(refused));
        Ok(Some((fmu.clone()?, path)))
    }
}
