//! The `wavetank` command line.

mod builtins;
mod campaign;
mod check;
mod cluster;
mod controller;
mod editors;
mod export;
mod fit;
mod identify;
mod import;
mod invalidate;
mod merge;
mod perform;
mod plant;
mod progress;
mod response;
mod run;
mod suite;
mod worst;

use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};
use wavetank_input::Result;
use wavetank_study::console::{print, tell, warn};
use wavetank_study::link;

use wavetank_scenarios::scenario::Scenario;
use wavetank_study::campaign::Plan;

const AFTER_HELP: &str = "Start with:  wavetank run wavestar --out first-run\n\n\
    Exit status: 0 completed and met every requirement, 1 any other outcome, 2 bad input.";

/// A virtual wave tank for wave energy converters.
#[derive(Parser)]
#[command(name = "wavetank", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a scenario and score it
    Run(Box<run::Options>),
    /// Run several scenarios as tests, for pass or fail in CI
    Suite(Box<suite::Options>),
    /// Run a scenario's built-in controller as a process of its own, over UDP
    Controller(controller::Options),
    /// Run a scenario over many plants, seas and controllers, and say how often it goes wrong
    Campaign(Box<campaign::Options>),
    /// Join the shards of a campaign
    Merge(merge::Options),
    /// Search a scenario's family for the plant that hurts a metric most
    Worst(Box<worst::Options>),
    /// Save the plant of one case of a campaign as a device file
    Plant(plant::Options),
    /// Print a device's frequency response
    Response(response::Options),
    /// List the built-in devices, scenarios and suites
    List(builtins::ListOptions),
    /// Start a scenario, device or suite file from a built-in
    New(builtins::NewOptions),
    /// Check a scenario, device or suite file without running it
    Check(check::Options),
    /// Make a device from the results of WAMIT, NEMOH, Capytaine, AQWA or BEMIO
    Import(Box<import::Options>),
    /// Make a device and its family from tank records
    Identify(Box<identify::Options>),
    /// Find how much uncertainty and noise a device needs to explain tank records
    Invalidate(Box<invalidate::Options>),
    /// Fit a radiation model to a device's table of hydrodynamics
    Fit(fit::Options),
    /// Write a scenario's CAN frames as a DBC file or a C header
    Export(export::Options),
    /// Print completions for a shell
    Completions(editors::CompletionOptions),
    /// Print the JSON Schema of scenario files, for editors
    Schema,
}

/// A scenario, and changes to it.
#[derive(Args, Clone, Debug)]
pub struct ScenarioOptions {
    /// A built-in scenario's name (see `wavetank list`) or a TOML file
    pub scenario: String,
    /// Change a key of the scenario, such as sea.hs=0.08
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub assignments: Vec<String>,
}

impl ScenarioOptions {
    fn load(&self) -> Result<Scenario> {
        let scenario = Scenario::load(&self.scenario, &self.assignments)?;
        warn(&scenario.warnings);
        Ok(scenario)
    }

    fn plan(&self, linked: bool) -> Result<Plan> {
        let plan = Plan::load(&self.scenario, &self.assignments, linked)?;
        warn(&plan.warnings());
        if plan.variants.iter().all(|variant| variant.is_outside) {
            warn(&link::unheeded(self.assignments.iter().chain(plan.axes.iter().map(|axis| &axis.0))));
        }
        for key in &plan.dropped_keys {
            warn(&[format!(
                "the outside controller replaces every [[campaign.controller]], and their `{key}` goes with them"
            )]);
        }
        Ok(plan)
    }
}

fn main() -> ExitCode {
    let passed = match Cli::parse().command {
        Command::Run(options) => run::execute(&options),
        Command::Suite(options) => suite::execute(&options),
        Command::Controller(options) => controller::execute(&options),
        Command::Campaign(options) => campaign::execute(&options),
        Command::Merge(options) => merge::execute(&options),
        Command::Worst(options) => worst::execute(&options),
        Command::Plant(options) => plant::execute(&options).map(|()| true),
        Command::Identify(options) => identify::execute(&options).map(|()| true),
        Command::Invalidate(options) => invalidate::execute(&options),
        Command::Response(options) => response::execute(&options).map(|()| true),
        Command::List(options) => builtins::list(&options).map(|()| true),
        Command::New(options) => builtins::new(&options).map(|()| true),
        Command::Check(options) => check::execute(&options).map(|()| true),
        Command::Export(options) => export::execute(&options).map(|()| true),
        Command::Import(options) => import::execute(&options).map(|()| true),
        Command::Completions(options) => editors::completions(&options).map(|()| true),
        Command::Schema => editors::schema().map(|()| true),
        Command::Fit(options) => fit::execute(&options).map(|()| true),
    };
    match passed {
        Ok(passed) => ExitCode::from(u8::from(!passed)),
        Err(error) => {
            tell(&format!("error: {error}"));
            ExitCode::from(2)
        }
    }
}
