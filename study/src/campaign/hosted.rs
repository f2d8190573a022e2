//! Cases under a plugin or an FMU. They run in a child process, engine and all, so that a call into the
//! controller costs no more than a call, and its exit, crash or hang costs no more than its case.

use std::sync::atomic::Ordering;

use wavetank_bridge::{Settings, Stop, supervise};
use wavetank_engine::drivers::Outside;
use wavetank_engine::{LANES, Outcome, Watch, run_side_by_side, with_outside_stability};
use wavetank_input::{InputError, Result};
use wavetank_plant::sea::WaveSignals;
use wavetank_scenarios::Case;

use super::{Columns, Row};
use crate::link::{self, LinkArguments};

/// A case that waits for others to run beside it.
pub struct Waiting<'a> {
    pub case: Case<'a>,
    /// Cases can share lanes if this is the same.
    pub group: (usize, u64, *const WaveSignals, Vec<f64>),
    /// Its place among the rows.
    pub row: usize,
}

/// Runs cases, and fills in their rows.
pub struct HostedRuns<'a> {
    pub link: &'a LinkArguments,
    pub columns: &'a Columns,
    pub watch: &'a Watch,
    pub rows: &'a mut [Row],
    /// Of each failure of the controller.
    pub warnings: Vec<String>,
}

/// The cases that run side by side.
fn lane_groups<'a, 'b>(cases: &'b [Waiting<'a>]) -> impl Iterator<Item = &'b [Waiting<'a>]> {
    cases.chunk_by(|one, next| one.group == next.group).flat_map(|group| group.chunks(LANES))
}

/// A child that did not finish.
struct Death {
    cause: String,
    /// How many cases it had finished.
    finished: usize,
    /// The case whose controller it called last.
    last_called: usize,
}

