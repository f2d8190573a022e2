//! How sure a counted share is: the exact binomial interval of Clopper and Pearson (1934).

use wavetank_input::format::percent;

/// The confidence of every interval that results show.
pub const CONFIDENCE: f64 = 0.95;

/// A count of cases, out of a total.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    /// The cases that are counted.
    pub count: u64,
    /// All the cases.
    pub of: u64,
    /// How many of them are one plant in different waves, and so count as one draw.
    pub repeats: u64,
}

impl Share {
    /// From 0 to 1.
    pub fn value(self) -> f64 {
        self.count as f64 / self.of.max(1) as f64
    }

    /// The true share is no larger than this, with the given confidence.
    pub fn upper(self, confidence: f64) -> f64 {
        if self.count >= self.of {
            return 1.0;
        }
        let draws = self.of.div_ceil(self.repeats) as f64;
        let hits = self.value() * draws;
        let (mut low, mut high) = (0.0_f64, 1.0);
        for _ in 0..50 {
            let middle = low.midpoint(high);
            let is_below = beta_below(hits + 1.0, draws - hits, middle) < confidence;
            (low, high) = if is_below { (middle, high) } else { (low, middle) };
        }
        high
    }

    /// The two-sided interval of [`CONFIDENCE`].
    pub fn interval(self) -> (f64, f64) {
        let each_side = CONFIDENCE.midpoint(1.0);
        (1.0 - Self { count: self.of - self.count, ..self }.upper(each_side), self.upper(each_side))
    }

    /// Such as `25% (14.7 to 37.9%)`.
    pub fn describe(self) -> String {
        let (low, high) = self.interval();
        format!("{} ({} to {})", percent(self.value()), percent(low).trim_end_matches('%'), percent(high))
    }
}

/// The regularised incomplete beta function, by the continued fraction of DLMF 8.17.22.
fn beta_below(a: f64, b: f64, x: f64) -> f64 {
    if x > (a + 1.0) / (a + b + 2.0) + 1e-15 {
        return 1.0 - beta_below(b, a, 1.0 - x);
    }
    let term = |index: u32| {
        let m = f64::from(index / 2);
        match index % 2 {
            0 => m * (b - m) * x / ((a + 2.0 * m - 1.0) * (a + 2.0 * m)),
            _ => -(a + m) * (a + b + m) * x / ((a + 2.0 * m) * (a + 2.0 * m + 1.0)),
        }
    };
    // Lentz's method: the ratios of successive numerators, and of denominators.
    let (mut fraction, mut above, mut below) = (1.0, 1.0, 0.0);
    for index in 1..1_000_000 {
        above = 1.0 + term(index) / above;
        below = 1.0 / (1.0 + term(index) * below);
        fraction *= above * below;
        if (above * below - 1.0).abs() < 1e-14 {
            break;
        }
    }
    let beta = libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b);
    (a * x.ln() + b * (-x).ln_1p() - beta).exp() / (a * fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_no_case_or_all_the_bound_has_its_closed_form() {
        for of in [1, 60, 100_000] {
            let edge = 0.025_f64.powf(1.0 / of as f64);
            let (none, all) = (Share { count: 0, of, repeats: 1 }, Share { count: of, of, repeats: 1 });
            assert!(none.interval().0 == 0.0 && (none.interval().1 - (1.0 - edge)).abs() < 1e-10);
            assert!(all.interval().1 == 1.0 && (all.interval().0 - edge).abs() < 1e-10);
        }
    }

    #[test]
    fn at_the_upper_bound_so_few_cases_have_the_chance_that_is_left() {
        let upper = Share { count: 15, of: 60, repeats: 1 }.upper(0.975);
        let ways = |hits: i32| (0..hits).map(|k| f64::from(60 - k) / f64::from(k + 1)).product::<f64>();
        let chance: f64 =
            (0..=15).map(|hits| ways(hits) * upper.powi(hits) * (1.0 - upper).powi(60 - hits)).sum();
        assert!((chance - 0.025).abs() < 1e-11);
    }

    #[test]
    fn meeting_the_same_plants_again_makes_nothing_surer() {
        let (once, often) =
            (Share { count: 3, of: 20, repeats: 1 }, Share { count: 15, of: 100, repeats: 5 });
        assert_eq!(once.interval(), often.interval());
    }
}
