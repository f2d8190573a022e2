//! What one thread does with the cases that it takes.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use wavetank_bridge::Link;
use wavetank_engine::drivers::Outside;
use wavetank_engine::{LANES, Outcome, RunResult, Simulation, Stability, Watch, run_side_by_side, stability};
use wavetank_input::Result;
use wavetank_plant::sea::WaveSignals;
use wavetank_scenarios::Case;
use wavetank_scenarios::scenario::Scenario;

use super::{Address, Cases, Plan, Row};
use crate::link::{LinkArguments, OpenLink, share_a_link};
use crate::messages::warn;

/// After this many warnings of a controller that failed, the rest are only counted.
const MOST_WARNINGS: u64 = 5;
/// Seas that are kept besides one for each thread, since compared controllers come back to them.
const SPARE_SEAS: usize = 4;

type SharedSea = Arc<OnceLock<Arc<WaveSignals>>>;

/// What the threads have in common.
pub struct Shared<'a> {
    pub plan: &'a Plan,
    link: &'a LinkArguments,
    pub interrupt: Arc<AtomicBool>,
    /// The latest seas, by their number and realisation.
    seas: Mutex<VecDeque<((usize, u64), SharedSea)>>,
    most_seas: usize,
    warnings: AtomicU64,
}

impl<'a> Shared<'a> {
    pub fn new(plan: &'a Plan, link: &'a LinkArguments, threads: usize, interrupt: Arc<AtomicBool>) -> Self {
        let most_seas = threads + SPARE_SEAS;
        Self { plan, link, interrupt, seas: Mutex::default(), most_seas, warnings: AtomicU64::new(0) }
    }

    /// The first thread to need a sea makes it, and the others wait for that.
    fn waves(&self, address: Address) -> Arc<WaveSignals> {
        let variant = &self.plan.variants[address.variant];
        let key = (variant.sea, address.realisation);
        let mut seas = self.seas.lock().expect("no holder panics");
        let sea =
            seas.iter().find(|entry| entry.0 == key).map(|entry| entry.1.clone()).unwrap_or_else(|| {
                let sea = SharedSea::default();
                seas.truncate(self.most_seas - 1);
                seas.push_front((key, sea.clone()));
                sea
            });
        drop(seas);
        sea.get_or_init(|| variant.scenario.waves(address.realisation)).clone()
    }

    /// Warns if an outside controller failed, and says whether it did.
    fn warn_of_failure(&self, case: u64, result: &RunResult) -> bool {
        if !matches!(result.outcome, Outcome::ControllerLost | Outcome::ControllerFault) {
            return false;
        }
        let reason = result.ending.reason.as_deref().unwrap_or_default();
        match self.warnings.fetch_add(1, Ordering::Relaxed) {
            ..MOST_WARNINGS => warn(&[format!("case {case} ended as {}: {reason}", result.outcome.name())]),
            MOST_WARNINGS => {
                warn(&["the controller failed in more cases; the results count them".to_owned()])
            }
            _ => {}
        }
        true
    }
}

/// A case that waits for others to run beside it.
struct Waiting<'a> {
    case: Case<'a>,
    /// Cases can share lanes if this is the same.
    group: (usize, u64, *const WaveSignals),
    is_outside: bool,
    /// Its place among the rows.
    row: usize,
}

/// One thread's link, if it has one open, and the variant that it was opened for.
#[derive(Default)]
pub struct Worker {
    link: Option<(OpenLink, usize)>,
    /// Whether the controller was lost in the case before.
    was_lost: bool,
}

impl Worker {
    /// The link for a variant, opened if need be.
    pub fn link(&mut self, shared: &Shared, variant: usize) -> Result<&mut dyn Link> {
        let scenario = |variant: usize| &shared.plan.variants[variant].scenario;
        if self.link.as_ref().is_some_and(|&(_, linked)| {
            linked != variant && !share_a_link(scenario(linked), scenario(variant))
        }) {
            self.hang_up("{}");
        }
        let link = match self.link.take() {
            Some((link, _)) => link,
            None => open(shared, scenario(variant))?,
        };
        Ok(self.link.insert((link, variant)).0.link.as_mut())
    }

    pub fn is_linked(&self) -> bool {
        self.link.is_some()
    }

    pub fn hang_up(&mut self, summary: &str) {
        if let Some((mut link, _)) = self.link.take() {
            link.finish(summary);
        }
    }

