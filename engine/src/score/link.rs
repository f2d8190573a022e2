//! A link's statistics over one run, as metrics.

use wavetank_bridge::Statistics;

use super::metric::Metric;

/// What happened on a link during one run.
#[derive(Clone, Debug, Default)]
pub struct LinkReport {
    /// Of that run alone.
    pub statistics: Statistics,
    /// What the user should know.
    pub warnings: Vec<String>,
}

/// Every metric of a link. Without one they are unmeasured.
pub fn link_metrics(statistics: Option<&Statistics>) -> Vec<Metric> {
    let counts = statistics.map(|statistics| statistics.counts).unwrap_or_default().named();
    let counts = counts.map(|(name, count)| (name, "", statistics.map(|_| count as f64)));
    let times = statistics.and_then(|statistics| statistics.round_trip);
    let times = [
        ("round_trip_p99", "s", times.map(|times| times.p99)),
        ("round_trip_max", "s", times.map(|times| times.max)),
    ];
    let metric = |(name, unit, value): (&str, _, Option<f64>)| Metric {
        name: format!("link.{name}"),
        unit,
        value: value.unwrap_or(f64::NAN),
        whole_run: true,
    };
    counts.chain(times).map(metric).collect()
}
