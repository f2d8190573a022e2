//! What the report keeps of a trace: a fixed amount, however long the run.

use wavetank_engine::Quantity;
use wavetank_scenarios::scenario::Scenario;

use super::welch::Welch;

/// Spans of time across a chart.
const SPANS: usize = 1000;
/// The close-up is this long, unless the waves call for another length.
const CLOSE_UP: f64 = 15.0;

/// The least and greatest value of every column over a span of rows.
#[derive(Clone)]
pub(crate) struct Span {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
}

/// A trace reduced to what the report plots. Its columns are the trace's, and then the absorbed power and energy.
pub struct Digest {
    /// The whole run. When they are all used, neighbours merge.
    pub(crate) spans: Vec<Span>,
    pub(crate) rows_per_span: usize,
    /// Rows from the start of the score, thinned.
    pub(crate) close_up: Vec<Vec<f64>>,
    pub(crate) spectrum: Option<Welch>,
    rows: usize,
    first_scored: usize,
    close_up_stride: usize,
    spectrum_rows: (usize, usize),
    /// Each PTO's columns of position and force.
    ptos: Vec<(usize, usize)>,
    /// The row before, which waits for the next to give its power.
    previous: Vec<f64>,
}

impl Digest {
    /// A digest with no rows yet.
    pub fn new(scenario: &Scenario) -> Self {
        let clock = scenario.clock;
        let rows_in = |seconds: f64| (seconds / clock.period()) as usize;
        let first_scored = (scenario.scoring.first_step / clock.steps_per_period) as usize;
        let [omega] = scenario.sea.averages(|omega| [omega]);
        let wave_period = (omega > 0.0).then(|| std::f64::consts::TAU / omega);

        // 32 samples a wave, in segments as long as still leaves several to average.
        let first_steady = rows_in(scenario.sea.ramp);
        let stride = wave_period.map_or(1, |period| rows_in(period / 32.0).max(1));
        let samples = (clock.periods as usize).saturating_sub(first_steady) / stride;
        let length = (samples / 8).next_power_of_two().clamp(256, 2048);

        let column = |quantity| scenario.column(quantity).map(|column| 1 + column);
        let columns = |pto| Some((column(Quantity::Position(pto))?, column(Quantity::Pto(pto))?));
        Self {
            spans: Vec::new(),
            rows_per_span: 1,
            close_up: Vec::new(),
            spectrum: wave_period.map(|_| Welch::new(stride as f64 * clock.period(), length)),
            rows: 0,
            first_scored,
            close_up_stride: (rows_in(wave_period.map_or(CLOSE_UP, |period| 12.0 * period)) / SPANS).max(1),
            spectrum_rows: (first_steady, stride),
            ptos: scenario.device().ptos().into_iter().filter_map(columns).collect(),
            previous: Vec::new(),
        }
    }

    /// Takes the next row of the trace.
    pub fn add(&mut self, row: &[f64]) {
        let (power, energy) = (row.len(), row.len() + 1);
        if self.previous.is_empty() {
            self.previous = [row, &[0.0, 0.0]].concat();
            return;
        }
        let before = &mut self.previous;
        let work = |&(position, force): &(usize, usize)| -before[force] * (row[position] - before[position]);
        let absorbed: f64 = self.ptos.iter().map(work).sum();
        before[power] = absorbed / (row[0] - before[0]);
        self.keep_previous();
        self.previous[..power].copy_from_slice(row);
        self.previous[energy] += absorbed;
    }

    fn keep_previous(&mut self) {
        let row = &self.previous;
        if self.rows == 2 * SPANS * self.rows_per_span {
            self.spans = self.spans.chunks(2).map(|pair| pair[0].clone().widened(&pair[1])).collect();
            self.rows_per_span *= 2;
        }
        match self.spans.get_mut(self.rows / self.rows_per_span) {
            Some(span) => span.widen(row, row),
            None => self.spans.push(Span { low: row.clone(), high: row.clone() }),
        }
        let is_due = |first: usize, stride: usize| {
            self.rows.checked_sub(first).is_some_and(|since| since % stride == 0)
        };
        if self.close_up.len() < SPANS && is_due(self.first_scored, self.close_up_stride) {
            self.close_up.push(row.clone());
        }
        if let Some(welch) =
            self.spectrum.as_mut().filter(|_| is_due(self.spectrum_rows.0, self.spectrum_rows.1))
        {
            welch.add(row[1]);
        }
        self.rows += 1;
    }
}

impl Span {
    fn widen(&mut self, low: &[f64], high: &[f64]) {
        self.low.iter_mut().zip(low).for_each(|(least, other)| *least = least.min(*other));
        self.high.iter_mut().zip(high).for_each(|(most, other)| *most = most.max(*other));
    }

    fn widened(mut self, other: &Self) -> Self {
        self.widen(&other.low, &other.high);
        self
    }
}
