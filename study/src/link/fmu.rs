//! The options that make an FMU the controller.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use clap::Args;
use wavetank_bridge::{Fmu, FmuOptions};
use wavetank_input::Result;

use super::{OpenLink, refused};
use wavetank_scenarios::scenario::Scenario;

#[derive(Args, Clone, Debug, Default)]
pub struct FmuArguments {
    /// Run this FMI 2.0 or 3.0 co-simulation FMU as the controller or estimator
    #[arg(long, value_name = "FILE.fmu", conflicts_with_all = ["udp", "bus", "plugin", "program"])]
    fmu: Option<PathBuf>,
    /// The signal that each variable stands for, where its name does not say
    #[arg(long, value_name = "VARIABLE=SIGNAL,...", value_delimiter = ',', value_parser = pair, requires = "fmu")]
    fmu_map: Vec<(String, String)>,
    /// Set a parameter of the FMU, or hold an input
    #[arg(long, value_name = "VARIABLE=VALUE", value_parser = pair, requires = "fmu")]
    fmu_set: Vec<(String, String)>,
    /// Unpacked once, however many links are opened.
    #[arg(skip)]
    unpacked: Arc<OnceLock<Result<Arc<Fmu>>>>,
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
        for (option, pairs) in [("--fmu-map", &self.fmu_map), ("--fmu-set", &self.fmu_set)] {
            options.extend(pairs.iter().map(|(name, value)| (option, Some(format!("{name}={value}")))));
        }
        options
    }

    /// A link to a new instance, if an FMU is asked for.
    pub fn open(&self, scenario: &Scenario) -> Result<Option<OpenLink>> {
        let Some(path) = &self.fmu else { return Ok(None) };
        let fmu = self.unpacked.get_or_init(|| Fmu::load(path).map_err(refused)).clone()?;
        let options = FmuOptions { map: self.fmu_map.clone(), values: self.fmu_set.clone() };
        let link = fmu.link(&scenario.description_on_wire(), &options).map_err(refused)?;
        Ok(Some(OpenLink { link, wire: format!("the FMU {}", path.display()) }))
    }
}
