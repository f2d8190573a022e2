//! `wavetank suite`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use clap::Args;
use wavetank_engine::{Outcome, Watch};
use wavetank_input::{InputError, Result, choices_hint};
use wavetank_scenarios::Case;
use wavetank_scenarios::scenario::Scenario;

use super::{Reply, note_link_files};
use crate::link::{LinkArguments, OpenLink, share_a_link, unheeded};
use crate::messages::warn;
use crate::output::folder::{self, Folder, JUNIT, check_free, write_file};
use crate::output::stream::StreamArguments;
use crate::single_run::{RUN_FILES, SingleRun};
use crate::suite::{Results, Suite, Test, junit};

#[derive(Args)]
pub struct Options {
    /// Built-in suites (see `wavetank list`), suite files, or scenarios that are one test each
    #[arg(required = true, value_name = "SUITE")]
    suites: Vec<String>,
    /// Change a key of every test's scenario, such as seed=3
    #[arg(long = "set", value_name = "KEY=VALUE")]
    assignments: Vec<String>,
    /// Run only the tests of these names
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    only: Vec<String>,
    /// Write the results as JUnit XML to this file
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write the summary, junit.xml and a folder of results for each test to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace earlier results
    #[arg(long)]
    force: bool,
    /// Keep to the wall clock, and never wait for the controller
    #[arg(long)]
    realtime: bool,
    #[command(flatten)]
    stream: StreamArguments,
    #[command(flatten)]
    link: LinkArguments,
}

/// `on_test` is given the lines that report each test, as it ends.
pub fn execute(
    options: &Options,
    interrupt: Arc<AtomicBool>,
    on_test: &dyn Fn(&str) -> Result<()>,
) -> Result<Reply> {
    let watch = Watch { interrupt, ..Watch::default() };
    let stream = options.stream.open()?;
    let suite = load(options)?;
    if options.link.is_given() {
        warn(&unheeded(&options.assignments));
    }
    let (folder, test_folders) = reserve(options, &suite)?;
    // A fault in the last test must not come to light only after the others have run.
    for test in &suite.tests {
        Case::nominal(&test.scenario)?;
        check_link(options, &suite.tests[0], test)?;
    }

    let mut results = Results::new(&suite);
    let mut connection: Option<(OpenLink, &Scenario)> = None;
    for (test, folder) in suite.tests.iter().zip(&test_folders) {
        if watch.interrupt.load(Ordering::Relaxed) {
            break;
        }
        let (scenario, started) = (&test.scenario, Instant::now());
        if let Some((mut open, _)) = connection.take_if(|(_, first)| !share_a_link(first, scenario)) {
            open.finish(&results.json().to_string());
        }
        if connection.is_none() {
            let open = options.link.open_paced(scenario, watch.interrupt.clone(), options.realtime)?;
            connection = open.map(|open| (open, scenario));
        }
        let run = SingleRun {
            case: &Case::nominal(scenario)?,
            place: None,
            folder: folder.as_ref(),
            replay: None,
            realtime: options.realtime,
            stream: stream.as_ref(),
        };
        let (mut summary, recording) = run.run(connection.as_mut().map(|(open, _)| open), &watch)?;
        // A link counts over all its runs.
        results.link = summary.link.take();
        recording.save(&summary)?;
        if summary.result.outcome == Outcome::ControllerLost && options.link.starts_controller() {
            connection = None;
        }
        on_test(&results.add(summary, started.elapsed()))?;
    }
    if let Some((open, _)) = &mut connection {
        open.finish(&results.json().to_string());
    }
    let save = || {
        if let Some(folder) = folder {
            folder.prepare()?;
            folder.write(folder::SUMMARY, &format!("{:#}\n", results.json()))?;
        }
        junit_paths(options)
            .iter()
            .try_for_each(|path| write_file(path, junit(&results).as_bytes(), options.force))
    };
    Ok(Reply { text: results.closing_text(), json: results.json(), passed: results.passed(), saved: save() })
}

fn load(options: &Options) -> Result<Suite> {
    let mut suite = Suite::load(&options.suites, &options.assignments)?;
    let names: Vec<&str> = suite.tests.iter().map(|test| test.name.as_str()).collect();
    if let Some(name) = options.only.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(
            InputError::new(format!("{} has no test `{name}`", suite.name)).hint(choices_hint(name, &names))
        );
    }
    suite.tests.retain(|test| options.only.is_empty() || options.only.contains(&test.name));
    warn(&suite.warnings());
    Ok(suite)
}

fn junit_paths(options: &Options) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        options.junit.clone().into_iter().chain(options.out.iter().map(|out| out.join(JUNIT))).collect();
    paths.dedup();
    paths
}

/// The suite's folder and each test's.
fn reserve(options: &Options, suite: &Suite) -> Result<(Option<Folder>, Vec<Option<Folder>>)> {
    note_link_files(&options.link);
    let inside = |name: &str, files: &[&str]| {
        options.out.as_ref().map(|out| Folder::reserve(&out.join(name), options.force, files)).transpose()
    };
    junit_paths(options).iter().try_for_each(|path| check_free(path, options.force))?;
    let mut files = RUN_FILES.to_vec();
    files.extend(options.link.is_given().then_some(folder::COMMANDS));
    let whole = inside("", &[folder::SUMMARY, JUNIT])?;
    Ok((whole, suite.tests.iter().map(|test| inside(&test.name, &files)).collect::<Result<_>>()?))
}

fn check_link(options: &Options, first: &Test, test: &Test) -> Result<()> {
    let link = &options.link;
    if link.is_given() && !link.starts_controller() && !share_a_link(&first.scenario, &test.scenario) {
        let cause = format!(
            "one connection cannot serve both `{}` and `{}`: their device, period, [bridge] or [can] differ",
            first.name, test.name
        );
        return Err(InputError::new(cause)
            .hint("run them apart with --only, or give a PROGRAM, which is started again where needed"));
    }
    link.check(&test.scenario, options.realtime)
}
