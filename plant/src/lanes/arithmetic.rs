//! What can be done with lanes, and a single `f64` as one lane.

use std::f64::consts::TAU;
use std::fmt::Debug;
use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub, SubAssign};

/// Runs a closure, marked `#[inline(always)]`, with vector and fused instructions if the processor has them.
#[inline(always)]
pub fn vectorised<T>(job: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return simd.vectorize(job);
    }
    job()
}

/// One number for each of several cases.
#[expect(missing_docs, reason = "the operations are those of f64")]
pub trait Lanes:
    bytemuck::Pod
    + Debug
    + Default
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    const WIDTH: usize = size_of::<Self>() / size_of::<f64>();

    /// A condition in each lane.
    type Mask: Copy
        + Debug
        + Send
        + BitAnd<Output = Self::Mask>
        + BitOr<Output = Self::Mask>
        + Not<Output = Self::Mask>;

    /// As [`vectorised`], without a second copy of the job where the lanes need those instructions anyway.
    fn vectorised<T>(job: impl FnOnce() -> T) -> T;
    /// Whether the processor has the instructions for these lanes.
    fn is_available() -> bool;
    fn splat(value: f64) -> Self;
    fn mul_add(self, factor: Self, sum: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// `other` if either is NaN.
    fn max(self, other: Self) -> Self;
    /// `other` if either is NaN.
    fn min(self, other: Self) -> Self;
    fn is_below(self, other: Self) -> Self::Mask;
    fn is_at_most(self, other: Self) -> Self::Mask;
    fn select(condition: Self::Mask, if_true: Self, if_false: Self) -> Self;
    fn any(condition: Self::Mask) -> bool;

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        bytemuck::cast_slice(std::slice::from_ref(self))[lane]
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        bytemuck::cast_slice_mut(std::slice::from_mut(self))[lane] = value;
    }

    /// A number of each case. Spare lanes repeat the last case.
    fn gather<T>(cases: &[T], number: impl Fn(&T) -> f64) -> Self {
        let mut lanes = Self::zero();
        (0..Self::WIDTH).for_each(|lane| lanes.set_lane(lane, number(&cases[lane.min(cases.len() - 1)])));
        lanes
    }

    /// 1 where a condition holds, and else 0.
    #[inline(always)]
    fn count(condition: Self::Mask) -> Self {
        Self::select(condition, Self::splat(1.0), Self::zero())
    }

    #[inline(always)]
    fn is_nonzero(self) -> Self::Mask {
        Self::zero().is_below(self.abs())
    }

    #[inline(always)]
    fn within(self, low: Self, high: Self) -> Self {
        high.min(low.max(self))
    }

    /// The nearest whole number, which adding and taking away 1.5 x 2^52 leaves.
    #[inline(always)]
    fn nearest(self) -> Self {
        let shift = Self::splat(6_755_399_441_055_744.0);
        self + shift - shift
    }

    /// By Taylor's series for a quarter of the angle, doubled twice.
    #[inline(always)]
    fn sine_and_cosine(self) -> (Self, Self) {
        const RECIPROCAL_FACTORIALS: [f64; 16] = {
            let (mut terms, mut power) = ([1.0; 16], 1);
            while power < 16 {
                terms[power] = terms[power - 1] / power as f64;
                power += 1;
            }
            terms
        };
        let quarter = (self * (1.0 / TAU)).nearest().mul_add(Self::splat(-TAU), self) * 0.25;
        let square = -quarter * quarter;
        let [.., even, odd] = RECIPROCAL_FACTORIALS;
        let (mut cosine, mut sine) = (Self::splat(even), Self::splat(odd));
        for term in (0..7).rev() {
            cosine = cosine.mul_add(square, Self::splat(RECIPROCAL_FACTORIALS[2 * term]));
            sine = sine.mul_add(square, Self::splat(RECIPROCAL_FACTORIALS[2 * term + 1]));
        }
        sine = sine * quarter;
        for _ in 0..2 {
            let twice = sine + sine;
            (sine, cosine) = (twice * cosine, (-twice).mul_add(sine, Self::splat(1.0)));
        }
        (sine, cosine)
    }
}

macro_rules! inlined {
    ($(fn $name:ident($($argument:tt)*) -> $output:ty $body:block)*) => {
        $(#[inline(always)] fn $name($($argument)*) -> $output $body)*
    };
}
pub(super) use inlined;

impl Lanes for f64 {
    type Mask = bool;

    #[inline(always)]
    fn vectorised<T>(job: impl FnOnce() -> T) -> T {
        vectorised(job)
    }

    inlined! {
        fn is_available() -> bool { true }
        fn splat(value: f64) -> f64 { value }
        fn mul_add(self, factor: f64, sum: f64) -> f64 { f64::mul_add(self, factor, sum) }
        fn abs(self) -> f64 { f64::abs(self) }
        fn sqrt(self) -> f64 { f64::sqrt(self) }
        fn max(self, other: f64) -> f64 { if self > other { self } else { other } }
        fn min(self, other: f64) -> f64 { if self < other { self } else { other } }
        fn is_below(self, other: f64) -> bool { self < other }
        fn is_at_most(self, other: f64) -> bool { self <= other }
        fn select(condition: bool, if_true: f64, if_false: f64) -> f64 { if condition { if_true } else { if_false } }
        fn any(condition: bool) -> bool { condition }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sine_and_cosine_are_those_of_the_standard_library() {
        for angle in (-2000..2000).map(|step| 0.00713 * f64::from(step)) {
            let (sine, cosine) = angle.sine_and_cosine();
            assert!((sine - angle.sin()).abs() < 1e-14 && (cosine - angle.cos()).abs() < 1e-14, "{angle}");
        }
    }
}
