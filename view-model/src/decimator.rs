//! From the rows of a trace to those of a track: fewer of them, with power and energy added.

use wavetank_engine::{Observer, Quantity};
use wavetank_scenarios::scenario::Scenario;

pub const POWER: &str = "power";
pub const ENERGY: &str = "energy";
/// One while the plant has diverged or breaks a requirement, and else zero.
pub const TROUBLE: &str = "trouble";

/// Rows are kept about this far apart, in seconds, where the controller's period is shorter.
pub const INTERVAL: f64 = 0.01;

pub struct Decimator {
    /// The places in a row of each PTO's force, position and velocity.
    ptos: Vec<[usize; 3]>,
    stride: u64,
    seen: u64,
    last: Vec<f64>,
    last_is_kept: bool,
    pub energy: f64,
    pub is_in_trouble: bool,
    kept: Vec<f64>,
}

impl Decimator {
    /// The columns of its rows, after the time.
    pub fn names(scenario: &Scenario) -> Vec<String> {
        let signals = scenario.signals.iter().map(|signal| signal.name.as_str());
        signals.chain([POWER, ENERGY, TROUBLE]).map(str::to_owned).collect()
    }

    pub fn new(scenario: &Scenario, interval: f64) -> Self {
        let places = |index| {
            [Quantity::Pto(index), Quantity::Position(index), Quantity::Velocity(index)]
                .map(|quantity| 1 + scenario.column(quantity).expect("every PTO has these signals"))
        };
        Self {
            ptos: scenario.device().ptos().into_iter().map(places).collect(),
            stride: ((interval / scenario.clock.period() + 1e-6) as u64).max(1),
            seen: 0,
            last: Vec::new(),
            last_is_kept: true,
            energy: 0.0,
            is_in_trouble: false,
            kept: Vec::new(),
        }
    }

    /// Keeps the latest row whatever the stride, so that a run that stops shows where it did.
    pub fn keep_last(&mut self) {
        if !std::mem::replace(&mut self.last_is_kept, true) {
            let row = &self.last;
            let power: f64 = self.ptos.iter().map(|&[force, _, velocity]| -row[force] * row[velocity]).sum();
            self.kept.extend(row.iter().chain(&[power, self.energy, f64::from(self.is_in_trouble)]));
        }
    }

    /// Marks the latest row, which may be the last, as one of trouble.
    pub fn end_in_trouble(&mut self) {
        self.is_in_trouble = true;
        self.keep_last();
        self.kept.last_mut().into_iter().for_each(|trouble| *trouble = 1.0);
    }

    /// The rows kept since the last call, end to end.
    pub fn take(&mut self) -> Vec<f64> {
        let room = Vec::with_capacity(self.kept.len());
        std::mem::replace(&mut self.kept, room)
    }
}

impl Observer for Decimator {
    fn row(&mut self, row: &[f64]) {
        if !self.last.is_empty() {
            let last = &self.last;
            let work = |&[force, position, _]: &[usize; 3]| last[force] * (row[position] - last[position]);
            self.energy -= self.ptos.iter().map(work).sum::<f64>();
        }
        self.last.clear();
        self.last.extend_from_slice(row);
        self.last_is_kept = false;
        if self.seen.is_multiple_of(self.stride) {
            self.keep_last();
        }
        self.seen += 1;
    }
}