    /// The rows of some cases, unless it was interrupted.
    pub fn run(
        &mut self,
        shared: &Shared,
        cases: &dyn Cases,
        numbers: Range<u64>,
        watch: &Watch,
    ) -> Result<Option<Vec<Row>>> {
        let plan = shared.plan;
        let (mut rows, mut waiting) = (Vec::new(), Vec::<Waiting>::new());
        for number in numbers {
            let address = cases.address(number);
            let variant = &plan.variants[address.variant];
            let plant = cases.plant(number)?;
            let case =
                Case::new(&variant.scenario, &plant, address.realisation, Some(&shared.waves(address)))?;
            let stability = if variant.is_outside {
                Stability::NotAnalysed(Outside::HIDDEN)
            } else {
                stability(&case.model)
            };
            rows.push(Row::new(plan, variant, number, &plant, stability));
            // A program that is left idle would give up on the tank.
            if !variant.is_outside && shared.link.starts_controller() {
                self.hang_up("{}");
            }
            // An unstable case has no metrics, so there is nothing to run it for.
            if stability.is_unstable() {
                continue;
            }
            if variant.is_outside && !shared.link.is_plugin() {
                let result = self.run_linked(shared, address.variant, &case, number, watch)?;
                rows.last_mut().expect("it was just added").add(&plan.columns, &result);
                continue;
            }
            let group = (variant.lane_group, address.realisation, Arc::as_ptr(&case.model.waves));
            if waiting.len() == LANES || waiting.first().is_some_and(|first| first.group != group) {
                run_together(shared, &std::mem::take(&mut waiting), &mut rows, watch)?;
            }
            waiting.push(Waiting { case, group, is_outside: variant.is_outside, row: rows.len() - 1 });
        }
        run_together(shared, &waiting, &mut rows, watch)?;
        Ok(rows.iter().all(|row| row.outcome != Outcome::Interrupted).then_some(rows))
    }

    /// Runs a case under the controller at the other end of this thread's link.
    fn run_linked(
        &mut self,
        shared: &Shared,
        variant: usize,
        case: &Case,
        number: u64,
        watch: &Watch,
    ) -> Result<RunResult> {
        let link = self.link(shared, variant)?;
        let mut driver = Outside::new(link, &case.scenario.link.sensors, case.scenario.clock, false);
        let mut result = Simulation::new(&case.model, &driver, false).run(&mut driver, None, watch);
        let is_lost = result.outcome == Outcome::ControllerLost;
        let is_absent = is_lost && link.check_answered().is_err() && !shared.link.starts_controller();
        // Every later case would be lost too, and for good.
        if std::mem::replace(&mut self.was_lost, is_lost) && is_absent {
            warn(&[format!("the controller has not come back, so the campaign stops at case {number}")]);
            shared.interrupt.store(true, Ordering::Relaxed);
            result.outcome = Outcome::Interrupted;
        } else if shared.warn_of_failure(number, &result) {
            // The next case gets a new process. A controller that we did not start may yet come back.
            self.link.take_if(|_| shared.link.starts_controller());
        }
        Ok(result)
    }
}

/// Runs cases side by side, under the built-in controller or each under an instance of the plugin.
fn run_together(shared: &Shared, cases: &[Waiting], rows: &mut [Row], watch: &Watch) -> Result<()> {
    let outside = cases.iter().filter(|waiting| waiting.is_outside).map(|waiting| waiting.case.scenario);
    let mut links =
        outside.map(|scenario| Ok((open(shared, scenario)?, scenario))).collect::<Result<Vec<_>>>()?;
    let mut drivers: Vec<_> = links
        .iter_mut()
        .map(|(open, scenario)| {
            Outside::new(open.link.as_mut(), &scenario.link.sensors, scenario.clock, false)
        })
        .collect();
    let models: Vec<_> = cases.iter().map(|waiting| &waiting.case.model).collect();
    for (waiting, result) in cases.iter().zip(run_side_by_side(&models, &mut drivers, watch)) {
        let row = &mut rows[waiting.row];
        if waiting.is_outside {
            shared.warn_of_failure(row.case, &result);
        }
        row.add(&shared.plan.columns, &result);
    }
    Ok(())
}

fn open(shared: &Shared, scenario: &Scenario) -> Result<OpenLink> {
    let open = shared.link.open(scenario, shared.interrupt.clone())?;
    Ok(open.expect("the pool has checked that a link is given"))
}
