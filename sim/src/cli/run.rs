//! `wavetank run`.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use clap::Args;
use wavetank_input::{InputError, Result, Source};

use super::link::{LinkArguments, OpenLink};
use super::progress::{interrupt_flag, with_bar};
use super::{ScenarioOptions, print, tell};
use crate::campaign::replay;
use crate::output::commands::Replay;
use crate::output::folder::{self, Folder};
use crate::output::recorder::Recorder;
use crate::output::summary::Summary;
use crate::report::run_report;
use crate::run::drivers::{BuiltIn, Outside, Paced};
use crate::run::{self, Case, Driver, Observer, Simulation, Watch};
use crate::scenario::Scenario;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// Run this case of the scenario's campaign, counted from 0, and not the nominal plant
    #[arg(long, value_name = "K")]
    case: Option<u64>,
    /// Write the trace, summary, resolved scenario and report to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace earlier results in the --out folder
    #[arg(long, requires = "out")]
    force: bool,
    /// Print the summary as one JSON object
    #[arg(long)]
    json: bool,
    /// Keep to the wall clock, and never wait for the controller
    #[arg(long)]
    realtime: bool,
    /// Apply the commands that an earlier run recorded, in place of a controller
    #[arg(long, value_name = "COMMANDS.csv")]
    replay: Option<PathBuf>,
    #[command(flatten)]
    link: LinkArguments,
}

pub fn execute(options: &Options) -> Result<bool> {
    let watch = Watch { interrupt: interrupt_flag(), ..Watch::default() };
    let (plan, alone);
    let (case, place) = match options.case {
        Some(number) => {
            plan = options.scenario.plan(options.link.is_given())?;
            let (case, variant) = plan.case(number)?;
            if variant.is_outside && !options.link.is_given() && options.replay.is_none() {
                return Err(InputError::new(format!(
                    "the controller of case {number} is an outside one, but no link or program is given"
                )));
            }
            (case, Some((number, plan.describe(number))))
        }
        None => {
            alone = options.scenario.load()?;
            (Case::nominal(&alone)?, None)
        }
    };
    let scenario = case.scenario;
    let folder = options.out.as_ref().map(|path| Folder::reserve(path, options.force)).transpose()?;
    if options.replay.is_some() && options.link.is_given() {
        return Err(InputError::new(
            "--replay stands in for the controller, so it cannot go with a link or a program",
        ));
    }
    let replay =
        options.replay.clone().map(|path| Replay::load(&Source::File(path), scenario)).transpose()?;
    let mut link = options.link.open_paced(scenario, watch.interrupt.clone(), options.realtime)?;

    // Only now, when no input can be at fault any more, are earlier results replaced.
    let records_commands = link.is_some() || replay.is_some();
    let start = |folder: &Folder| {
        folder.prepare()?;
        let (text, plant) = match &place {
            Some((number, place)) => {
                let (text, plant) =
                    replay::pin(&case, &format!("Case {number} of {}: {place}", scenario.name));
                (text, Some(plant))
            }
            None => (replay::as_run(&scenario.resolved), None),
        };
        plant
            .map(|plant| folder::write_file(&folder.path(folder::PLANT), plant.as_bytes(), options.force))
            .transpose()?;
        folder.write(folder::SCENARIO, &text)?;
        Recorder::start(folder, scenario, records_commands, watch.interrupt.clone())
    };
    let mut recorder = folder.as_ref().map(start).transpose()?;

    let (controller, mut driver) = choose_driver(scenario, link.as_mut(), replay, options.realtime);
    let unobserved = recorder.is_none() && !records_commands && !options.realtime;
    let clock = scenario.clock;
    let seconds_done = || clock.time(watch.steps.load(Ordering::Relaxed)) as u64;
    let result = with_bar(clock.duration() as u64, "s", seconds_done, || {
        if unobserved {
            return run::score(&case, &watch);
        }
        let observer = recorder.as_mut().map(|recorder| recorder as &mut dyn Observer);
        Simulation::new(&case, driver.as_ref(), observer.is_some()).run(driver.as_mut(), observer, &watch)
    });
    let pacing = driver.pacing().cloned();
    drop(driver);

    let summary = Summary {
        scenario,
        case: place,
        controller,
        result,
        link: link.as_ref().map(|open| open.link.statistics()),
        pacing,
    };
    if let Some(open) = &mut link {
        open.link.finish(&summary.json().to_string());
    }
    if let Some(pacing) = summary.pacing.as_ref().filter(|pacing| !pacing.kept_up) {
        tell(&format!("warning: {}", pacing.verdict));
    }
    // The result is shown even if the disk has failed.
    let saved = folder.as_ref().zip(recorder).map(|(folder, recorder)| save(folder, recorder, &summary));
    print(&if options.json { format!("{}\n", summary.json()) } else { summary.text() })?;
    saved.transpose()?;
    if let Some(folder) = folder.filter(|_| !options.json) {
        print(&format!("Report: {}\n", folder.path(folder::REPORT).display()))?;
    }
    Ok(summary.result.passed())
}

/// The controller in words, and the driver that it is.
fn choose_driver<'a>(
    scenario: &Scenario,
    link: Option<&'a mut OpenLink>,
    replay: Option<Replay>,
    realtime: bool,
) -> (String, Box<dyn Driver + 'a>) {
    fn paced_if(realtime: bool, driver: impl Driver + 'static, scenario: &Scenario) -> Box<dyn Driver> {
        if realtime { Box::new(Paced::new(driver, scenario.clock)) } else { Box::new(driver) }
    }
    match (link, replay) {
        (Some(open), _) => {
            let pace = if realtime { "real time" } else { "lockstep" };
            (
                format!("outside, over {} in {pace}", open.wire),
                Box::new(Outside::new(open.link.as_mut(), scenario, realtime)),
            )
        }
        (None, Some(replay)) => ("replayed commands".to_owned(), paced_if(realtime, replay, scenario)),
        (None, None) => {
            (scenario.controller.describe(), paced_if(realtime, BuiltIn::new(scenario), scenario))
        }
    }
}

fn save(folder: &Folder, recorder: Recorder, summary: &Summary) -> Result<()> {
    let digest = recorder.finish(&summary.result)?;
    folder.write(folder::SUMMARY, &format!("{:#}\n", summary.json()))?;
    folder.write(folder::REPORT, &run_report(summary, &digest))
}
