//! The bank of oscillators as a whole device, whose admittance is then passive by construction.

use nalgebra::DMatrix;
use num_complex::Complex64;
use wavetank_plant::linalg::complex;
use wavetank_plant::state_space::StateSpace;

use super::samples::Sample;
use super::search::fit_up_to;

/// The passive and reciprocal system from force to position, of at most `modes` modes, that is nearest to
/// an admittance. Each point is a frequency, its weight and the admittance there; the frequencies rise.
pub fn fit_passive(points: &[(f64, f64, DMatrix<Complex64>)], modes: usize) -> StateSpace {
    let unit = (points[0].0 * points[points.len() - 1].0).sqrt();
    let total = points.iter().map(|point| point.1 * point.1).sum::<f64>().sqrt();
    let size = |port: usize| {
        let power: f64 =
            points.iter().map(|(_, weight, value)| (value[(port, port)] * (weight / total)).norm_sqr()).sum();
        power.powf(0.25).max(1e-100)
    };
    let sizes = nalgebra::DVector::from_fn(points[0].2.nrows(), |port, _| size(port));
    let scaling = complex(&DMatrix::from_diagonal(&sizes.map(f64::recip)));
    let sample = |(omega, weight, value): &(f64, f64, DMatrix<Complex64>)| Sample {
        omega: omega / unit,
        weight: weight / total,
        value: (&scaling * value * &scaling).symmetric_part(),
    };
    let bank = fit_up_to(&points.iter().map(sample).collect::<Vec<_>>(), false, modes);

    let (count, scaled) = (bank.len(), bank.state_space());
    let (a, b) = (scaled.a * unit, scaled.b * DMatrix::from_diagonal(&sizes) * unit.sqrt());
    // The first states are each oscillator's position times its frequency, which is in `a`.
    let c = DMatrix::from_fn(b.ncols(), 2 * count, |port, state| {
        if state < count { b[(count + state, port)] / a[(state, count + state)] } else { 0.0 }
    });
    StateSpace { a, b, c }
}
