//! Counts and timings for the summary.

use std::time::Duration;

use hdrhistogram::Histogram;
use serde::Serialize;

/// What has happened on a link.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Statistics {
    /// How often each thing happened.
    #[serde(flatten)]
    pub counts: Counts,
    /// From first sending a sample to reading the command that answers it. `None` if none came.
    pub round_trip: Option<Percentiles>,
    /// The share of a CAN bus's time that the schedule takes, at worst.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bus_load: Option<f64>,
}

/// How often each thing happened on a link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Counts {
    /// Samples sent, not counting repeats.
    pub samples: u64,
    /// Commands put to use.
    pub commands: u64,
    /// Samples sent again after a silence.
    pub resends: u64,
    /// Commands put to use although a newer sample had been sent.
    pub late_commands: u64,
    /// Commands older than the one in use, or for a step not yet sent.
    pub dropped_commands: u64,
    /// Further copies of the command in use.
    pub duplicate_commands: u64,
    /// Plant steps at zero force because the command was stale.
    pub stale_steps: u64,
    /// Messages that could not be read, or that a tank does not take.
    pub malformed: u64,
    /// Well-formed messages from someone other than the controller, such as other nodes' frames.
    pub foreign: u64,
    /// Times a restarted controller rejoined.
    pub restarts: u64,
    /// Messages that the operating system refused to send.
    pub send_errors: u64,
    /// CAN frames that the bus took.
    pub sent_frames: u64,
    /// CAN frames given up because its queue stayed full.
    pub dropped_frames: u64,
    /// CAN frames that the log had no time for.
    pub unlogged_frames: u64,
    /// Values beyond their range on a CAN bus, which went as the nearest within it.
    pub saturated: u64,
}

/// The spread of a duration, in seconds, to three digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Percentiles {
    /// The median.
    pub p50: f64,
    /// The 90th percentile.
    pub p90: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The 99.9th percentile.
    pub p999: f64,
    /// The longest.
    pub max: f64,
}

/// A histogram of durations that never allocates once made.
pub(crate) struct Timings(Histogram<u64>);

impl Timings {
    pub fn new() -> Self {
        const DAY_IN_NANOSECONDS: u64 = 86_400_000_000_000;
        Self(Histogram::new_with_max(DAY_IN_NANOSECONDS, 3).expect("the bounds are valid"))
    }

    pub fn record(&mut self, duration: Duration) {
        self.0.saturating_record(duration.as_nanos().try_into().unwrap_or(u64::MAX));
    }

    pub fn percentiles(&self) -> Option<Percentiles> {
        let at = |quantile| self.0.value_at_quantile(quantile) as f64 / 1e9;
        (!self.0.is_empty()).then(|| Percentiles {
            p50: at(0.5),
            p90: at(0.9),
            p99: at(0.99),
            p999: at(0.999),
            max: at(1.0),
        })
    }
}
