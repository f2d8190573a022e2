//! `wavetank run`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::Args;
use wavetank_engine::Watch;
use wavetank_input::{InputError, Result, Source};
use wavetank_scenarios::Case;

use super::{Reply, ScenarioOptions, note_link_files};
use crate::link::{LinkArguments, unheeded};
use crate::messages::warn;
use crate::output::commands::Replay;
use crate::output::folder::{self, Folder};
use crate::output::stream::StreamArguments;
use crate::single_run::{RUN_FILES, SingleRun};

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
    /// Also save the trace as trace.mat, for MATLAB and SciPy
    #[arg(long, requires = "out")]
    mat: bool,
    /// Keep to the wall clock, and never wait for the controller
    #[arg(long)]
    realtime: bool,
    /// Apply the commands that an earlier run recorded, in place of a controller
    #[arg(long, value_name = "COMMANDS.csv")]
    replay: Option<PathBuf>,
    #[command(flatten)]
    stream: StreamArguments,
    #[command(flatten)]
    link: LinkArguments,
}

pub fn execute(options: &Options, interrupt: Arc<AtomicBool>) -> Result<Reply> {
    let watch = Watch { interrupt, ..Watch::default() };
    let stream = options.stream.open()?;
    let (plan, alone);
    let (case, place) = match options.case {
        Some(number) => {
            plan = options.scenario.plan(options.link.is_given())?;
            // A replay stands in for an outside controller, and for a built-in one too.
            let case = match options.replay {
                Some(_) => plan.case(number)?.0,
                None => plan.case_on_link(number, options.link.is_given())?,
            };
            (case, Some((number, plan.describe(number))))
        }
        None => {
            alone = options.scenario.load()?;
            if options.link.is_given() {
                warn(&unheeded(&options.scenario.assignments));
            }
            (Case::nominal(&alone)?, None)
        }
    };
    let scenario = case.scenario;
    if options.replay.is_some() && options.link.is_given() {
        return Err(InputError::new(
            "--replay stands in for the controller, so it cannot go with a link or a program",
        ));
    }
    let replay =
        options.replay.clone().map(|path| Replay::load(&Source::File(path), scenario)).transpose()?;
    note_link_files(&options.link);
    let mut names = RUN_FILES.to_vec();
    names.extend(options.mat.then_some(folder::TRACE_MAT));
    names.extend(options.case.map(|_| folder::PLANT));
    names.extend((options.link.is_given() || replay.is_some()).then_some(folder::COMMANDS));
    let folder = options.out.as_ref().map(|path| Folder::reserve(path, options.force, &names)).transpose()?;
    let mut link = match replay {
        Some(_) => None,
        None => options.link.open_paced(scenario, watch.interrupt.clone(), options.realtime)?,
    };

    let run = SingleRun {
        case: &case,
        place,
        folder: folder.as_ref(),
        replay,
        realtime: options.realtime,
        stream: stream.as_ref(),
    };
    let (summary, recording) = run.run(link.as_mut(), &watch)?;
    if let Some(open) = &mut link {
        open.finish(&summary.json().to_string());
    }
    let mat = || folder.as_ref().filter(|_| options.mat).map_or(Ok(()), crate::output::mat::save_trace);
    let saved = recording.save(&summary).and_then(|()| mat());
    let report = folder.filter(|_| saved.is_ok()).map(|folder| folder.report_line()).unwrap_or_default();
    Ok(Reply { text: summary.text() + &report, json: summary.json(), passed: summary.result.passed(), saved })
}
