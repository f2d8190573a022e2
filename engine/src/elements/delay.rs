//! A delay of any length, for a signal known at every plant step.

use wavetank_plant::lanes::Lanes;

/// Gives back what it was given a fixed time ago, on a straight line between the two nearest steps.
#[derive(Clone, Debug)]
pub struct Delay<L> {
    /// A ring that runs from `latest` back in time.
    past: Vec<L>,
    latest: usize,
    /// Each case's delay in steps, rounded up; only one number if that is the same for all.
    lengths: Vec<usize>,
    /// By how much of a step the rounding overshoots.
    overshoot: L,
}

impl<L: Lanes> Delay<L> {
    /// A delay for each case, which has held `value` for ever.
    pub fn new(delays: &[f64], step: f64, value: L) -> Self {
        let length = |delay: &f64| (delay / step - 1e-9).ceil().max(0.0);
        let overshoot =
            |delay: &f64| Some(length(delay) - delay / step).filter(|&part| part > 1e-9).unwrap_or(0.0);
        let mut lengths: Vec<usize> = delays.iter().map(|delay| length(delay) as usize).collect();
        if lengths.iter().all(|&length| length == lengths[0]) {
            lengths.truncate(1);
        }
        let past = vec![value; 1 + lengths.iter().max().unwrap_or(&0)];
        Self { past, latest: 0, lengths, overshoot: L::gather(delays, overshoot) }
    }

    /// Takes this step's value, and gives the delayed one.
    #[inline(always)]
    pub fn pass(&mut self, value: L) -> L {
        if self.past.len() == 1 {
            return value;
        }
        self.latest = self.latest.checked_sub(1).unwrap_or(self.past.len() - 1);
        self.past[self.latest] = value;
        let (mut older, mut newer) =
            (*self.ago(self.lengths[0]), *self.ago(self.lengths[0].saturating_sub(1)));
        if self.lengths.len() > 1 {
            (older, newer) = self.each_lane();
        }
        older + self.overshoot * (newer - older)
    }

    #[inline(always)]
    fn ago(&self, steps: usize) -> &L {
        let place = self.latest + steps;
        &self.past[place.checked_sub(self.past.len()).unwrap_or(place)]
    }

    #[inline(never)]
    fn each_lane(&self) -> (L, L) {
        let (mut older, mut newer) = (self.past[0], self.past[0]);
        for (lane, &length) in self.lengths.iter().enumerate() {
            older.set_lane(lane, self.ago(length).lane(lane));
            newer.set_lane(lane, self.ago(length.saturating_sub(1)).lane(lane));
        }
        (older, newer)
    }

    /// What it remembers, the latest first.
    pub fn memory(&mut self) -> impl Iterator<Item = &mut L> {
        self.past.rotate_left(std::mem::take(&mut self.latest));
        let remembered = self.past.len() - 1;
        self.past.iter_mut().take(remembered)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_comes_out_later_by_the_delay() {
        for delay in [0.0, 0.0004, 0.001, 0.003, 0.0072] {
            let mut line = Delay::new(&[delay], 0.001, 0.0);
            let last = (0..=20).map(|step| line.pass(0.001 * f64::from(step))).fold(0.0, |_, value| value);
            assert!((last - (0.02 - delay)).abs() < 1e-15, "{delay}");
        }
    }
}
