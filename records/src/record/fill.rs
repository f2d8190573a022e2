//! Filling a dropout from the waves on both sides of it (Janssen, Veldhuis and Vries, 1986).
//!
//! An autoregression is fitted around the dropout, and the missing samples minimise its prediction
//! error. Their variance comes with them, so an unpredictable signal is not filled.

use std::ops::Range;

use nalgebra::DVector;
use wavetank_plant::least_squares::Basis;

const SAMPLES_A_PERIOD: f64 = 6.0;
const ORDER: usize = 12;
/// How far to each side the autoregression is fitted, and the longest dropout, in its own samples.
const REACH: usize = 60;
const LONGEST: usize = 24;
const MOST_ROWS: usize = 1000;

/// Replaces `signal[gap]`, unless its error would be above `tolerance`. `period` is in samples.
pub fn fill(signal: &mut [f64], missing: &[bool], gap: Range<usize>, period: f64, tolerance: f64) -> bool {
    let stride = ((period / SAMPLES_A_PERIOD) as usize).max(1);
    if gap.len() > LONGEST * stride {
        return false;
    }
    let around = gap.start.saturating_sub(REACH * stride)..(gap.end + REACH * stride).min(signal.len());
    let (near, missing) = (&signal[around.clone()], &missing[around.clone()]);
    let Some((taps, innovation)) = autoregression(near, missing, stride) else {
        return false;
    };
    let mut filled = Vec::new();
    for phase in 0..stride {
        let comb: Vec<usize> = (phase..near.len()).step_by(stride).collect();
        let unknown: Vec<usize> = (0..comb.len()).filter(|&at| missing[comb[at]]).collect();
        let errors = |value: &dyn Fn(usize) -> f64| {
            DVector::from_fn(comb.len().saturating_sub(ORDER), |row, _| {
                taps.iter().enumerate().map(|(lag, tap)| tap * value(row + ORDER - lag)).sum()
            })
        };
        let basis = Basis::new(unknown.iter().map(|&hole| errors(&|at| f64::from(at == hole))));
        let values = basis.solve(&mut errors(&|at| if missing[comb[at]] { 0.0 } else { -near[comb[at]] }));
        for (column, &at) in unknown.iter().enumerate() {
            let index = around.start + comb[at];
            if gap.contains(&index) {
                let error = innovation * basis.variance(column).sqrt();
                if error.is_nan() || error > tolerance {
                    return false;
                }
                filled.push((index, values[column]));
            }
        }
    }
    filled.into_iter().for_each(|(index, value)| signal[index] = value);
    true
}

/// The filter that whitens the signal, and the rms of what it leaves.
fn autoregression(signal: &[f64], missing: &[bool], stride: usize) -> Option<(Vec<f64>, f64)> {
    let is_whole = |&last: &usize| (0..=ORDER).all(|lag| !missing[last - lag * stride]);
    let rows: Vec<usize> =
        (ORDER * stride..signal.len()).step_by(signal.len().div_ceil(MOST_ROWS)).filter(is_whole).collect();
    if rows.len() < 3 * ORDER {
        return None;
    }
    // Backwards as well, since a sum of waves reads the same both ways.
    let lagged = |lag: usize| {
        let both = rows.iter().flat_map(|last| [lag, ORDER - lag].map(|lag| signal[last - lag * stride]));
        DVector::from_iterator(2 * rows.len(), both)
    };
    let mut residual = -lagged(0);
    let mut taps = Basis::new((1..=ORDER).map(lagged)).solve(&mut residual);
    taps.insert(0, 1.0);
    Some((taps, residual.norm() / ((residual.len() - ORDER) as f64).sqrt()))
}
