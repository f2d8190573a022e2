//! Gain, phase, delay and disk margins, for a change to all commands together.

use std::f64::consts::{PI, TAU};

use nalgebra::linalg::Schur;
use num_complex::Complex64;

use super::robust::largest_gain;
use super::sweep::{Gain, LOWEST};

/// A gain or disk margin beyond this is rounding, and counts as unlimited.
const UNLIMITED: f64 = 1e6;
/// A boundary is found to this share of itself.
const PRECISION: f64 = 2e-4;

/// How much of some change a loop takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Margin {
    /// Infinite if there is no limit.
    pub value: f64,
    /// The frequency at which the loop then oscillates, in rad/s, or NaN.
    pub omega: f64,
}

impl Margin {
    const fn at_no_frequency(value: f64) -> Self {
        Self { value, omega: f64::NAN }
    }

    fn lower_to(&mut self, value: f64, omega: f64) {
        if value < self.value.min(UNLIMITED) {
            *self = Self { value, omega: if omega > LOWEST { omega } else { 0.0 } };
        }
    }
}

/// The margins of a loop at its commands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Margins {
    /// The least factor on the commands that makes it unstable.
    pub gain: Margin,
    /// The least divisor that does.
    pub gain_down: Margin,
    /// The least turn of their phase either way that does, in radians.
    pub phase: Margin,
    /// The least delay that does, in seconds.
    pub delay: Margin,
    /// It is stable with any complex factor `(1 + d/2) / (1 - d/2)` on each command while `|d|` is less than this
    /// (Seiler, Packard and Gahinet, 2020). With more than two PTOs it is a lower bound.
    pub disk: Margin,
}

impl Margins {
    /// Those of a loop that is unstable as it is.
    pub const NONE: Self = {
        let (one, zero) = (Margin::at_no_frequency(1.0), Margin::at_no_frequency(0.0));
        Self { gain: one, gain_down: one, phase: zero, delay: zero, disk: zero }
    };

    /// Those of a stable loop, from its [`super::sweep`].
    pub fn of(sweep: &[(f64, Gain)]) -> Self {
        let free = Margin::at_no_frequency(f64::INFINITY);
        let mut margins = Self { gain: free, gain_down: free, phase: free, delay: free, disk: free };
        let mut last: Option<(f64, Vec<Complex64>)> = None;
        for (index, (omega, gain)) in sweep.iter().enumerate() {
            margins.disk.lower_to(disk(gain), *omega);
            let Some(mut loci) = eigenvalues(gain) else { continue };
            if index == 0 || index + 1 == sweep.len() {
                // At zero and at the Nyquist frequency a locus meets its mirror image.
                for locus in loci.iter().filter(|locus| locus.im.abs() < 0.02 * locus.re.abs()) {
                    margins.meet_real_axis(locus.re, *omega);
                }
            }
            if let Some((before, earlier)) = &last {
                for (place, &from) in earlier.iter().enumerate() {
                    let distance = |other: &usize| (loci[*other] - from).norm();
                    let nearest = (place..loci.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
                    loci.swap(place, nearest.unwrap_or(place));
                    margins.follow((*before, from), (*omega, loci[place]));
                }
            }
            last = Some((*omega, loci));
        }
        margins
    }

    /// The same where there are no eigenvalues to correct the delay by. A delay within a period also changes the
    /// gain: that of a loop which falls off as 1/s like a straight line between two samples, and a steeper one's less.
    pub fn of_sampled(sweep: &[(f64, Gain)]) -> Self {
        let mut margins = Self::of(sweep);
        let crossover = sweep.iter().find(|point| point.0 >= margins.delay.omega);
        let (Some((omega, gain)), Some((nyquist, last))) = (crossover, sweep.last()) else { return margins };
        let period = PI / nyquist;
        let weight = (last.norm() / (gain.norm() * (0.5 * omega * period).sin())).min(1.0);
        for _ in 0..8 {
            let share = (margins.delay.value / period).fract();
            let corrected = |(omega, gain): &(f64, Gain)| {
                let line = Complex64::cis(omega * period * share)
                    * (1.0 - share + share * Complex64::cis(-omega * period));
                (*omega, gain * (1.0 + weight * (line - 1.0)))
            };
            let delay = Self::of(&sweep.iter().map(corrected).collect::<Vec<_>>()).delay;
            if !delay.value.is_finite() {
                break;
            }
            margins.delay = Margin { value: 0.5 * (margins.delay.value + delay.value), ..delay };
        }
        margins
    }

    /// Notes where one eigenvalue of the loop's gain crosses the real axis or the unit circle.
    fn follow(&mut self, from: (f64, Complex64), to: (f64, Complex64)) {
        // It turns so far in one step only through an undamped pole or zero.
        if (to.1 * from.1.conj()).re <= 0.0 {
            return;
        }
        let crossing = |level: fn(Complex64) -> f64| {
            let (start, end) = (level(from.1), level(to.1));
            let share = start / (start - end);
            ((start < 0.0) != (end < 0.0))
                .then(|| (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1)))
        };
        if let Some((omega, locus)) = crossing(|locus| locus.im) {
            self.meet_real_axis(locus.re, omega);
        }
        if let Some((omega, locus)) = crossing(|locus| locus.norm().ln()) {
            let lag = (-locus).arg();
            self.phase.lower_to(lag.abs(), omega);
            self.delay.lower_to(lag.rem_euclid(TAU) / omega, omega);
        }
    }

