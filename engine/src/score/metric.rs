//! A figure of a run.

/// One figure of a run. It is NaN if the run ended before it could be measured.
#[derive(Clone, Debug, PartialEq)]
pub struct Metric {
    /// Such as `heave.peak_position`.
    pub name: String,
    /// Its SI unit.
    pub unit: &'static str,
    /// Its value.
    pub value: f64,
    /// Whether it covers the whole run, whatever the window.
    pub whole_run: bool,
}
