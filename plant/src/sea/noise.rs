//! Telling a gauge's noise and drift from the waves in its record.

use std::f64::consts::{PI, TAU};

use realfft::RealFftPlanner;

/// Bins are averaged in groups of so many, within which noise seldom reaches [`CLEAR`] times its mean.
const GROUP: usize = 8;
const CLEAR: f64 = 3.0;
/// A floor above this share of the spectrum's peak is not taken for noise.
const HIGHEST_FLOOR: f64 = 0.05;
/// Anything slower than so many cycles in the record is a change of water level.
const FEWEST_CYCLES: usize = 3;
/// Above 13.5 Hz water has only capillary ripples, so what a gauge reads there is vibration or mains hum.
const HIGHEST_WAVE: f64 = 13.5 * TAU;

/// Frequencies and variances of the waves in evenly sampled `elevation`.
///
/// The noise floor is the median of the spectrum over each factor of three in frequency from `quiet` up. Waves are
/// what stands clear of it.
pub fn waves_in(elevation: &[f64], interval: f64, quiet: f64) -> Vec<(f64, f64)> {
    let count = elevation.len();
    let along = |index: usize| (index as f64 + 0.5) / count as f64;
    let window: Vec<f64> = (0..count).map(|index| (PI * along(index)).sin().powi(2)).collect();
    let mean = elevation.iter().zip(&window).map(|(value, weight)| value * weight).sum::<f64>()
        / window.iter().sum::<f64>();
    let mut samples: Vec<f64> =
        elevation.iter().zip(&window).map(|(value, weight)| (value - mean) * weight).collect();
    let transform = RealFftPlanner::new().plan_fft_forward(count);
    let mut bins = transform.make_output_vec();
    transform.process(&mut samples, &mut bins).expect("the buffers come from the plan");
    let scale = 2.0 / (count as f64 * window.iter().map(|weight| weight * weight).sum::<f64>());
    let spacing = TAU / (count as f64 * interval);
    let mut slices: Vec<(f64, f64)> = bins
        .iter()
        .enumerate()
        .skip(FEWEST_CYCLES)
        .map(|(index, bin)| (spacing * index as f64, scale * bin.norm_sqr()))
        .collect();

    let level = |group: &[(f64, f64)]| group.iter().map(|slice| slice.1).sum::<f64>() / group.len() as f64;
    let levels: Vec<f64> = slices.chunks(GROUP).map(level).collect();
    let highest = HIGHEST_FLOOR * levels.iter().copied().fold(0.0, f64::max);
    // Everything below `quiet` shares the floor of the first stretch above it.
    let stretch = |omega: f64| (omega / quiet).log(3.0).floor() as i32;
    let stretches: Vec<i32> = slices.chunks(GROUP).map(|group| stretch(group[0].0)).collect();
    let median = |wanted: i32| {
        let mut within: Vec<f64> =
            levels.iter().zip(&stretches).filter(|pair| *pair.1 == wanted).map(|pair| *pair.0).collect();
        within.sort_by(f64::total_cmp);
        within.get(within.len() / 2).map_or(0.0, |median| median.min(highest))
    };
    let floors: Vec<f64> = (0..=stretches.last().map_or(0, |&last| last.clamp(0, 64))).map(median).collect();
    for ((group, level), stretch) in slices.chunks_mut(GROUP).zip(&levels).zip(&stretches) {
        let floor = floors[(*stretch).clamp(0, 64) as usize];
        let share = if *level > CLEAR * floor { 1.0 - floor / level } else { 0.0 };
        group.iter_mut().for_each(|slice| slice.1 *= share);
    }
    slices.retain(|slice| slice.0 < HIGHEST_WAVE);
    slices
}
