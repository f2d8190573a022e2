//! Putting two runs of the same wave on one clock.

use realfft::RealFftPlanner;

use super::channel::{Channel, extremes};
use super::{MAX_SAMPLES, centre};
use crate::fourier::transform;

impl Channel {
    /// When a trigger pulse first passes half of its height, or `None` if there is no pulse.
    pub fn first_edge(&self) -> Option<f64> {
        let (lowest, highest) = extremes(&self.values);
        let middle = lowest.midpoint(highest);
        // Noise spends much of its time half way, and a pulse only passes through.
        let half_way = self.values.iter().filter(|&value| (value - middle).abs() < 0.1 * (highest - lowest));
        if 10 * half_way.count() > self.values.len() {
            return None;
        }
        let before = self.values.windows(2).position(|pair| (pair[0] < middle) != (pair[1] < middle))?;
        let share = (middle - self.values[before]) / (self.values[before + 1] - self.values[before]);
        Some(self.time[before] + share * (self.time[before + 1] - self.time[before]))
    }

    /// The delay of this signal behind `other`, by their clocks, and the correlation of
    /// the two where they then overlap.
    pub fn lag_behind(&self, other: &Self) -> Option<(f64, f64)> {
        let step = self.period().max(other.period());
        let [ours, theirs] = [self, other].map(|channel| {
            let (span, mut channel) = (channel.span(), channel.clone());
            let count = (span.end - span.start) / step;
            channel.drop_crowded(channel.period());
            (count < MAX_SAMPLES as f64).then(|| {
                let mut values = channel.resample(span.start, step, count as usize + 1, &channel.gaps(step));
                let whole = 0..values.len();
                centre(&mut values, &[whole]);
                values
            })
        });
        let (ours, theirs) = (ours?, theirs?);
        let length = (ours.len() + theirs.len()).next_power_of_two();
        let padded = |values: &[f64]| transform([values, &vec![0.0; length - values.len()]].concat());
        let mut product: Vec<_> =
            padded(&ours).iter().zip(padded(&theirs)).map(|(a, b)| a * b.conj()).collect();
        let mut sums = vec![0.0; length];
        RealFftPlanner::new().plan_fft_inverse(length).process(&mut product, &mut sums).ok()?;

        let best = (0..length).max_by(|&a, &b| sums[a].total_cmp(&sums[b]))?;
        let [before, peak, after] = [length - 1, 0, 1].map(|offset| sums[(best + offset) % length]);
        let between = 0.5 * (before - after) / (before - 2.0 * peak + after);
        let (whole, pairs) = if best < ours.len() {
            (best as f64, ours[best..].iter().zip(&theirs[..]))
        } else {
            (best as f64 - length as f64, ours.iter().zip(theirs.get(length - best..)?))
        };
        let (left, right) = pairs.fold((0.0, 0.0), |(left, right), (a, b)| (left + a * a, right + b * b));
        let correlation = peak / length as f64 / (left * right).sqrt();
        let lag = (whole + between) * step + self.time[0] - other.time[0];
        (lag.is_finite() && correlation.is_finite()).then_some((lag, correlation))
    }
}
