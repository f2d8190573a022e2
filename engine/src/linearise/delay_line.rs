//! A delayed signal as one frame of the loop sees it.

use std::ops::RangeInclusive;

/// A signal that takes a few values in each frame, numbered from 0. Those of earlier frames have negative numbers.
pub(super) struct DelayLine {
    /// This frame's values.
    pub now: Vec<f64>,
    /// The earlier ones that this frame reads, from the number `first`.
    pub past: Vec<f64>,
    first: i64,
}

impl DelayLine {
    /// With `count` values in a frame, which reads the numbers `read`.
    pub fn new(count: u64, read: RangeInclusive<i64>) -> Self {
        let past = vec![0.0; (*read.start()..0.min(read.end() + 1)).count()];
        Self { now: vec![0.0; count as usize], past, first: *read.start() }
    }

    pub fn at(&self, number: i64) -> f64 {
        if number < 0 { self.past[(number - self.first) as usize] } else { self.now[number as usize] }
    }

    /// How many frames ago each of `past` was written.
    pub fn delays(&self) -> impl Iterator<Item = usize> {
        (self.first..).take(self.past.len()).map(|number| -number.div_euclid(self.now.len() as i64) as usize)
    }

    /// Puts into `past` what it will hold after each entry's delay.
    pub fn end_frame(&mut self) {
        for (value, number) in self.past.iter_mut().zip(self.first..) {
            *value = self.now[number.rem_euclid(self.now.len() as i64) as usize];
        }
    }
}

/// A delay as whole plant steps, and the seconds that are left over.
pub(super) fn split_delay(delay: f64, step: f64) -> (i64, f64) {
    let whole = (delay / step + 1e-9).floor();
    (whole as i64, (delay - whole * step).max(0.0))
}
