//! The metrics of control and estimation: the bound on power, the errors of estimates, and what a solver reports.

use std::sync::Arc;

use wavetank_control::{Report, sea_lines};
use wavetank_plant::device::Device;
use wavetank_plant::sea::Sea;

use super::Metric;
use crate::scenario::ControlLaw;
use crate::signals::{Quantity, Signal};

/// The bound varies slowly with frequency, and so many bands give it to about 0.2%.
const BOUND_LINES: usize = 32;

/// The sums of a window, and what holds for the whole run.
#[derive(Clone, Debug, Default)]
pub struct ControlScore {
    /// The sea's frequencies and variances. There are none where no bound is reported.
    pub lines: Arc<[(f64, f64)]>,
    /// The complex-conjugate bound, in watts.
    pub bound: f64,
    /// One for each estimate.
    pub estimates: Vec<Errors>,
    /// What the controller says of the run, unless an outside one has taken its place.
    pub report: Option<Report>,
    solves: bool,
    plans: bool,
}

/// How an estimate compares with the truth at the controller's samples.
#[derive(Clone, Copy, Debug)]
pub struct Errors {
    /// The estimate.
    pub quantity: Quantity,
    /// What it is an estimate of.
    pub truth: Quantity,
    sums: Sums,
}

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    count: f64,
    sum: f64,
    squares: f64,
    squared_errors: f64,
    last: (f64, f64),
    /// Between samples, of the truth's level and its change: each times itself, and times the estimate.
    level: (f64, f64),
    change: (f64, f64),
    /// Of the level times the change.
    overlap: f64,
}

impl ControlScore {
    /// Empty sums. `sea` is given where the complex-conjugate bound holds.
    pub fn new(sea: Option<&Sea>, controller: &ControlLaw, signals: &[Signal]) -> Self {
        Self {
            lines: sea.map(|sea| sea_lines(sea, BOUND_LINES)).unwrap_or_default().into(),
            estimates: signals.iter().filter_map(|signal| Errors::new(signal.quantity)).collect(),
            solves: controller.kind == "mpc",
            plans: controller.plans_ahead(),
            ..Self::default()
        }
    }

    /// Whether the controller's report is among the metrics.
    pub fn has_report(&self) -> bool {
        self.solves || self.plans
    }

    /// Gives `add` each metric of the window.
    pub fn measure(
        &self,
        device: &Device,
        mean_power: f64,
        period: f64,
        mut add: impl FnMut(&str, &'static str, f64),
    ) {
        if !self.lines.is_empty() {
            add("power_bound", "W", self.bound);
            add("bound_share", "", mean_power / self.bound);
        }
        for errors in &self.estimates {
            let (Quantity::Excitation(index) | Quantity::Velocity(index)) = errors.truth else { continue };
            let (coordinate, is_force) =
                (&device.coordinates[index], errors.truth == Quantity::Excitation(index));
            let stem = if is_force { "estimate" } else { "velocity_estimate" };
            let mut add =
                |name: &str, unit, value| add(&format!("{}.{stem}_{name}", coordinate.name), unit, value);
            let (nmse, (gain, lag)) = (errors.sums.nmse(), errors.sums.gain_and_lag(period));
            add("fit", "", 1.0 - nmse.sqrt());
            if is_force {
                let unit = if coordinate.motion.units().force == "N" { "N^2" } else { "(N m)^2" };
                add("mse", unit, errors.sums.squared_errors / errors.sums.count);
                add("nrmse", "", nmse.sqrt());
                add("nmse", "", nmse);
            }
            add("gain", "", gain);
            add("lag", "s", lag);
        }
    }

    /// The metrics that the controller reports.
    pub fn reported(&self) -> impl Iterator<Item = Metric> {
        let value = |of: fn(Report) -> f64| self.report.map_or(f64::NAN, of);
        let all = [
            (self.plans, "planned_power", "W", value(|own| own.planned_power)),
            (self.solves, "failed_solves", "", value(|own| own.failed_solves as f64)),
            (self.solves, "late_solves", "", value(|own| own.late_solves as f64)),
        ];
        let present = all.into_iter().filter(|own| own.0);
        present.map(|(_, name, unit, value)| Metric { name: name.to_owned(), unit, value, whole_run: true })
    }
}

impl Errors {
    fn new(quantity: Quantity) -> Option<Self> {
        Some(Self { quantity, truth: quantity.estimated()?, sums: Sums::default() })
    }

    /// Adds a sample.
    pub fn add(&mut self, truth: f64, estimate: f64) {
        self.sums.add(truth, estimate);
    }
}

impl Sums {
    fn add(&mut self, truth: f64, estimate: f64) {
        let (earlier_truth, earlier_estimate) = std::mem::replace(&mut self.last, (truth, estimate));
        if self.count > 0.0 {
            let estimate = estimate + earlier_estimate;
            for (sums, own) in
                [(&mut self.level, truth + earlier_truth), (&mut self.change, truth - earlier_truth)]
            {
                *sums = (sums.0 + own * own, sums.1 + own * estimate);
            }
            self.overlap += (truth + earlier_truth) * (truth - earlier_truth);
        }
        self.count += 1.0;
        self.sum += truth;
        self.squares += truth * truth;
        self.squared_errors += (estimate - truth).powi(2);
    }

    /// NaN where the truth does not vary.
    fn nmse(&self) -> f64 {
        let variation = self.squares - self.sum * self.sum / self.count;
        if variation > 0.0 { self.squared_errors / variation } else { f64::NAN }
    }

    /// From the least-squares fit of the estimate by the truth and its rate, at the truth's rms frequency.
    /// For a sine they are exact.
    fn gain_and_lag(&self, period: f64) -> (f64, f64) {
        let (level, change, overlap) = (self.level, self.change, self.overlap);
        let determinant = level.0 * change.0 - overlap * overlap;
        let in_phase = (level.1 * change.0 - change.1 * overlap) / determinant;
        let leading = (change.1 * level.0 - level.1 * overlap) / determinant;
        let half_turn = (change.0 / level.0).sqrt();
        let omega = 2.0 * half_turn.atan() / period;
        (in_phase.hypot(leading * half_turn), (-leading * half_turn).atan2(in_phase) / omega)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_and_weak_sine_has_its_closed_form_errors() {
        let mut errors = Sums::default();
        let omega = std::f64::consts::TAU;
        for time in (0..2000).map(|sample| 0.05 * f64::from(sample)) {
            errors.add((omega * time).cos(), 0.8 * (omega * (time - 0.07)).cos());
        }
        let (gain, lag) = errors.gain_and_lag(0.05);
        assert!((gain - 0.8).abs() < 1e-3 && (lag - 0.07).abs() < 1e-4, "{gain} {lag}");
        assert!((errors.nmse() - (1.64 - 1.6 * (omega * 0.07).cos())).abs() < 1e-9);
    }
}