impl HostedRuns<'_> {
    pub fn run(&mut self, mut cases: &[Waiting]) -> Result<()> {
        if let [only] = cases {
            return self.run_alone(only).map(drop);
        }
        while let Some(death) = self.try_run(cases)? {
            let mut settled = death.finished;
            if death.last_called < death.finished {
                self.warn_of_late_death(&cases[death.last_called], &death);
            } else {
                let suspects = lane_groups(&cases[death.finished..]).next().unwrap_or_default();
                // One controller may have damaged the memory of another, so each case gets a process to itself.
                let mut recurred = false;
                for suspect in suspects {
                    recurred |= self.run_alone(suspect)?;
                }
                if !recurred {
                    self.lose(
                        &cases[death.last_called],
                        &format!("{}, though not when the case ran alone", death.cause),
                    );
                }
                settled += suspects.len();
            }
            cases = &cases[settled..];
        }
        Ok(())
    }

    /// Says whether the child died.
    fn run_alone(&mut self, case: &Waiting) -> Result<bool> {
        let Some(death) = self.try_run(std::slice::from_ref(case))? else { return Ok(false) };
        if death.finished == 0 {
            self.lose(case, &death.cause)
        } else {
            self.warn_of_late_death(case, &death)
        }
        Ok(true)
    }

    fn lose(&mut self, case: &Waiting, cause: &str) {
        let row = &mut self.rows[case.row];
        if !self.watch.interrupt.load(Ordering::Relaxed) {
            (row.outcome, row.passed) = (Outcome::ControllerLost, false);
            row.metrics.iter_mut().chain(&mut row.required).for_each(|value| *value = f64::NAN);
            self.warnings.extend(row.failure(cause));
        }
    }

    fn warn_of_late_death(&mut self, case: &Waiting, death: &Death) {
        let (number, cause) = (self.rows[case.row].case, &death.cause);
        self.warnings.push(format!("once case {number} was over, {cause}; that does not change the result"));
    }

    /// Runs the cases in one child, and keeps the rows of those that it finishes.
    fn try_run(&mut self, cases: &[Waiting]) -> Result<Option<Death>> {
        let each =
            cases.iter().map(|waiting| link::settings(waiting.case.scenario, self.watch.interrupt.clone()));
        let most_patient = each.reduce(|one, other| Settings {
            timeout: one.timeout.max(other.timeout),
            start_timeout: one.start_timeout.max(other.start_timeout),
            ..one
        });
        let Some(settings) = most_patient else { return Ok(None) };
        self.link.read_hosted_code()?;
        let work = |send: &dyn Fn(&str)| {
            if let Err(error) = lane_groups(cases).try_for_each(|group| self.run_in_child(group, send)) {
                send(&format!("{REFUSAL}{error}"));
            }
        };
        let child = supervise(&settings, work).map_err(|error| {
            InputError::new(format!("cannot start a process for the controller: {error}"))
        })?;
        for (waiting, message) in cases.iter().zip(&child.messages) {
            let row = &mut self.rows[waiting.row];
            let reason =
                decode(message, row).ok_or_else(|| InputError::new(message.trim_start_matches(REFUSAL)))?;
            self.warnings.extend(row.failure(reason));
        }
        let finished = child.messages.len().min(cases.len());
        match child.stop {
            Some(Stop::Interrupted) => {
                cases.iter().for_each(|waiting| self.rows[waiting.row].outcome = Outcome::Interrupted);
                Ok(None)
            }
            stop => Ok(stop.map(|stop| Death {
                cause: stop.to_string(),
                finished,
                last_called: child.last_link.min(cases.len() - 1),
            })),
        }
    }

    /// The rows are sent before the controllers are destroyed, which may yet crash.
    fn run_in_child(&self, cases: &[Waiting], send: &dyn Fn(&str)) -> Result<()> {
        let open = |waiting: &Waiting| self.link.open(waiting.case.scenario, self.watch.interrupt.clone());
        let mut links = cases.iter().map(open).collect::<Result<Vec<_>>>()?;
        let drivers = links.iter_mut().flatten().zip(cases).map(|(open, Waiting { case, .. })| {
            Outside::new(open.link.as_mut(), &case.scenario.link.sensors, case.scenario.clock, false)
        });
        let models: Vec<_> = cases.iter().map(|waiting| &waiting.case.model).collect();
        let mut drivers: Vec<_> = drivers.collect();
        let results = run_side_by_side(&models, &mut drivers, self.watch);
        let results = with_outside_stability(&models, drivers, results, self.watch);
        for (waiting, result) in cases.iter().zip(results) {
            let mut row = self.rows[waiting.row].clone();
            row.add(self.columns, &result);
            send(&encode(&row, result.ending.reason.as_deref().unwrap_or_default()));
        }
        Ok(())
    }
}

/// Starts the message of a child whose controller refused the scenario.
const REFUSAL: &str = "refused: ";

/// What a run adds to its row, to the last bit, and on a second line why it ended.
fn encode(row: &Row, reason: &str) -> String {
    let numbers: String = [row.growth_rate]
        .iter()
        .chain(&row.metrics)
        .chain(&row.required)
        .map(|value| format!(" {:x}", value.to_bits()))
        .collect();
    format!(
        "{} {} {} {}{numbers}\n{reason}",
        row.outcome.name(),
        row.passed,
        row.verdict.name(),
        row.instability
    )
}

/// Fills in the row, and gives the reason.
fn decode<'a>(message: &'a str, row: &mut Row) -> Option<&'a str> {
    let (line, reason) = message.split_once('\n')?;
    let mut words = line.split(' ');
    let name = words.next()?;
    row.outcome = Outcome::ALL.into_iter().find(|outcome| outcome.name() == name)?;
    row.passed = words.next()?.parse().ok()?;
    row.parse_stability(words.next()?, words.next()?)?;
    for value in [&mut row.growth_rate].into_iter().chain(&mut row.metrics).chain(&mut row.required) {
        *value = f64::from_bits(u64::from_str_radix(words.next()?, 16).ok()?);
    }
    Some(reason)
}
