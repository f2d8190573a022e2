//! `wavetank campaign`.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use clap::Args;
use wavetank_input::{InputError, Result};

use super::cluster::{ClusterArguments, Submission};
use super::progress::{interrupt_flag, with_bar};
use super::{ScenarioOptions, print, tell, warn};
use wavetank_study::campaign::{Census, Crew, Findings, Invocation, Manifest, Plan, Row, Shard, Store};
use wavetank_study::link::LinkArguments;
use wavetank_study::output::folder::REPORT;
use wavetank_study::report::campaign_report;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    scenario: ScenarioOptions,
    #[command(flatten)]
    threads: Threads,
    /// Run only part I of N, counted from 0; `wavetank merge` joins the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Write the cases, summary and report to this folder, and resume from what it holds
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Start afresh, and replace earlier results in the --out folder
    #[arg(long, requires = "out")]
    force: bool,
    /// Print the summary as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cluster: ClusterArguments,
    #[command(flatten)]
    link: LinkArguments,
}

#[derive(Args)]
pub(super) struct Threads {
    /// Threads, and so instances of PROGRAM [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl Threads {
    pub fn crew<'a>(&self, plan: &'a Plan, link: &'a LinkArguments) -> Result<Crew<'a>> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let crew = Crew::new(plan, link, self.threads.map_or_else(cores, usize::from), interrupt_flag())?;
        if self.threads.is_some_and(|asked| usize::from(asked) > crew.threads()) {
            warn(&["this link takes one controller, so cases run one at a time; \
                    several need a PROGRAM on port 0, or a plugin"
                .to_owned()]);
        }
        Ok(crew)
    }
}

pub fn execute(options: &Options) -> Result<bool> {
    let plan = options.scenario.plan(options.link.is_given())?;
    let ScenarioOptions { scenario, assignments } = options.scenario.clone();
    let invocation = Invocation { scenario, assignments, link: options.link.words() };
    let manifest = Manifest::new(&plan, invocation, options.shard.unwrap_or(Shard::WHOLE));
    let mut crew = options.threads.crew(&plan, &options.link)?;
    let out = options.out.as_deref();
    let resume = out.map_or(Ok(false), |out| Store::holds(out, &manifest, options.force))?;
    if let Some((shards, out)) = options.cluster.slurm.zip(out) {
        if options.link.is_given() && !options.link.allows_several() {
            return Err(InputError::new("on a cluster, every shard needs a controller of its own")
                .hint("give a --plugin, or a PROGRAM on port 0"));
        }
        let (threads, overwrite, json) = (options.threads.threads, options.force, options.json);
        return options.cluster.submit(Submission {
            plan: &plan,
            manifest,
            out,
            resume,
            overwrite,
            shards,
            threads,
            json,
        });
    }
    if !resume {
        crew.try_link()?;
    }

    let mut census = Census::new(&plan);
    let mut count = |row: Row| {
        census.add(&row);
        Ok(())
    };
    let mut store = out.map(|out| Store::open(out, &plan, &manifest, resume, &mut count)).transpose()?;
    let all = manifest.shard.cases(&plan);
    let left = store.as_ref().map_or(all.clone(), |store| store.left.clone());
    if let Some(out) = out.filter(|_| resume) {
        warn(Manifest::read(out)?.version_warning().as_slice());
        tell(&format!(
            "resuming: {} of {} cases are done already",
            left.start - all.start,
            all.end - all.start
        ));
        if options.link.is_given() {
            tell(
                "if the outside controller has changed since, in a way that its command does not show, add --force",
            );
        }
    }
    let done = AtomicU64::new(0);
    with_bar(
        left.end - left.start,
        "cases",
        || done.load(Ordering::Relaxed),
        || {
            crew.run(&plan, left.clone(), &mut |rows| {
                rows.iter().for_each(|row| census.add(row));
                done.fetch_add(rows.len() as u64, Ordering::Relaxed);
                store.as_mut().map_or(Ok(()), |store| store.add(&rows))
            })
        },
    )?;
    let findings = Findings::new(&plan, &manifest, census);
    crew.finish(&findings.totals_json().to_string());
    conclude(&findings, out.zip(store), options.json)
}

/// Saves and shows the findings, and says whether they pass.
pub(super) fn conclude(findings: &Findings, store: Option<(&Path, Store)>, json: bool) -> Result<bool> {
    let summary = findings.json();
    let mut text = findings.text();
    // The findings are shown even if the disk has failed.
    let saved = store.map_or(Ok(()), |(out, store)| {
        if store.left.is_empty() {
            store.finish(&format!("{summary:#}\n"), &campaign_report(findings))?;
            text += &format!("Report: {}\n", out.join(REPORT).display());
        } else {
            tell("the finished cases are kept: run the campaign again to resume");
        }
        Ok(())
    });
    print(&if json { format!("{summary}\n") } else { text })?;
    saved.map(|()| findings.passed())
}
