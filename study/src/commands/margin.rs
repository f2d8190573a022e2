//! `wavetank margin`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::Args;
use serde_json::json;
use wavetank_control::analysis::Margins;
use wavetank_engine::drivers::Outside;
use wavetank_engine::{Ending, Outcome, Stability, Watch, stability_side_by_side};
use wavetank_input::format::{number, shell_line};
use wavetank_input::{InputError, Result};
use wavetank_scenarios::Case;
use wavetank_scenarios::family::Members;

use super::{Reply, ScenarioOptions, positive};
use crate::campaign::replay;
use crate::link::{LinkArguments, OpenLink, unheeded};
use crate::margin::{Controller, Findings, Robust, measure, robust_margin};
use crate::messages::warn;
use crate::output::folder::{self, Folder};
use crate::report::margin_report;

const RESULTS: [&str; 4] = [folder::SCENARIO, folder::PLANT, folder::SUMMARY, folder::REPORT];

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// Take this case of the scenario's campaign, counted from 0, and not the nominal plant
    #[arg(long, value_name = "K")]
    case: Option<u64>,
    /// Multiply the size of the test signal that measures an outside controller
    #[arg(long, value_name = "FACTOR", value_parser = positive)]
    amplitude: Option<f64>,
    /// Write the summary, the report, and the breaking plant with its scenario to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace earlier results in the --out folder
    #[arg(long, requires = "out")]
    force: bool,
    #[command(flatten)]
    link: LinkArguments,
}

/// Why there are no findings.
enum Failure {
    Input(InputError),
    /// A run on the link did not complete.
    Run(Ending),
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

pub fn execute(options: &Options, interrupt: Arc<AtomicBool>) -> Result<Reply> {
    let (plan, alone);
    let is_linked = options.link.is_given();
    let (case, place) = match options.case {
        Some(number) => {
            plan = options.scenario.plan(is_linked)?;
            (plan.case_on_link(number, is_linked)?, Some((number, plan.describe(number))))
        }
        None => {
            alone = options.scenario.load()?;
            if is_linked {
                warn(&unheeded(&options.scenario.assignments));
            }
            (Case::nominal(&alone)?, None)
        }
    };
    let scenario = case.scenario;
    if scenario.fixed_body || scenario.rig.ptos.is_empty() {
        let cause = if scenario.fixed_body { "the body is fixed" } else { "the device has no PTO" };
        return Err(InputError::new(format!("{} has no loop to find margins of: {cause}", scenario.name)));
    }
    if options.amplitude.is_some() && !is_linked {
        return Err(InputError::new(
            "--amplitude is for an outside controller; a built-in one needs no test signal",
        ));
    }
    let folder =
        options.out.as_ref().map(|path| Folder::reserve(path, options.force, &RESULTS)).transpose()?;

    let watch = Watch { interrupt, ..Watch::default() };
    let link = options.link.open(scenario, watch.interrupt.clone())?;
    let mut bench = Bench { link, amplitude: options.amplitude.unwrap_or(1.0), watch };
    let reply = match bench.find(&case, place) {
        Ok(findings) => reply(&findings, folder.as_ref(), &options.link),
        Err(Failure::Input(error)) => return Err(error),
        Err(Failure::Run(Ending { outcome, reason })) => {
            let text = format!(
                "FAILED: {}{}\n",
                outcome.name(),
                reason.iter().map(|reason| format!(": {reason}")).collect::<String>()
            );
            let json = json!({"stable": false, "passed": false, "outcome": outcome.name(), "reason": reason});
            Reply { passed: false, ..Reply::new(text, json) }
        }
    };
    bench.link.iter_mut().for_each(|open| open.finish(&reply.json.to_string()));
    Ok(reply)
}

/// Where loops are tested.
struct Bench {
    link: Option<OpenLink>,
    amplitude: f64,
    watch: Watch,
}

impl Bench {
    fn find<'a>(
        &mut self,
        case: &'a Case<'a>,
        place: Option<(u64, String)>,
    ) -> std::result::Result<Findings<'a>, Failure> {
        let scenario = case.scenario;
        let (stability, controller, margins) = self.test(case)?;
        let robust = |case: &Case, controller: &Option<Controller>, margins: Margins| match controller {
            Some(controller) if margins.delay.value > 0.0 => robust_margin(case, controller),
            _ => Ok(Robust::NONE),
        };
        // A family lies round the nominal plant, whichever case is asked for.
        let robust = if case.plant.is_some() && !matches!(scenario.family.members, Members::Nominal) {
            let nominal = Case::nominal(scenario)?;
            let (_, controller, margins) = self.test(&nominal)?;
            robust(&nominal, &controller, margins)?
        } else {
            robust(case, &controller, margins)?
        };
        let outside = self.link.as_ref().map(|open| format!("outside, over {}", open.wire));
        let description = outside.unwrap_or_else(|| scenario.controller.describe());
        Ok(Findings { case, place, description, controller, stability, margins, robust })
    }

    fn test(
        &mut self,
        case: &Case,
    ) -> std::result::Result<(Stability, Option<Controller>, Margins), Failure> {
        let refused = |reason: &str| InputError::new(format!("the margins cannot be found: {reason}"));
        let scenario = case.scenario;
        let driver = self
            .link
            .as_mut()
            .map(|open| Outside::new(open.link.as_mut(), &scenario.link.sensors, scenario.clock, false));
        let stability = stability_side_by_side(&[&case.model], &mut Vec::from_iter(driver), &self.watch)[0];
        let controller = match (stability.remark, &mut self.link) {
            (Some(Stability::INTERRUPTED), _) => return Err(Failure::Run(Outcome::Interrupted.into())),
            (_, None) => Controller::BuiltIn,
            (_, Some(_)) if stability.is_unstable() => return Ok((stability, None, Margins::NONE)),
            (_, Some(open)) => match measure(case, open.link.as_mut(), self.amplitude, &self.watch) {
                Ok(measured) => Controller::Measured(measured),
                Err(Ending { outcome: Outcome::Diverged, .. }) => {
                    return Ok((stability, None, Margins::NONE));
                }
                Err(Ending { outcome: Outcome::Completed, reason }) => {
                    return Err(refused(&reason.unwrap_or_default()).into());
                }
                Err(ending) => return Err(Failure::Run(ending)),
            },
        };
        let margins = if stability.is_unstable() {
            Margins::NONE
        } else {
            controller.margins(&case.model).map_err(refused)?
        };
        Ok((stability, Some(controller), margins))
    }
}

