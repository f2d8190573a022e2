//! `wavetank worst`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use clap::Args;
use serde_json::{Map, Value, json};
use wavetank_engine::Outcome;
use wavetank_engine::score::Worse;
use wavetank_input::format::{number, quantity, shell_line, table};
use wavetank_input::{InputError, Result};
use wavetank_scenarios::FORMAT;
use wavetank_scenarios::family::Members;
use wavetank_scenarios::scenario::Scenario;

use super::campaign::Threads;
use super::{Reply, ScenarioOptions, note_link_files};
use crate::VERSION;
use crate::campaign::{Found, Goal, Plan, Row, Search, Trial, replay};
use crate::link::LinkArguments;
use crate::messages::{tell, with_progress};
use crate::output::folder::{self, Folder};

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// The metric to make worse; growth_rate seeks the least stable plant.
    /// By default it tries to break each requirement, and failing that seeks the lowest mean_power
    #[arg(long, value_name = "NAME")]
    metric: Option<String>,
    /// Seek the metric's lowest value
    #[arg(long, conflicts_with = "highest")]
    lowest: bool,
    /// Seek the metric's highest value
    #[arg(long)]
    highest: bool,
    /// Pass over plants that are unstable or do not complete, which otherwise count as the worst
    #[arg(long)]
    completed: bool,
    /// Keep to the campaign's realisations of the sea
    #[arg(long)]
    same_waves: bool,
    /// Keep to the controller, sea and swept values of this case
    #[arg(long, value_name = "K")]
    case: Option<u64>,
    /// The most cases to run after the campaign's own
    #[arg(long, value_name = "N", default_value_t = 2000)]
    budget: u32,
    #[command(flatten)]
    threads: Threads,
    /// Save the worst case to this folder, as a scenario and its plant
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace earlier results in the --out folder
    #[arg(long, requires = "out")]
    force: bool,
    #[command(flatten)]
    link: LinkArguments,
}

/// Succeeds when the search ends, however bad its case.
pub fn execute(options: &Options, interrupt: Arc<AtomicBool>) -> Result<Reply> {
    let plan = options.scenario.plan(options.link.is_given())?;
    let is_fixed = |scenario: &Scenario| {
        matches!(scenario.family.members, Members::Nominal)
            && !Search::varies_beyond_family(scenario, options.same_waves)
    };
    if plan.realisations == 1 && plan.variants.iter().all(|variant| is_fixed(&variant.scenario)) {
        return Err(InputError::new(
            "this scenario has no family, no other waves and no fault's span to search",
        )
        .hint("give it a [family], or draw from its device's with --set campaign.plants=100"));
    }
    let per_variant = plan.plants * plan.realisations;
    let samples = match options.case {
        Some(case) => {
            plan.case(case).map(|_| case - case % per_variant).map(|first| first..first + per_variant)?
        }
        None => 0..plan.cases(),
    };
    let variants = plan.address(samples.start).variant..=plan.address(samples.end - 1).variant;
    let goals = goals(options, &plan, plan.variants[variants].iter().map(|variant| &variant.scenario))?;
    note_link_files(&options.link);
    let names = [folder::SCENARIO, folder::PLANT, folder::SUMMARY];
    let folder = options.out.as_ref().map(|path| Folder::reserve(path, options.force, &names)).transpose()?;

    let mut pool = options.threads.pool(&plan, &options.link, interrupt)?;
    pool.check_memory()?;
    let (done, sampled) = (AtomicU64::new(0), samples.end - samples.start);
    let progress = |cases: usize| _ = done.fetch_add(cases as u64, Ordering::Relaxed);
    let mut search = Search {
        plan: &plan,
        pool: &mut pool,
        completed_only: options.completed,
        same_waves: options.same_waves,
        progress: &progress,
    };
    let (total, run) =
        (sampled + u64::from(options.budget), || search.run(&goals, samples, options.budget as usize));
    let found = with_progress(total, "cases", || done.load(Ordering::Relaxed), run)?;
    pool.finish("{}");
    let Some(found) = found else {
        tell("interrupted");
        return Ok(Reply { passed: false, ..Reply::text("") });
    };

    let result = Results { plan: &plan, found: &found, sampled, tried: done.into_inner() - sampled };
    let mut text = result.text();
    if let Some(folder) = folder {
        result.save(&folder)?;
        let mut words = vec!["run".to_owned(), folder.path(folder::SCENARIO).display().to_string()];
        words.extend(
            options
                .link
                .words()
                .into_iter()
                .filter(|_| plan.variants[found.worst.address().variant].is_outside),
        );
        text += &format!("\nReplay: wavetank {}\n", shell_line(&words));
    }
    Ok(Reply::new(text, result.json()))
}

fn goals<'a>(
    options: &Options,
    plan: &Plan,
    scenarios: impl Iterator<Item = &'a Scenario>,
) -> Result<Vec<Goal>> {
    let worse = options.lowest.then_some(Worse::Low).or(options.highest.then_some(Worse::High));
    let last = Goal::metric(plan, options.metric.as_deref().unwrap_or("mean_power"), worse)?;
    let mut goals =
        if options.metric.is_none() && worse.is_none() { Goal::requirements(scenarios) } else { Vec::new() };
    goals.push(last);
    Ok(goals)
}

