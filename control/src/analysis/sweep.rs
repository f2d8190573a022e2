//! A loop's gain at frequencies that lie close enough for straight lines between them.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use num_complex::Complex64;

/// Outputs x inputs at one frequency.
pub type Gain = DMatrix<Complex64>;

/// The frequency that stands for zero, in rad/s, since a free drift or an integrator has no gain there.
pub const LOWEST: f64 = 1e-4;
const POINTS_PER_DECADE: f64 = 25.0;
/// A straight line may miss the response by this share of it, or of [`SMALL_GAIN`] if that is more.
const TOLERANCE: f64 = 1e-3;
const SMALL_GAIN: f64 = 0.02;
const MAX_HALVINGS: u32 = 14;
const MAX_POINTS: usize = 200_000;

/// The gain round a loop that is broken at its commands, with the sign of negative feedback.
/// The first columns of `commands` are how they answer a test signal that is added to each.
pub fn loop_gain(commands: &Gain) -> Gain {
    let p = commands.nrows();
    let sensitivity = Gain::identity(p, p) + commands.columns(0, p);
    let inverse = sensitivity.try_inverse().unwrap_or_else(|| Gain::from_element(p, p, f64::NAN.into()));
    -(inverse * commands.columns(0, p))
}

/// Each frequency with its [`loop_gain`], up to the Nyquist frequency of `period`.
pub fn sweep(period: f64, resonances: &[f64], mut commands: impl FnMut(f64) -> Gain) -> Vec<(f64, Gain)> {
    let nyquist = PI / period;
    let count = (POINTS_PER_DECADE * (nyquist / LOWEST).log10()).ceil().max(1.0);
    let even = (1..count as u32).map(|index| LOWEST * (nyquist / LOWEST).powf(f64::from(index) / count));
    // A point right on an undamped resonance would have no gain.
    let near = resonances.iter().map(|omega| omega * (1.0 + 1e-6));
    let mut omegas: Vec<f64> =
        even.chain(near).filter(|omega| (LOWEST..0.999 * nyquist).contains(omega)).collect();
    omegas.push(nyquist);
    omegas.sort_by(|a, b| b.total_cmp(a));

    let mut point = |omega: f64| {
        let answer = commands(omega);
        (omega, [loop_gain(&answer), answer.columns(0, answer.nrows()).into_owned()])
    };
    let mut ahead: Vec<_> = omegas.into_iter().map(|omega| (point(omega), 0)).collect();
    let mut done = vec![point(LOWEST)];
    while let Some((next, halvings)) = ahead.pop() {
        let last = &done[done.len() - 1];
        let middle = point(0.5 * (last.0 + next.0));
        let is_bent = (0..2).any(|part| {
            let chord = (&last.1[part] + &next.1[part]).scale(0.5);
            (chord - &middle.1[part]).norm() > TOLERANCE * middle.1[part].norm().max(SMALL_GAIN)
        });
        if is_bent && halvings < MAX_HALVINGS && done.len() < MAX_POINTS {
            ahead.extend([(next, halvings + 1), (middle, halvings + 1)]);
        } else {
            done.extend([middle, next]);
        }
    }
    let gains = done.into_iter().map(|(omega, [gain, _])| (omega, gain));
    gains.filter(|(_, gain)| gain.iter().all(|entry| entry.is_finite())).collect()
}
