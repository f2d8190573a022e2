//! The distribution of a metric over any number of cases, in little memory.

use serde::Serialize;

/// Quantiles are exact up to this many values, and beyond that within about 0.1% in rank.
const CAPACITY: usize = 2048;

/// How a metric is spread over the cases that completed.
#[derive(Clone, Copy, Debug, Serialize)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Distribution {
    pub mean: f64,
    pub min: f64,
    pub p5: f64,
    pub p25: f64,
    pub median: f64,
    pub p75: f64,
    pub p95: f64,
    pub max: f64,
    pub min_case: u64,
    pub max_case: u64,
}

/// Keeps every second value of a full level in the next, where each stands for twice as many.
#[derive(Clone, Debug, Default)]
pub struct Sketch {
    levels: Vec<Vec<f64>>,
    count: u64,
    sum: f64,
    /// The least and the greatest value, each with its case.
    extremes: Option<[(f64, u64); 2]>,
}

impl Sketch {
    /// Adds a case's value, if it has one.
    pub fn add(&mut self, case: u64, value: f64) {
        if !value.is_finite() {
            return;
        }
        let [min, max] = self.extremes.get_or_insert([(value, case); 2]);
        if value < min.0 {
            *min = (value, case);
        } else if value > max.0 {
            *max = (value, case);
        }
        self.sum += value;
        self.push(0, value);
        self.count += 1;
    }

    fn push(&mut self, level: usize, value: f64) {
        if level == self.levels.len() {
            self.levels.push(Vec::new());
        }
        if self.levels[level].len() == CAPACITY {
            let mut full = std::mem::take(&mut self.levels[level]);
            full.sort_unstable_by(f64::total_cmp);
            // The odd and the even take turns, so that their errors cancel.
            let first = (self.count / (CAPACITY << level) as u64 % 2) as usize;
            full[first..].iter().step_by(2).for_each(|&kept| self.push(level + 1, kept));
        }
        self.levels[level].push(value);
    }

    /// `None` if it has no values. Quantiles lie on straight lines between ranks, as NumPy's do.
    pub fn distribution(&self) -> Option<Distribution> {
        let [(min, min_case), (max, max_case)] = self.extremes?;
        let levels = self.levels.iter().zip(0..);
        let weighted = levels.flat_map(|(values, level)| values.iter().map(move |&v| (v, 1 << level)));
        let mut ranked: Vec<(f64, u64)> = weighted.collect();
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        (1..ranked.len()).for_each(|index| ranked[index].1 += ranked[index - 1].1);
        let at = |rank: f64| ranked[ranked.partition_point(|entry| entry.1 <= rank as u64)].0;
        let [p5, p25, median, p75, p95] = [0.05, 0.25, 0.5, 0.75, 0.95].map(|share| {
            let rank = share * (self.count - 1) as f64;
            at(rank) + rank.fract() * (at(rank.ceil()) - at(rank))
        });
        let mean = self.sum / self.count as f64;
        Some(Distribution { mean, min, p5, p25, median, p75, p95, max, min_case, max_case })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The numbers below a prime `count`, out of order.
    fn shuffled(count: u64) -> Sketch {
        let mut sketch = Sketch::default();
        (0..count).for_each(|case| sketch.add(case, (case * case % count * case % count) as f64));
        sketch
    }

    #[test]
    fn few_values_give_exact_quantiles() {
        let Distribution { min, p5, p25, median, max, mean, max_case, .. } =
            shuffled(11).distribution().unwrap();
        assert_eq!([min, p5, p25, median, max, mean], [0.0, 0.5, 2.5, 5.0, 10.0, 5.0]);
        assert_eq!(max_case, 10);
    }

    #[test]
    fn many_values_give_close_quantiles_in_little_memory() {
        let sketch = shuffled(999_983);
        let found = sketch.distribution().unwrap();
        for (value, share) in [(found.p5, 0.05), (found.median, 0.5), (found.p75, 0.75)] {
            assert!((value / 999_982.0 - share).abs() < 1e-3, "{value}");
        }
        assert!(sketch.levels.iter().map(Vec::len).sum::<usize>() < 21_000);
    }
}
