//! A delay of any length, for a signal known at every plant step.

use std::collections::VecDeque;

/// Gives back what it was given a fixed time ago, on a straight line between the two nearest steps.
#[derive(Clone, Debug)]
pub struct Delay {
    /// Earlier values, the latest first.
    past: VecDeque<f64>,
    /// How far past the last but one the delay reaches.
    fraction: f64,
}

impl Delay {
    /// A delay that has held `value` for ever.
    pub fn new(delay: f64, step: f64, value: f64) -> Self {
        let steps = delay / step;
        let length = (steps - 1e-9).ceil().max(0.0);
        let fraction = if (length - steps).abs() < 1e-9 { 1.0 } else { steps + 1.0 - length };
        Self { past: vec![value; length as usize].into(), fraction }
    }

    /// Takes this step's value, and gives the delayed one.
    #[inline]
    pub fn pass(&mut self, value: f64) -> f64 {
        let Some(oldest) = self.past.pop_back() else {
            return value;
        };
        let next = self.past.back().copied().unwrap_or(value);
        self.past.push_front(value);
        oldest + (1.0 - self.fraction) * (next - oldest)
    }

    /// What it remembers.
    pub fn memory(&mut self) -> impl Iterator<Item = &mut f64> {
        self.past.iter_mut()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_comes_out_later_by_the_delay() {
        for delay in [0.0, 0.0004, 0.001, 0.003, 0.0072] {
            let mut line = Delay::new(delay, 0.001, 0.0);
            let last = (0..=20).map(|step| line.pass(0.001 * f64::from(step))).fold(0.0, |_, value| value);
            assert!((last - (0.02 - delay)).abs() < 1e-15, "{delay}");
        }
    }
}
