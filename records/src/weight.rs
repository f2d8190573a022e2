//! How far the records lie from a model, and a weight of second order that covers that.

use wavetank_input::format::significant;
use wavetank_plant::family::Form;

use crate::Measured;
use crate::empirical::Empirical;
use crate::model::{Model, Transfer};

/// Frequencies, each with the least `|W|` for which the family holds every record's reliable estimate.
///
/// The family is `G + W Delta` or `G (1 + W Delta)` with `|Delta| <= 1`, from force to velocity, over the
/// coordinates that have an input.
pub fn bound(
    model: &Model,
    all: &[Empirical],
    grid: &[f64],
    measured: Measured,
    form: Form,
) -> Vec<(f64, f64)> {
    let at = |(point, &omega): (usize, &f64)| {
        let whole = model.response(omega, Measured::Velocity);
        let nominal = whole.rows(0, whole.ncols()).into_owned();
        let to_velocity = Measured::Velocity.per_position(omega) / measured.per_position(omega);
        let distance = |record: &Empirical| {
            let response = record.reliable(point)?.response.rows(0, nominal.nrows()) * to_velocity;
            let error = response - nominal.select_columns(&record.driven);
            let error = if form == Form::Additive { error } else { nominal.clone().lu().solve(&error)? };
            Some(error.try_svd(false, false, f64::EPSILON, 1000)?.singular_values.max())
        };
        Some((omega, all.iter().filter_map(distance).reduce(f64::max)?))
    };
    grid.iter().enumerate().filter_map(at).collect()
}

/// The weight that is nowhere below `bound`, which is not empty, and least above it on a logarithmic scale.
///
/// Its corners stay within the bound's frequencies. An additive one is a band-pass, since it must vanish
/// at both ends; a multiplicative one levels off at both.
pub fn cover(bound: &[(f64, f64)], form: Form) -> Transfer {
    // Five digits, for people who read the family's file.
    let rounded = |value| significant(value, 5);
    let corners = (bound[0].0, bound[bound.len() - 1].0);
    // An additive error peaks as sharply as the device does. A multiplicative one has no reason to.
    let ratios = (if form == Form::Additive { 0.02 } else { 0.2 }, 3.0);
    let shape = |point: &[f64]| {
        let section = |point: &[f64]| {
            let between =
                |(low, high): (f64, f64), share: f64| low * (high / low).powf(share.clamp(0.0, 1.0));
            let omega = between(corners, point[0]);
            [1.0, 2.0 * between(ratios, point[1]) * omega, omega * omega].into_iter().map(rounded).collect()
        };
        let numerator = if form == Form::Additive { vec![1.0, 0.0] } else { section(&point[2..]) };
        Transfer { numerator, denominator: section(point) }
    };
    let gain = |shape: &Transfer| {
        bound
            .iter()
            .map(|&(omega, size)| size / shape.response(omega).norm())
            .fold(f64::MIN_POSITIVE, f64::max)
    };
    let scored = |point: Vec<f64>| {
        let shape = shape(&point);
        let total: f64 = bound.iter().map(|&(omega, _)| shape.response(omega).norm().ln()).sum();
        (gain(&shape).ln() + total / bound.len() as f64, point)
    };
    // A grid of five values each way, drawn ever closer around its best point.
    let mut best = vec![0.5; if form == Form::Additive { 2 } else { 4 }];
    for spacing in (0..8).map(|round| 0.25 * 0.6_f64.powi(round)) {
        let neighbour = |index: usize| {
            let offset = |axis: usize| (index / 5_usize.pow(axis as u32) % 5) as f64 - 2.0;
            scored(
                best.iter()
                    .enumerate()
                    .map(|(axis, value)| (value + spacing * offset(axis)).clamp(0.0, 1.0))
                    .collect(),
            )
        };
        let all = (0..5_usize.pow(best.len() as u32)).map(neighbour);
        best = all.min_by(|a, b| a.0.total_cmp(&b.0)).expect("the grid has points").1;
    }
    let mut weight = shape(&best);
    // The margin outweighs the rounding.
    let gain = 1.002 * gain(&weight);
    weight.numerator.iter_mut().for_each(|term| *term = rounded(*term * gain));
    weight
}