/// What is said of a search.
struct Results<'a> {
    plan: &'a Plan,
    found: &'a Found,
    sampled: u64,
    tried: u64,
}

impl Results<'_> {
    fn scenario(&self) -> &Scenario {
        &self.plan.variants[self.found.worst.address().variant].scenario
    }

    fn value(&self, trial: &Trial) -> f64 {
        self.found.goal.value(self.scenario(), &trial.row).unwrap_or(f64::NAN)
    }

    fn traits<'r>(&'r self, row: &'r Row) -> impl Iterator<Item = (&'r String, f64)> {
        self.plan.columns.traits.iter().zip(row.traits.iter().copied()).filter(|named| !named.1.is_nan())
    }

    /// The value of each span of the faults, under its key in the scenario, such as `fault.0.at`.
    fn faults(&self, trial: &Trial) -> Vec<(String, f64)> {
        let keys = self.scenario().fault_spans().map(|(index, span)| format!("fault.{index}.{}", span.key));
        keys.zip(trial.fault_values(self.plan).iter().copied()).collect()
    }

    /// The requirements that a case breaks, in words.
    fn broken(&self, row: &Row) -> Vec<String> {
        let measured = self.scenario().requirements.iter().zip(&row.required);
        let broken = measured.filter(|(requirement, value)| !requirement.is_met_by(**value));
        broken.map(|(requirement, _)| requirement.describe(self.scenario().clock)).collect()
    }

    fn json(&self) -> Value {
        let Found { goal, start, worst } = self.found;
        let case = |trial: &Trial| {
            let row = &trial.row;
            json!({
                "outcome": row.outcome.name(),
                "passed": row.passed,
                "breaks": self.broken(row),
                "value": self.value(trial),
                "growth_rate": row.growth_rate,
                "passive": row.is_passive,
                "plant": self.traits(row).map(|(name, value)| (name.clone(), json!(value))).collect::<Map<_, _>>(),
                "realisation": trial.address().realisation,
                "faults": self.faults(trial).into_iter().map(|(key, value)| (key, json!(value))).collect::<Map<_, _>>(),
            })
        };
        json!({
            "metric": goal.metric,
            "seeking": goal.worse.describe(),
            "requirement": goal.requirement,
            "worst": case(worst),
            "start": case(start),
            "start_case": start.row.case,
            "samples": self.sampled,
            "trials": self.tried,
            "version": VERSION,
            "format": FORMAT,
        })
    }

    fn text(&self) -> String {
        let Found { goal, start, worst } = self.found;
        let line =
            |label: &str, cell: &dyn Fn(&Trial) -> String| vec![label.to_owned(), cell(start), cell(worst)];
        let mut rows = vec![
            vec![String::new(), format!("case {}", start.row.case), "found from it".to_owned()],
            line("outcome", &|trial| trial.row.outcome.name().to_owned()),
            line(&goal.metric, &|trial| quantity(self.value(trial), goal.unit)),
            line("growth_rate", &|trial| quantity(trial.row.growth_rate, "1/s")),
            line("passive", &|trial| if trial.row.is_passive { "yes" } else { "no" }.to_owned()),
            line("realisation", &|trial| trial.address().realisation.to_string()),
        ];
        rows.dedup();
        let settings = |trial: &Trial| {
            let traits = self.traits(&trial.row).map(|(name, value)| (name.clone(), value));
            traits.chain(self.faults(trial)).collect::<Vec<_>>()
        };
        let pairs = settings(start).into_iter().zip(settings(worst));
        rows.extend(pairs.map(|((name, from), (_, to))| vec![name, number(from), number(to)]));
        let note = match (worst.row.outcome, &self.broken(&worst.row)[..]) {
            (Outcome::Completed, []) if self.scenario().requirements.is_empty() => String::new(),
            (Outcome::Completed, []) => {
                "\nIt meets every requirement. The search is local, so another case may not.\n".to_owned()
            }
            (Outcome::Completed, broken) => format!("\nIt breaks: {}\n", broken.join("; ")),
            _ if goal.is_growth_rate() => String::new(),
            _ => format!(
                "\nA case that does not complete is worse than any {}; --completed passes over those.\n",
                goal.metric
            ),
        };
        format!("{}\n{}{note}", self.title(), table(&rows))
    }

    fn title(&self) -> String {
        let Self { plan, found, sampled, tried } = self;
        let variant = &plan.variants[found.worst.address().variant];
        let place = [vec![variant.scenario.name.clone()], plan.name_parts(variant)].concat().join(", ");
        let (end, metric) = (found.goal.worse.describe(), &found.goal.metric);
        let sought = if matches!(found.goal.worse, Worse::AwayFrom(_)) {
            format!("{metric} {end}")
        } else {
            format!("{end} {metric}")
        };
        format!("{place}: the {sought} in {sampled} samples and {tried} trials")
    }

    fn save(&self, folder: &Folder) -> Result<()> {
        let (scenario, plant) = replay::pin(&self.found.worst.case(self.plan)?, &self.title());
        replay::save(folder, &scenario, Some(&plant))?;
        folder.write(folder::SUMMARY, &format!("{:#}\n", self.json()))
    }
}
