//! A loop's margins as metrics.

use wavetank_control::analysis::Margins;

use super::metric::Metric;

/// The metrics of `margins`, which are NaN until those are known. One without limit is infinite.
pub fn margin_metrics(margins: Option<&Margins>) -> [Metric; 4] {
    let value = |of: fn(&Margins) -> f64| margins.map_or(f64::NAN, of);
    [
        ("gain_margin", "", value(|margins| margins.gain.value.min(margins.gain_down.value))),
        ("phase_margin", "rad", value(|margins| margins.phase.value)),
        ("delay_margin", "s", value(|margins| margins.delay.value)),
        ("disk_margin", "", value(|margins| margins.disk.value)),
    ]
    .map(|(name, unit, value)| Metric { name: name.to_owned(), unit, value, whole_run: true })
}
