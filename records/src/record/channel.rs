//! One signal as it was logged, on a clock of its own.

use std::ops::Range;

use wavetank_plant::interpolate::{cubic, linear};

/// Fewer equal samples in a row than this are chance.
const SHORTEST_FREEZE: usize = 5;

/// A signal's samples.
#[derive(Clone, Debug)]
pub struct Channel {
    /// What the notes call it.
    pub name: String,
    /// Each sample's time. It never falls.
    pub time: Vec<f64>,
    /// Finite, and in SI units.
    pub values: Vec<f64>,
    /// Whether each value acts over the period that follows its time.
    pub is_held: bool,
}

impl Channel {
    /// The usual time between samples, or zero if there is none.
    pub fn period(&self) -> f64 {
        let mut intervals: Vec<f64> = self.intervals().filter(|&interval| interval > 0.0).collect();
        if intervals.is_empty() {
            return 0.0;
        }
        let middle = intervals.len() / 2;
        let median = *intervals.select_nth_unstable_by(middle, f64::total_cmp).1;
        // A mean, since times that were rounded for the file bias the median.
        intervals.retain(|interval| (interval / median - 1.0).abs() < 0.55);
        intervals.iter().sum::<f64>() / intervals.len() as f64
    }

    fn intervals(&self) -> impl Iterator<Item = f64> {
        self.time.windows(2).map(|pair| pair[1] - pair[0])
    }

    /// Its first and last time. It must have a sample.
    pub fn span(&self) -> Range<f64> {
        self.time[0]..self.time[self.time.len() - 1]
    }

    /// Whether nine intervals in ten are within a tenth of the period.
    pub(super) fn is_even(&self, period: f64) -> bool {
        let odd = self.intervals().filter(|interval| (0.1..0.9).contains(&(interval / period - 1.0).abs()));
        10 * odd.count() < self.time.len()
    }

    /// Keeps the samples within `times`, at both ends too.
    pub fn cut(&mut self, times: Range<f64>) {
        let slack = 1e-6 * self.period();
        self.keep(
            &self
                .time
                .iter()
                .map(|time| (times.start - slack..=times.end + slack).contains(time))
                .collect::<Vec<_>>(),
        );
    }

    fn keep(&mut self, kept: &[bool]) {
        for list in [&mut self.time, &mut self.values] {
            let mut kept = kept.iter();
            list.retain(|_| kept.next() == Some(&true));
        }
    }

    /// Drops samples so close to the one before that a curve through both would magnify noise, and counts them.
    pub(super) fn drop_crowded(&mut self, period: f64) -> usize {
        let mut last = f64::NEG_INFINITY;
        let is_apart = |&time: &f64| {
            let is_apart = time - last >= 0.3 * period;
            last = if is_apart { time } else { last };
            is_apart
        };
        let kept: Vec<bool> = self.time.iter().map(is_apart).collect();
        self.keep(&kept);
        kept.len() - self.time.len()
    }

    /// Drops the stretches in which a logger wrote zeros, or its last value, in place of a moving signal.
    ///
    /// Steps, a quantised signal at rest and a saturated one also repeat values, and are left alone. So is
    /// a force without offset that is zero at either end or for long, since its motor was off.
    pub(super) fn drop_frozen(&mut self, is_force: bool) {
        let values = &self.values;
        let runs: Vec<usize> = values.chunk_by(|a, b| a == b).map(<[f64]>::len).collect();
        let moving: usize = runs.iter().filter(|&&length| length < SHORTEST_FREEZE).sum();
        let inner = values.len().saturating_sub(runs[0] + runs[runs.len() - 1]);
        if moving < 2 * SHORTEST_FREEZE || 2 * moving < inner {
            return;
        }
        let mut steps: Vec<f64> = values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        steps.retain(|&step| step > 0.0);
        steps.sort_by(f64::total_cmp);
        let (quantum, usual) = (steps[0], steps[steps.len() / 2]);
        let (lowest, highest) = extremes(values);
        let has_no_offset =
            values.iter().sum::<f64>().abs() < 0.1 * values.iter().map(|value| value.abs()).sum::<f64>();
        let mut kept = Vec::with_capacity(values.len());
        for length in runs {
            let (from, to) = (kept.len(), kept.len() + length);
            let value = values[from];
            let neighbours = [values.get(from.wrapping_sub(1)), values.get(to)];
            let jump =
                neighbours.into_iter().flatten().map(|other| (other - value).abs()).fold(0.0, f64::max);
            let is_saturated = value != 0.0 && (value == lowest || value == highest);
            let is_pause = neighbours.contains(&None) || 20 * length > values.len();
            let is_off = is_force && has_no_offset && value == 0.0 && is_pause;
            let is_frozen = length >= SHORTEST_FREEZE
                && jump > (0.5 * usual).max(3.5 * quantum)
                && !is_saturated
                && !is_off;
            kept.resize(to, !is_frozen);
        }
        self.keep(&kept);
    }

    /// The times between which samples are missing.
    pub(super) fn gaps(&self, period: f64) -> Vec<Range<f64>> {
        let longest = period * if self.is_even(period) { 1.9 } else { 5.0 };
        self.time
            .windows(2)
            .map(|pair| pair[0]..pair[1])
            .filter(|gap| gap.end - gap.start > longest)
            .collect()
    }

    /// The signal at even times, with straight lines across `gaps`.
    pub(super) fn resample(&self, start: f64, step: f64, count: usize, gaps: &[Range<f64>]) -> Vec<f64> {
        let mut gaps = gaps.iter().peekable();
        let at = |index: usize| {
            let time = start + step * index as f64;
            while gaps.next_if(|gap| gap.end <= time).is_some() {}
            match gaps.peek() {
                Some(gap) if gap.start < time => linear(&self.time, &self.values, time),
                _ => cubic(&self.time, |sample| self.values[sample], time),
            }
        };
        (0..count).map(at).collect()
    }
}

/// The lowest and the highest value.
pub(super) fn extremes(values: &[f64]) -> (f64, f64) {
    values
        .iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)))
}
