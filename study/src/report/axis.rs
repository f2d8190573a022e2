//! Where an axis starts and ends, and its ticks.

use wavetank_input::format::significant;

/// A scale from data to the page.
pub struct Axis {
    low: f64,
    high: f64,
    spacing: f64,
    pixels: (f64, f64),
    is_logarithmic: bool,
}

impl Axis {
    /// An axis over `values` with about `ticks` round ticks. `rounded` widens it to end on them.
    pub fn new(values: impl Iterator<Item = f64>, pixels: (f64, f64), ticks: f64, rounded: bool) -> Self {
        let usable = values.filter(|value| value.abs() < 1e300);
        let (mut low, mut high) = usable
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
        if low > high {
            (low, high) = (0.0, 0.0);
        }
        if high - low <= (1e-9 * high.abs()).max(1e-200) {
            let margin = if high.abs() < 1e-200 { 1.0 } else { 0.1 * high.abs() };
            (low, high) = (low - margin, high + margin);
        }
        let rough = (high - low) / ticks;
        let decade = 10_f64.powf(rough.log10().floor());
        let spacing = decade
            * [1.0, 2.0, 5.0].into_iter().find(|factor| decade * factor * 1.2 >= rough).unwrap_or(10.0);
        if rounded {
            (low, high) =
                ((low / spacing + 1e-9).floor() * spacing, (high / spacing - 1e-9).ceil() * spacing);
        }
        Self { low, high, spacing, pixels, is_logarithmic: false }
    }

    /// A logarithmic axis over positive `values`.
    pub fn logarithmic(values: impl Iterator<Item = f64>, pixels: (f64, f64)) -> Self {
        Self { is_logarithmic: true, ..Self::new(values.map(f64::log10), pixels, 1.0, false) }
    }

    pub fn pixel(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic { value.log10() } else { value };
        self.pixels.0
            + (value.clamp(self.low, self.high) - self.low) / (self.high - self.low)
                * (self.pixels.1 - self.pixels.0)
    }

    /// Each tick's value and label.
    pub fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let multiples = |spacing: f64| {
            (self.low / spacing - 1e-9).ceil() as i64..=(self.high / spacing + 1e-9).floor() as i64
        };
        let values: Vec<f64> = if self.is_logarithmic {
            let factors = if self.high - self.low < 3.5 { &[1.0, 2.0, 5.0][..] } else { &[1.0] };
            let decades = self.low.floor() as i32..=self.high.ceil() as i32;
            let round =
                decades.flat_map(|decade| factors.iter().map(move |factor| factor * 10_f64.powi(decade)));
            round.filter(|value| (self.low - 1e-9..=self.high + 1e-9).contains(&value.log10())).collect()
        } else {
            multiples(self.spacing).map(|tick| tick as f64 * self.spacing).collect()
        };
        values.into_iter().map(|value| match significant(value, 12) {
            tidy if value == 0.0 || (1e-4..1e6).contains(&tidy.abs()) => (value, format!("{tidy}")),
            tidy => (value, format!("{tidy:e}")),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64]) -> Vec<String> {
        Axis::new(values.iter().copied(), (0.0, 100.0), 4.0, true).ticks().map(|tick| tick.1).collect()
    }

    #[test]
    fn ticks_are_round_and_cover_the_data() {
        assert_eq!(labels(&[-0.07, 0.29]), ["-0.1", "0", "0.1", "0.2", "0.3"]);
    }

    #[test]
    fn flat_empty_and_broken_data_still_get_an_axis() {
        for values in [&[0.0, 0.0][..], &[], &[f64::NAN, f64::INFINITY]] {
            assert_eq!(labels(values), ["-1", "-0.5", "0", "0.5", "1"]);
        }
    }
}
