//! `wavetank worst`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use clap::Args;
use serde_json::{Map, Value, json};
use wavetank_engine::Outcome;
use wavetank_input::format::{number, quantity, shell_line, table};
use wavetank_input::{InputError, Result, choices_hint};
use wavetank_scenarios::family::Members;
use wavetank_scenarios::{Case, FORMAT};

use super::campaign::Threads;
use super::{Reply, ScenarioOptions, note_link_files};
use crate::VERSION;
use crate::campaign::{Climber, Harm, Plan, Row, Search, replay};
use crate::link::LinkArguments;
use crate::messages::{tell, with_progress};
use crate::output::folder::{self, Folder};

const GROWTH_RATE: &str = "growth_rate";

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// The metric to hurt: a mean power, energy or score is made low, and any other high.
    /// growth_rate seeks the least stable plant
    #[arg(long, value_name = "NAME", default_value = "mean_power")]
    metric: String,
    /// Seek the metric's lowest value
    #[arg(long, conflicts_with = "highest")]
    lowest: bool,
    /// Seek the metric's highest value
    #[arg(long)]
    highest: bool,
    /// Pass over plants that are unstable or do not complete, which otherwise count as the worst
    #[arg(long)]
    completed: bool,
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

/// Succeeds when the search ends, however bad its plant.
pub fn execute(options: &Options, interrupt: Arc<AtomicBool>) -> Result<Reply> {
    let plan = options.scenario.plan(options.link.is_given())?;
    if plan.variants.iter().all(|variant| matches!(variant.scenario.family.members, Members::Nominal)) {
        return Err(InputError::new("this scenario has no family to search")
            .hint("give it a [family], or draw from its device's with --set campaign.plants=100"));
    }
    let harm = harm(options, &plan)?;
    let per_variant = plan.plants * plan.realisations;
    let samples = match options.case {
        Some(case) => {
            plan.case(case).map(|_| case - case % per_variant).map(|first| first..first + per_variant)?
        }
        None => 0..plan.cases(),
    };
    note_link_files(&options.link);
    let names = [folder::SCENARIO, folder::PLANT, folder::SUMMARY];
    let folder = options.out.as_ref().map(|path| Folder::reserve(path, options.force, &names)).transpose()?;

    let mut pool = options.threads.pool(&plan, &options.link, interrupt)?;
    pool.check_memory()?;
    let (done, sampled) = (AtomicU64::new(0), samples.end - samples.start);
    let progress = |cases: usize| _ = done.fetch_add(cases as u64, Ordering::Relaxed);
    let mut search = Search { plan: &plan, pool: &mut pool, harm, progress: &progress };
    let (total, run) = (sampled + u64::from(options.budget), || search.run(samples, options.budget as usize));
    let found = with_progress(total, "cases", || done.load(Ordering::Relaxed), run)?;
    pool.finish("{}");
    let Some(found) = found else {
        tell("interrupted");
        return Ok(Reply { passed: false, ..Reply::text("") });
    };

    let result = Found { plan: &plan, harm, climber: &found, sampled, tried: done.into_inner() - sampled };
    let mut text = result.text();
    if let Some(folder) = folder {
        result.save(&folder)?;
        let mut words = vec!["run".to_owned(), folder.path(folder::SCENARIO).display().to_string()];
        words.extend(
            options.link.words().into_iter().filter(|_| plan.variants[found.address.variant].is_outside),
        );
        text += &format!("\nReplay: wavetank {}\n", shell_line(&words));
    }
    Ok(Reply::new(text, result.json()))
}

fn harm(options: &Options, plan: &Plan) -> Result<Harm> {
    let name = &options.metric;
    let metric = plan.columns.metric(name);
    if metric.is_none() && name != GROWTH_RATE {
        let names: Vec<&str> =
            plan.columns.metrics.iter().map(|metric| metric.0.as_str()).chain([GROWTH_RATE]).collect();
        return Err(
            InputError::new(format!("this scenario has no metric `{name}`")).hint(choices_hint(name, &names))
        );
    }
    let is_wanted =
        !name.contains("peak") && ["power", "energy", "score"].iter().any(|end| name.ends_with(end));
    Ok(Harm {
        metric,
        is_upward: options.highest || !(options.lowest || is_wanted),
        completed_only: options.completed,
    })
}

