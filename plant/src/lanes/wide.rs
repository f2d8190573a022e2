//! Four vector registers as one value: enough work between two branches to hide their cost and the latencies.

#![allow(unsafe_code)]

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub, SubAssign};

use pulp::Simd;

use super::arithmetic::{Lanes, inlined};

#[cfg(target_arch = "x86_64")]
type Native = pulp::x86::V3;
#[cfg(target_arch = "aarch64")]
type Native = pulp::aarch64::Neon;

type Vector = <Native as Simd>::f64s;

#[inline(always)]
fn simd() -> Native {
    // SAFETY: the engine asks `Wide::is_available` before it makes its state of this type.
    unsafe { Native::new_unchecked() }
}

/// Sixteen lanes on x86-64, and eight on ARM. Use it only where [`Wide::is_available`].
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Wide([Vector; 4]);

/// A condition in each lane.
#[derive(Clone, Copy, Debug)]
pub struct Mask([<Native as Simd>::m64s; 4]);

macro_rules! each {
    ($operation:ident($($value:ident),*)) => {[
        simd().$operation($($value.0[0]),*),
        simd().$operation($($value.0[1]),*),
        simd().$operation($($value.0[2]),*),
        simd().$operation($($value.0[3]),*),
    ]};
}

macro_rules! operators {
    ($type:ident: $($trait:ident::$method:ident($($other:ident)?) = $operation:ident),*) => {$(
        impl $trait for $type {
            type Output = Self;
            inlined! { fn $method(self $(, $other: Self)?) -> Self { Self(each!($operation(self $(, $other)?))) } }
        }
    )*};
}

operators!(Wide: Add::add(other) = add_f64s, Sub::sub(other) = sub_f64s, Neg::neg() = neg_f64s);
operators!(Wide: Mul::mul(other) = mul_f64s, Div::div(other) = div_f64s);
operators!(Mask: BitAnd::bitand(other) = and_m64s, BitOr::bitor(other) = or_m64s, Not::not() = not_m64s);

impl Mul<f64> for Wide {
    type Output = Self;
    inlined! { fn mul(self, factor: f64) -> Self { self * Self::splat(factor) } }
}

impl AddAssign for Wide {
    inlined! { fn add_assign(&mut self, other: Self) -> () { *self = *self + other } }
}

impl SubAssign for Wide {
    inlined! { fn sub_assign(&mut self, other: Self) -> () { *self = *self - other } }
}

impl Default for Wide {
    fn default() -> Self {
        Self::zero()
    }
}

impl Lanes for Wide {
    type Mask = Mask;

    #[inline(always)]
    fn vectorised<T>(job: impl FnOnce() -> T) -> T {
        simd().vectorize(job)
    }

    inlined! {
        fn is_available() -> bool { Native::is_available() }
        fn splat(value: f64) -> Self { Self([simd().splat_f64s(value); 4]) }
        fn mul_add(self, factor: Self, sum: Self) -> Self { Self(each!(mul_add_f64s(self, factor, sum))) }
        fn abs(self) -> Self { Self(each!(abs_f64s(self))) }
        fn sqrt(self) -> Self { Self(each!(sqrt_f64s(self))) }
        fn max(self, other: Self) -> Self { Self(each!(max_f64s(self, other))) }
        fn min(self, other: Self) -> Self { Self(each!(min_f64s(self, other))) }
        fn is_below(self, other: Self) -> Mask { Mask(each!(less_than_f64s(self, other))) }
        fn is_at_most(self, other: Self) -> Mask { Mask(each!(less_than_or_equal_f64s(self, other))) }
        fn select(condition: Mask, yes: Self, no: Self) -> Self { Self(each!(select_f64s(condition, yes, no))) }
    }

    #[inline(always)]
    fn any(Mask([a, b, c, d]): Mask) -> bool {
        let all = simd().or_m64s(simd().or_m64s(a, b), simd().or_m64s(c, d));
        let words: [u64; Self::WIDTH / 4] = bytemuck::cast(all);
        words != [0; Self::WIDTH / 4]
    }
}
