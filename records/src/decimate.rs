//! Lowering a record's rate without aliasing and without delay.

use std::f64::consts::PI;

/// The filter reaches this many new samples to each side, and they are lost at each end.
pub const REACH: usize = 12;
/// Its cut-off as a share of the new Nyquist frequency. It is flat to 0.6 of that, and stops from 1.05.
const CUT_OFF: f64 = 0.82;

/// Every `ratio` samples of `signal`, from `REACH * ratio` on, after a Blackman-windowed sinc.
pub fn decimate(signal: &[f64], ratio: f64) -> Vec<f64> {
    let reach = REACH as f64;
    let count = ((signal.len() - 1) as f64 / ratio + 1e-6) as usize + 1;
    let at = |index: usize| {
        let centre = index as f64 * ratio;
        let first = (centre - reach * ratio).ceil().max(0.0) as usize;
        let last = ((centre + reach * ratio) as usize).min(signal.len() - 1);
        let (sum, weights) = (first..=last).fold((0.0, 0.0), |(sum, weights), sample| {
            let away = PI * (sample as f64 - centre) / ratio;
            let cosine = (away / reach).cos();
            let sinc = if away == 0.0 { CUT_OFF } else { (CUT_OFF * away).sin() / away };
            let weight = sinc * (0.34 + 0.5 * cosine + 0.16 * cosine * cosine);
            (sum + weight * signal[sample], weights + weight)
        });
        sum / weights
    };
    (REACH..count.saturating_sub(REACH)).map(at).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wave_passes_in_phase_and_one_that_would_alias_does_not() {
        for ratio in [2.0, 10.0, 12.8] {
            let wave = |cycles: f64, at: f64| (2.0 * PI * cycles * at + 0.4).sin();
            let signal: Vec<f64> =
                (0..2000).map(|at| f64::from(at) / ratio).map(|at| wave(0.29, at) + wave(0.56, at)).collect();
            let kept = decimate(&signal, ratio);
            assert_eq!(kept.len(), (1999.0 / ratio) as usize + 1 - 2 * REACH);
            assert!(kept.iter().zip(REACH..).all(|(value, at)| (value - wave(0.29, at as f64)).abs() < 1e-3));
        }
    }
}
