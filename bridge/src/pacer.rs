//! Keeping plant steps to the wall clock.

use std::time::{Duration, Instant};

use serde::Serialize;

use crate::Percentiles;
use crate::os::Privileges;
use crate::statistics::Timings;

/// A sleep ends this long before the deadline, to cover the time it takes to wake.
const LONGEST_SPIN: Duration = Duration::from_micros(200);

/// How often the thread's share of its core is looked at.
const LOAD_WINDOW: Duration = Duration::from_millis(10);

/// Above this share of a core, real-time priority would starve whatever else needs that core.
const HIGHEST_LOAD: f64 = 0.9;

/// The machine kept up if it missed at most one deadline in this many, and never stalled for long.
const STEPS_PER_MISS: u64 = 1000;
const LONGEST_STALL: Duration = Duration::from_millis(100);

/// Holds the calling thread to one plant step after another, on absolute deadlines: step `n` is
/// due `n` steps after the first wait, however late the ones before it were.
///
/// It has real-time priority and locked memory, where allowed, until it is dropped. So make it on
/// the thread that steps, after everything that the loop needs has been allocated.
pub struct Pacer {
    step: Duration,
    spin: Duration,
    deadline: Option<Instant>,
    steps: u64,
    missed: u64,
    on_time: bool,
    lateness: Timings,
    privileges: Privileges,
    /// When the load window began, and the thread's processor time then.
    window: Option<(Instant, Duration)>,
}

/// How well a run kept to the wall clock.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct PacingReport {
    /// Plant steps begun.
    pub steps: u64,
    /// Steps that began when the next was already due.
    pub missed_deadlines: u64,
    /// How long after its deadline a step began.
    pub lateness: Percentiles,
    /// Whether the system granted real-time priority.
    pub realtime_priority: bool,
    /// Whether the system let memory be locked.
    pub locked_memory: bool,
    /// At most one deadline in a thousand was missed, and none by more than 100 ms.
    pub kept_up: bool,
    /// This report as a sentence.
    pub verdict: String,
}

impl Pacer {
    /// A pacer for plant steps of this length.
    pub fn new(step: Duration) -> Self {
        let mut pacer = Self::unprivileged(step);
        pacer.privileges = Privileges::acquire();
        pacer
    }

    pub(crate) fn unprivileged(step: Duration) -> Self {
        Self {
            step,
            spin: LONGEST_SPIN.min(step * 2 / 5),
            deadline: None,
            steps: 0,
            missed: 0,
            on_time: true,
            lateness: Timings::new(),
            privileges: Privileges::default(),
            window: None,
        }
    }

    /// Waits until the next step is due. With a link, call [`crate::Link::wait`] instead.
    pub fn wait(&mut self) {
        while let Some(sleep_time) = self.sleep_time(Instant::now()) {
            if sleep_time.is_zero() {
                std::hint::spin_loop();
            } else {
                std::thread::sleep(sleep_time);
            }
        }
        self.begin_step(Instant::now());
    }

    /// How long to sleep before asking again: zero to spin, and `None` once the step is due.
    pub(crate) fn sleep_time(&mut self, now: Instant) -> Option<Duration> {
        self.limit_load(now);
        let left = *self.deadline.get_or_insert(now) - now;
        (!left.is_zero()).then(|| left.saturating_sub(self.spin))
    }

    pub(crate) fn begin_step(&mut self, now: Instant) {
        let deadline = self.deadline.unwrap_or(now);
        let lateness = now - deadline;
        self.lateness.record(lateness);
        self.on_time = lateness < self.step;
        self.steps += 1;
        self.missed += u64::from(!self.on_time);
        self.deadline = Some(deadline + self.step);
    }

    /// Makes the next step due now, after a wait that is no part of the run.
    pub(crate) fn resume(&mut self, now: Instant) {
        self.deadline = Some(now);
    }

    /// Gives up real-time priority while the loop hardly sleeps, until it is on time again.
    fn limit_load(&mut self, now: Instant) {
        if self.window.is_some_and(|(began, _)| now - began < LOAD_WINDOW) {
            return;
        }
        let Some(used) = self.privileges.processor_time() else {
            return;
        };
        if let Some((began, used_before)) = self.window.replace((now, used)) {
            if used.saturating_sub(used_before) > (now - began).mul_f64(HIGHEST_LOAD) {
                self.privileges.use_priority(false);
            } else if self.on_time {
                self.privileges.use_priority(true);
            }
        }
    }

    /// How well the steps so far kept to their deadlines.
    pub fn report(&self) -> PacingReport {
        let (steps, missed) = (self.steps, self.missed);
        let lateness = self.lateness.percentiles().unwrap_or_default();
        let stalled = missed > 0 && lateness.max > LONGEST_STALL.as_secs_f64();
        let kept_up = missed * STEPS_PER_MISS <= steps && !stalled;
        let realtime_priority = self.privileges.has_priority();
        let (did, advice) = match (kept_up, realtime_priority) {
            (true, _) => ("kept up", ""),
            (false, true) => ("could not keep up", "; try a longer step or a quieter machine"),
            (false, false) => ("could not keep up", "; try a longer step, or allow real-time priority"),
        };
        PacingReport {
            steps,
            missed_deadlines: missed,
            lateness,
            realtime_priority,
            locked_memory: self.privileges.has_locked_memory(),
            kept_up,
            verdict: format!(
                "the machine {did}: it missed {missed} of {steps} deadlines and was at worst {:.3} ms late{advice}",
                lateness.max * 1e3
            ),
        }
    }
}