/// The end of a search.
struct Found<'a> {
    plan: &'a Plan,
    harm: Harm,
    climber: &'a Climber,
    sampled: u64,
    tried: u64,
}

impl Found<'_> {
    /// Its name and unit.
    fn metric(&self) -> (&str, &str) {
        let column = self.harm.metric.map(|metric| &self.plan.columns.metrics[metric]);
        column.map_or((GROWTH_RATE, "1/s"), |(name, unit)| (name, unit))
    }

    fn traits<'r>(&'r self, row: &'r Row) -> impl Iterator<Item = (&'r String, f64)> {
        self.plan.columns.traits.iter().zip(row.traits.iter().copied()).filter(|named| !named.1.is_nan())
    }

    fn json(&self) -> Value {
        let plant = |row: &Row| {
            json!({
                "outcome": row.outcome.name(),
                "value": self.harm.value(row),
                "growth_rate": row.growth_rate,
                "passive": row.is_passive,
                "plant": self.traits(row).map(|(name, value)| (name.clone(), json!(value))).collect::<Map<_, _>>(),
            })
        };
        json!({
            "metric": self.metric().0,
            "seeking": self.harm.direction(),
            "worst": plant(&self.climber.row),
            "start": plant(&self.climber.sample),
            "start_case": self.climber.sample.case,
            "samples": self.sampled,
            "trials": self.tried,
            "version": VERSION,
            "format": FORMAT,
        })
    }

    fn text(&self) -> String {
        let (Climber { sample, row, .. }, (name, unit)) = (self.climber, self.metric());
        let line =
            |label: &str, cell: &dyn Fn(&Row) -> String| vec![label.to_owned(), cell(sample), cell(row)];
        let mut rows = vec![
            vec![String::new(), format!("case {}", sample.case), "found from it".to_owned()],
            line("outcome", &|row| row.outcome.name().to_owned()),
            line(name, &|row| quantity(self.harm.value(row), unit)),
            line(GROWTH_RATE, &|row| quantity(row.growth_rate, "1/s")),
            line("passive", &|row| if row.is_passive { "yes" } else { "no" }.to_owned()),
        ];
        rows.dedup();
        let traits = self.traits(sample).zip(self.traits(row));
        rows.extend(traits.map(|((name, from), (_, to))| vec![name.clone(), number(from), number(to)]));
        let note = match row.outcome {
            Outcome::Completed => String::new(),
            _ if self.harm.metric.is_none() => String::new(),
            _ => format!(
                "\nA plant that does not complete is worse than any {name}; --completed passes over those.\n"
            ),
        };
        format!("{}\n{}{note}", self.title(), table(&rows))
    }

    fn title(&self) -> String {
        let Self { plan, sampled, tried, .. } = self;
        let variant = &plan.variants[self.climber.address.variant];
        let place = [vec![variant.scenario.name.clone()], plan.name_parts(variant)].concat().join(", ");
        let (end, metric) = (self.harm.direction(), self.metric().0);
        format!("{place}: the {end} {metric} in {sampled} samples and {tried} trials")
    }

    fn save(&self, folder: &Folder) -> Result<()> {
        let address = self.climber.address;
        let scenario = &self.plan.variants[address.variant].scenario;
        let case = Case::new(scenario, &self.climber.plant(self.plan)?, address.realisation, None)?;
        let (scenario, plant) = replay::pin(&case, &self.title());
        replay::save(folder, &scenario, Some(&plant))?;
        folder.write(folder::SUMMARY, &format!("{:#}\n", self.json()))
    }
}
