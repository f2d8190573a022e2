//! Several vector registers as one value: enough work between two branches to hide their cost and the latencies.

#![allow(unsafe_code)]

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub, SubAssign};

use pulp::Simd;

use super::arithmetic::{Lanes, inlined};

/// Applies an operation of the instruction set to each register.
macro_rules! each {
    ([$($index:tt)*] $operation:ident $values:tt) => { [$(each!($index $operation $values)),*] };
    ($index:tt $operation:ident ($($value:ident),*)) => { simd().$operation($($value.0[$index]),*) };
}

macro_rules! operators {
    ($type:ident $indices:tt: $($trait:ident::$method:ident($($other:ident)?) = $operation:ident),*) => {$(
        impl $trait for $type {
            type Output = Self;
            inlined! { fn $method(self $(, $other: Self)?) -> Self { Self(each!($indices $operation (self $(, $other)?))) } }
        }
    )*};
}

/// Defines `Wide` for an instruction set, with a register for each of `indices`.
macro_rules! wide {
    ($native:ty, $indices:tt) => {
        use super::*;

        const REGISTERS: usize = 4;

        #[inline(always)]
        fn simd() -> $native {
            // SAFETY: every user of this type asks `Wide::is_available` first.
            unsafe { <$native>::new_unchecked() }
        }

        /// Many lanes. Use it only where [`Lanes::is_available`].
        #[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C, align(64))]
        pub struct Wide([<$native as Simd>::f64s; REGISTERS]);

        /// A condition in each lane.
        #[derive(Clone, Copy, Debug)]
        pub struct Mask([<$native as Simd>::m64s; REGISTERS]);

        operators!(Wide $indices: Add::add(other) = add_f64s, Sub::sub(other) = sub_f64s, Neg::neg() = neg_f64s);
        operators!(Wide $indices: Mul::mul(other) = mul_f64s, Div::div(other) = div_f64s);
        operators!(Mask $indices: BitAnd::bitand(other) = and_m64s, BitOr::bitor(other) = or_m64s, Not::not() = not_m64s);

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
            inlined! { fn default() -> Self { Self::zero() } }
        }

        impl Lanes for Wide {
            type Mask = Mask;

            #[inline(always)]
            fn vectorised<T>(job: impl FnOnce() -> T) -> T {
                simd().vectorize(job)
            }

            inlined! {
                fn is_available() -> bool { <$native>::is_available() }
                fn splat(value: f64) -> Self { Self([simd().splat_f64s(value); REGISTERS]) }
                fn mul_add(self, factor: Self, sum: Self) -> Self { Self(each!($indices mul_add_f64s (self, factor, sum))) }
                fn abs(self) -> Self { Self(each!($indices abs_f64s (self))) }
                fn sqrt(self) -> Self { Self(each!($indices sqrt_f64s (self))) }
                fn max(self, other: Self) -> Self { Self(each!($indices max_f64s (self, other))) }
                fn min(self, other: Self) -> Self { Self(each!($indices min_f64s (self, other))) }
                fn is_below(self, other: Self) -> Mask { Mask(each!($indices less_than_f64s (self, other))) }
                fn is_at_most(self, other: Self) -> Mask { Mask(each!($indices less_than_or_equal_f64s (self, other))) }
                fn select(mask: Mask, yes: Self, no: Self) -> Self { Self(each!($indices select_f64s (mask, yes, no))) }
            }

            #[inline(always)]
            fn any(Mask([mut all, others @ ..]): Mask) -> bool {
                for other in others {
                    all = simd().or_m64s(all, other);
                }
                const BYTES: usize = size_of::<Mask>() / REGISTERS;
                bytemuck::cast::<_, [u8; BYTES]>(all) != [0; BYTES]
            }
        }
    };
}

/// Sixteen lanes with AVX2, or eight with NEON.
pub mod usual {
    #[cfg(target_arch = "x86_64")]
    wide!(pulp::x86::V3, [0 1 2 3]);
    #[cfg(target_arch = "aarch64")]
    wide!(pulp::aarch64::Neon, [0 1 2 3]);
}

/// Thirty-two lanes with AVX-512.
#[cfg(target_arch = "x86_64")]
pub mod widest {
    wide!(pulp::x86::V4, [0 1 2 3]);
}
