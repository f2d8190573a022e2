//! The spread of a bound over many windows.

/// Values below this share of the largest are zero but for the solver's tolerance.
const ZERO: f64 = 1e-4;
const FEWEST_TO_FIT: usize = 5;

/// Values in rising order. There is at least one.
#[derive(Clone, Debug)]
pub struct Sample(Vec<f64>);

impl Sample {
    /// Of at least one value.
    pub fn new(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        Self(values)
    }

    /// The least value that `percent` of them do not exceed.
    pub fn percentile(&self, percent: f64) -> f64 {
        let rank = (percent / 100.0 * self.0.len() as f64 - 1e-9).ceil() as usize;
        self.0[rank.clamp(1, self.0.len()) - 1]
    }

    /// The probability density in equal bins from zero to `top`, which is the largest value or more.
    pub fn histogram(&self, bins: usize, top: f64) -> Vec<f64> {
        let mut densities = vec![0.0; bins];
        for value in &self.0 {
            densities[((value / top * bins as f64) as usize).min(bins - 1)] +=
                bins as f64 / top / self.0.len() as f64;
        }
        densities
    }

    /// The likeliest log-logistic distribution of the values above zero, if they are enough and differ.
    pub fn log_logistic(&self) -> Option<LogLogistic> {
        let floor = ZERO * self.percentile(100.0);
        let logs: Vec<f64> = self.0.iter().filter(|&&value| value > floor).map(|value| value.ln()).collect();
        if logs.len() < FEWEST_TO_FIT || logs[logs.len() - 1] - logs[0] < 1e-6 {
            return None;
        }
        let mean =
            |term: &dyn Fn(f64) -> f64| logs.iter().map(|&log| term(log)).sum::<f64>() / logs.len() as f64;
        let mut centre = mean(&|log| log);
        let mut scale = mean(&|log| (log - centre).abs());
        // Each round maximises a Gaussian lower bound on the likelihood, so the likelihood only rises.
        for _ in 0..200 {
            let weight = |log: f64| {
                let away = ((log - centre) / scale).abs().max(1e-8);
                (0.5 * away).tanh() / away
            };
            let next = mean(&|log| weight(log) * log) / mean(&weight);
            (centre, scale) = (next, mean(&|log| weight(log) * (log - next).powi(2)).sqrt());
        }
        Some(LogLogistic {
            median: centre.exp(),
            shape: scale.recip(),
            share: logs.len() as f64 / self.0.len() as f64,
        })
    }
}

/// The distribution whose logarithm is logistic.
#[derive(Clone, Copy, Debug)]
pub struct LogLogistic {
    /// Half of it lies below this.
    pub median: f64,
    /// The larger, the narrower.
    pub shape: f64,
    /// The share of the values that it describes. The rest are zero.
    pub share: f64,
}

impl LogLogistic {
    /// The probability density among all the values, at one above zero.
    pub fn density(self, value: f64) -> f64 {
        let half = 0.5 * self.shape * (value / self.median).ln();
        self.share * self.shape / (4.0 * value * half.cosh().powi(2))
    }

    /// The likeliest value.
    pub fn mode(self) -> f64 {
        self.median * ((self.shape - 1.0).max(0.0) / (self.shape + 1.0)).powf(self.shape.recip())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantiles_of_a_log_logistic_give_it_back() {
        let quantile = |rank: i32| 0.6 * ((f64::from(rank) + 0.5) / (999.5 - f64::from(rank))).powf(0.25);
        let sample = Sample::new((0..1000).map(quantile).chain([0.0; 250]).collect());
        let fit = sample.log_logistic().unwrap();
        assert!((fit.median - 0.6).abs() < 1e-6 && (fit.shape - 4.0).abs() < 0.01 && fit.share == 0.8);
        assert_eq!([sample.percentile(20.0), sample.percentile(100.0)], [0.0, quantile(999)]);
        assert!((sample.histogram(50, 5.0)[5] / fit.density(0.55) - 1.0).abs() < 0.03);
        assert!([0.99, 1.01].iter().all(|near| fit.density(near * fit.mode()) < fit.density(fit.mode())));
    }
}