    fn meet_real_axis(&mut self, gain: f64, omega: f64) {
        if gain <= -1.0 {
            // An integrator's gain has no end, and the lowest frequency only stands for zero.
            self.gain_down
                .lower_to(if omega > LOWEST || gain > -LOWEST.recip() { -gain } else { UNLIMITED }, omega);
        } else if gain < 0.0 {
            self.gain.lower_to(-gain.recip(), omega);
        }
    }
}

fn eigenvalues(gain: &Gain) -> Option<Vec<Complex64>> {
    if gain.len() == 1 || gain.camax() == 0.0 {
        return Some(gain.diagonal().as_slice().to_vec());
    }
    let (_, triangle) = Schur::try_new(gain.clone(), 1e-14, 1000)?.unpack();
    Some(triangle.diagonal().as_slice().to_vec())
}

/// One over the structured singular value of `S - 1/2`, by its upper bound over diagonal scalings.
fn disk(gain: &Gain) -> f64 {
    let (p, identity) = (gain.nrows(), Gain::identity(gain.nrows(), gain.nrows()));
    let Some(sensitivity) = (&identity + gain).try_inverse() else { return 0.0 };
    let mut balanced = sensitivity - identity.scale(0.5);
    if p == 1 {
        return balanced[0].norm().recip();
    }
    // Osborne's scaling, which is the best one for two commands.
    for channel in (0..p).cycle().take(5 * p) {
        let diagonal = balanced[(channel, channel)].norm_sqr();
        let (row, column) = (balanced.row(channel).norm_squared(), balanced.column(channel).norm_squared());
        let scale = ((column - diagonal).max(1e-20) / (row - diagonal).max(1e-20)).powf(0.25);
        balanced.row_mut(channel).scale_mut(scale);
        balanced.column_mut(channel).unscale_mut(scale);
    }
    largest_gain(&balanced).recip()
}

/// The value near `estimate` from which a loop `is_unstable`, on the unstable side. `None` if it is still stable at
/// about twice that.
pub fn boundary_near(estimate: f64, mut is_unstable: impl FnMut(f64) -> bool) -> Option<f64> {
    let starts_unstable = is_unstable(estimate);
    let (mut near, mut offset) = (estimate, PRECISION);
    let mut far = loop {
        let far = if starts_unstable { estimate / (1.0 + offset) } else { estimate * (1.0 + offset) };
        if is_unstable(far) != starts_unstable {
            break far;
        }
        if offset > if starts_unstable { 1e3 } else { 0.5 } {
            return starts_unstable.then_some(far);
        }
        (near, offset) = (far, 4.0 * offset);
    };
    while (far / near).ln().abs() > 1.01 * PRECISION {
        let middle = (near * far).sqrt();
        *(if is_unstable(middle) == starts_unstable { &mut near } else { &mut far }) = middle;
    }
    Some(near.max(far))
}