fn reply(findings: &Findings, folder: Option<&Folder>, link: &LinkArguments) -> Reply {
    warn(&findings.warnings());
    let (mut text, saved) = (findings.text(), folder.map_or(Ok(()), |folder| save(findings, folder)));
    if let Some(folder) = folder.filter(|_| saved.is_ok()) {
        text += &folder.report_line();
        if findings.robust.breaking.is_some() {
            let words =
                [vec!["run".to_owned(), folder.path(folder::SCENARIO).display().to_string()], link.words()];
            text += &format!("Run the breaking plant: wavetank {}\n", shell_line(&words.concat()));
        }
    }
    Reply { text, json: findings.json(), passed: findings.passed(), saved }
}

fn save(findings: &Findings, folder: &Folder) -> Result<()> {
    if let Some((plant, factor)) = &findings.robust.breaking {
        let (scenario, model) = (findings.case.scenario, &findings.case.model);
        let case = Case::new(scenario, plant, model.realisation, Some(&model.waves))?;
        let title =
            format!("The plant that breaks {}, at {} times its family", scenario.name, number(*factor));
        let (mut scenario, plant) = replay::pin(&case, &title);
        if matches!(findings.controller, Some(Controller::Measured(_))) {
            // Its growth is too slow for a run alone to show.
            scenario.insert("stability".to_owned(), toml::toml! { test = true }.into());
        }
        replay::save(folder, &scenario, Some(&plant))?;
    } else {
        folder.prepare()?;
    }
    folder.write(folder::SUMMARY, &format!("{:#}\n", findings.json()))?;
    folder.write(folder::REPORT, &margin_report(findings))
}
