//! `wavetank check`.

use clap::Args;
use serde_json::json;
use wavetank_ident::fit_error;
use wavetank_input::{Document, InputError, Result};

use super::{ScenarioOptions, print, warn};
use wavetank_input::format::{percent, table};
use wavetank_scenarios::catalogue::Catalogue;
use wavetank_scenarios::device::{DeviceFile, passivity_note};
use wavetank_scenarios::run::Case;
use wavetank_scenarios::scenario::Can;
use wavetank_study::campaign::Plan;
use wavetank_study::output::summary::{setup_rows, stability_json};
use wavetank_study::suite::Suite;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    file: ScenarioOptions,
    /// Print one JSON object, which holds a scenario with every default written out
    #[arg(long)]
    json: bool,
}

pub fn execute(options: &Options) -> Result<()> {
    let name = &options.file.scenario;
    let source = Catalogue::Scenarios.or_suites(name).find(name)?;
    let document = Document::parse(source.text()?)?;
    let (rows, object) = if document.has("coordinate") && !document.has("device") {
        if !options.file.assignments.is_empty() {
            return Err(InputError::new(format!("--set changes scenarios, and {name} is a device file")));
        }
        let file = DeviceFile::load(&source)?;
        warn(&file.warnings);
        (device_rows(&file), json!({"valid": true, "device": file.device.name, "warnings": file.warnings}))
    } else if document.has("test") {
        let suite = Suite::load(std::slice::from_ref(name), &options.file.assignments)?;
        warn(&suite.warnings());
        let names: Vec<&str> = suite.tests.iter().map(|test| test.name.as_str()).collect();
        let rows = suite.tests.iter().map(|test| vec![test.name.clone(), test.description.clone()]);
        (rows.collect(), json!({"valid": true, "tests": names, "warnings": suite.warnings()}))
    } else {
        let scenario = options.file.load()?;
        let stability = Case::nominal(&scenario)?.stability();
        let mut rows = setup_rows(&scenario, &scenario.controller.describe());
        rows.extend(device_rows(&scenario.device_file));
        rows.push(vec!["stability".to_owned(), stability.describe()]);
        if scenario
            .resolved
            .get("campaign")
            .and_then(toml::Value::as_table)
            .is_some_and(|own| !own.is_empty())
        {
            let cases = Plan::load(name, &options.file.assignments, false)?.cases();
            rows.push(vec!["campaign".to_owned(), format!("{cases} cases; {}", scenario.family.describe())]);
        }
        rows.extend(scenario.can.iter().map(|can| vec!["CAN".to_owned(), can.describe()]));
        rows.extend(
            scenario.requirements.iter().map(|own| vec!["requires".to_owned(), own.describe(scenario.clock)]),
        );
        (
            rows,
            json!({"valid": true, "scenario": scenario.resolved, "bus_load": scenario.can.as_ref().map(Can::load), "stability": stability_json(stability), "warnings": scenario.warnings}),
        )
    };
    print(&if options.json { format!("{object}\n") } else { format!("{name} is valid\n{}", table(&rows)) })
}

fn device_rows(file: &DeviceFile) -> Vec<Vec<String>> {
    let ptos = file.device.pto_names();
    let ptos = if ptos.is_empty() { "no PTO".to_owned() } else { format!("PTO on {}", ptos.join(", ")) };
    let mut rows = vec![vec!["model".to_owned(), format!("{} states; {ptos}", file.model.states())]];
    if let Some(cummins) = file.device.cummins().filter(|cummins| cummins.radiation.order() > 0) {
        let error = file.table.as_ref().map_or(String::new(), |table| {
            format!(
                ", {} rms from its table",
                percent(fit_error(table, &cummins.radiation, &cummins.added_mass))
            )
        });
        let order = cummins.radiation.order();
        rows.push(vec![
            "radiation".to_owned(),
            format!("{order} states{error}, {}", passivity_note(&cummins.radiation)),
        ]);
    }
    rows
}
