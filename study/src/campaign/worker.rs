//! What one thread does with the cases that it takes.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use wavetank_bridge::Link;
use wavetank_input::Result;
use wavetank_plant::sea::WaveSignals;

use super::{Address, Cases, Plan, Row};
use crate::link::{LinkArguments, OpenLink, share_a_link};
use crate::messages::warn;
use wavetank_scenarios::run::drivers::Outside;
use wavetank_scenarios::run::lanes::{self, Lane};
use wavetank_scenarios::run::{
    Case, Driver, Outcome, RunResult, Simulation, Stability, Watch, score_outside_lanes,
};
use wavetank_scenarios::scenario::Scenario;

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
        sea.get_or_init(|| Case::waves(&variant.scenario, address.realisation)).clone()
    }

    fn warn_of(&self, case: u64, result: &RunResult) {
        let reason = result.ending.reason.as_deref().unwrap_or_default();
        match self.warnings.fetch_add(1, Ordering::Relaxed) {
            ..MOST_WARNINGS => warn(&[format!("case {case} ended as {}: {reason}", result.outcome.name())]),
            MOST_WARNINGS => {
                warn(&["the controller failed in more cases; the results count them".to_owned()])
            }
            _ => {}
        }
    }
}

/// A case that waits for others to run beside it.
struct Waiting<'a> {
    case: Case<'a>,
    variant: usize,
    stability: Stability,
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
        if self
            .link
            .as_ref()
            .is_some_and(|&(_, own)| own != variant && !share_a_link(scenario(own), scenario(variant)))
        {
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
            let stability =
                if variant.is_outside { Stability::NotAnalysed(Outside::HIDDEN) } else { case.stability() };
            rows.push(Row::new(plan, variant, number, &plant, stability));
            // A program that is left idle would give up on the tank.
            if !variant.is_outside && shared.link.starts_controller() {
                self.hang_up("{}");
            }
            // An unstable case has no metrics, so there is nothing to run it for.
            if stability.is_unstable() {
                continue;
            }
            let own = Waiting { case, variant: address.variant, stability, row: rows.len() - 1 };
            if (variant.is_outside && !shared.link.is_plugin()) || !lanes::fits(&own.case, variant.is_outside)
            {
                self.run_alone(shared, &own, &mut rows[own.row], watch)?;
                continue;
            }
            let is_apart = |first: &Waiting| {
                plan.variants[first.variant].is_outside != variant.is_outside
                    || !lanes::go_together(&first.case, &own.case)
            };
            if waiting.first().is_some_and(is_apart) {
                self.run_together(shared, &std::mem::take(&mut waiting), &mut rows, watch)?;
            }
            waiting.push(own);
        }
        self.run_together(shared, &waiting, &mut rows, watch)?;
        Ok(rows.iter().all(|row| row.outcome != Outcome::Interrupted).then_some(rows))
    }

    fn run_together(
        &mut self,
        shared: &Shared,
        cases: &[Waiting],
        rows: &mut [Row],
        watch: &Watch,
    ) -> Result<()> {
        let outside = cases.iter().filter(|own| shared.plan.variants[own.variant].is_outside);
        let mut links = outside.map(|own| open(shared, own.case.scenario)).collect::<Result<Vec<_>>>()?;
        let mut drivers: Vec<Outside> = links
            .iter_mut()
            .zip(cases)
            .map(|(open, own)| Outside::new(open.link.as_mut(), own.case.scenario, false))
            .collect();
        let mut each_driver = drivers.iter_mut().map(|driver| driver as &mut dyn Driver);
        let lanes = cases.iter().map(|own| Lane {
            case: &own.case,
            stability: own.stability,
            driver: each_driver.next(),
        });
        for (own, result) in cases.iter().zip(lanes::run(lanes.collect(), watch)) {
            match result {
                Some(result) => rows[own.row].add(&shared.plan.columns, &result),
                None => self.run_alone(shared, own, &mut rows[own.row], watch)?,
            }
        }
        Ok(())
    }

    fn run_alone(&mut self, shared: &Shared, own: &Waiting, row: &mut Row, watch: &Watch) -> Result<()> {
        let result = if shared.plan.variants[own.variant].is_outside {
            let link = self.link(shared, own.variant)?;
            let mut driver = Outside::new(link, own.case.scenario, false);
            let mut result = Simulation::with_stability(&own.case, &driver, false, own.stability).run(
                &mut driver,
                None,
                watch,
            );
            let is_lost = result.outcome == Outcome::ControllerLost;
            let is_absent = is_lost && link.check_answered().is_err() && !shared.link.starts_controller();
            // Every later case would be lost too, and for good.
            if std::mem::replace(&mut self.was_lost, is_lost) && is_absent {
                warn(&[format!(
                    "the controller has not come back, so the campaign stops at case {}",
                    row.case
                )]);
                shared.interrupt.store(true, Ordering::Relaxed);
                result.outcome = Outcome::Interrupted;
            } else if is_lost || result.outcome == Outcome::ControllerFault {
                shared.warn_of(row.case, &result);
                // The next case gets a new process. A controller that we did not start may yet come back.
                self.link.take_if(|_| shared.link.starts_controller());
            }
            result
        } else {
            score_outside_lanes(&own.case, own.stability, watch)
        };
        row.add(&shared.plan.columns, &result);
        Ok(())
    }
}

fn open(shared: &Shared, scenario: &Scenario) -> Result<OpenLink> {
    let open = shared.link.open(scenario, shared.interrupt.clone())?;
    Ok(open.expect("the crew has checked that a link is given"))
}
