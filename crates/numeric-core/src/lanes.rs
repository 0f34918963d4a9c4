//! The instructions of each scalar under common names, so that vector code can be generic.

use bytemuck::{Pod, cast};
use pulp::Simd;

/// The bits of an `f32` below its exponent.
const F32_FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;
/// The bits of an `f64` below its exponent.
pub(crate) const F64_FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// What an `f32` adds to its exponent before storing it.
const F32_EXPONENT_BIAS: f64 = (f32::MAX_EXP - 1) as f64;
/// What an `f64` adds to its exponent before storing it.
pub(crate) const F64_EXPONENT_BIAS: f64 = (f64::MAX_EXP - 1) as f64;

/// The number halfway from `2^bits` to `2^(bits + 1)`. Adding a small number of either sign to it
/// leaves its exponent as it is, and so puts the units at a known bit.
const fn midway(bits: u32) -> f64 {
    1.5 * (1u64 << bits) as f64
}

/// A scalar's registers and instructions. Kernels use them through [`Vector`](crate::Vector).
pub trait Lanes: Pod + faer::traits::RealField {
    /// A register full of this scalar, in the instruction set `S`.
    type Register<S: Simd>: Pod;

    /// `exp` raises lower arguments to this one, whose power of two is one below the normal range.
    /// So it returns zero for them, and not a subnormal number.
    const EXP_FLOOR: f64;
    /// Adding this rounds to a whole number, and leaves it in the lowest bits as a biased exponent.
    const ROUNDER: f64;
    /// The degree at which the series of `exp` on `[-ln 2 / 2, ln 2 / 2]` reaches full precision.
    const EXP_DEGREE: usize;

    /// The scalar nearest to `value`, in every lane.
    fn splat_lanes<S: Simd>(simd: S, value: f64) -> Self::Register<S>;
    /// `value` in every lane.
    fn repeat_lanes<S: Simd>(simd: S, value: Self) -> Self::Register<S>;
    /// `a + b` in each lane.
    fn add_lanes<S: Simd>(simd: S, a: Self::Register<S>, b: Self::Register<S>)
    -> Self::Register<S>;
    /// `a - b` in each lane.
    fn sub_lanes<S: Simd>(simd: S, a: Self::Register<S>, b: Self::Register<S>)
    -> Self::Register<S>;
    /// `a * b` in each lane.
    fn mul_lanes<S: Simd>(simd: S, a: Self::Register<S>, b: Self::Register<S>)
    -> Self::Register<S>;
    /// The larger of `a` and `b` in each lane, or `b` where `a` is NaN.
    fn max_lanes<S: Simd>(simd: S, a: Self::Register<S>, b: Self::Register<S>)
    -> Self::Register<S>;
    /// The smaller of `a` and `b` in each lane, or `b` where `a` is NaN.
    fn min_lanes<S: Simd>(simd: S, a: Self::Register<S>, b: Self::Register<S>)
    -> Self::Register<S>;
    /// `a * b + c` in each lane for the terms `[a, b, c]`, fused where the hardware can.
    fn fma_lanes<S: Simd>(simd: S, terms: [Self::Register<S>; 3]) -> Self::Register<S>;
    /// The sum of the lanes.
    fn sum_lanes<S: Simd>(simd: S, a: Self::Register<S>) -> Self;
    /// The largest of the lanes.
    fn largest_lane<S: Simd>(simd: S, a: Self::Register<S>) -> Self;
    /// As many of `values` as fit, and zeros after them.
    fn load_some<S: Simd>(simd: S, values: &[Self]) -> Self::Register<S>;
    /// Stores as many lanes as fit in `values`.
    fn store_some<S: Simd>(simd: S, values: &mut [Self], a: Self::Register<S>);
    /// `2^k`, given `k + ROUNDER`; zero where `k` is one below the normal range.
    fn power_of_two<S: Simd>(simd: S, rounded: Self::Register<S>) -> Self::Register<S>;
}

/// Writes the items of [`Lanes`] that only rename one of pulp's.
macro_rules! renamed_instructions {
    (
        register: $register:ident,
        splat: $splat:ident,
        fma: $fma:ident,
        sum: $sum:ident,
        largest: $largest:ident,
        load: $load:ident,
        store: $store:ident,
        select: $select:ident,
        binary: { $($name:ident: $binary:ident,)* },
        extremes: { $($extreme_name:ident: $extreme:ident if $beats:ident,)* }
    ) => {
        type Register<S: Simd> = S::$register;

        #[inline(always)]
        fn splat_lanes<S: Simd>(simd: S, value: f64) -> S::$register {
            simd.$splat(value as Self)
        }

        #[inline(always)]
        fn repeat_lanes<S: Simd>(simd: S, value: Self) -> S::$register {
            simd.$splat(value)
        }

        #[inline(always)]
        fn fma_lanes<S: Simd>(simd: S, [a, b, c]: [S::$register; 3]) -> S::$register {
            simd.$fma(a, b, c)
        }

        #[inline(always)]
        fn sum_lanes<S: Simd>(simd: S, a: S::$register) -> Self {
            simd.$sum(a)
        }

        #[inline(always)]
        fn largest_lane<S: Simd>(simd: S, a: S::$register) -> Self {
            simd.$largest(a)
        }

        #[inline(always)]
        fn load_some<S: Simd>(simd: S, values: &[Self]) -> S::$register {
            simd.$load(values)
        }

        #[inline(always)]
        fn store_some<S: Simd>(simd: S, values: &mut [Self], a: S::$register) {
            simd.$store(values, a)
        }

        $(
            #[inline(always)]
            fn $name<S: Simd>(simd: S, a: S::$register, b: S::$register) -> S::$register {
                simd.$binary(a, b)
            }
        )*

        $(
            #[inline(always)]
            fn $extreme_name<S: Simd>(simd: S, a: S::$register, b: S::$register) -> S::$register {
                // That is what x86's instruction does. NEON's would keep a NaN in `a`.
                if cfg!(target_arch = "x86_64") {
                    simd.$extreme(a, b)
                } else {
                    simd.$select(simd.$beats(a, b), a, b)
                }
            }
        )*
    };
}

impl Lanes for f32 {
    const EXP_FLOOR: f64 = -88.0;
    const ROUNDER: f64 = midway(F32_FRACTION_BITS) + F32_EXPONENT_BIAS;
    const EXP_DEGREE: usize = 7;

    renamed_instructions! {
        register: f32s,
        splat: splat_f32s,
        fma: mul_add_e_f32s,
        sum: reduce_sum_f32s,
        largest: reduce_max_f32s,
        load: partial_load_f32s,
        store: partial_store_f32s,
        select: select_f32s,
        binary: {
            add_lanes: add_f32s,
            sub_lanes: sub_f32s,
            mul_lanes: mul_f32s,
        },
        extremes: {
            max_lanes: max_f32s if greater_than_f32s,
            min_lanes: min_f32s if less_than_f32s,
        }
    }

    #[inline(always)]
    fn power_of_two<S: Simd>(simd: S, rounded: S::f32s) -> S::f32s {
        cast(simd.wrapping_dyn_shl_u32s(cast(rounded), simd.splat_u32s(F32_FRACTION_BITS)))
    }
}

impl Lanes for f64 {
    const EXP_FLOOR: f64 = -709.0;
    const ROUNDER: f64 = midway(F64_FRACTION_BITS) + F64_EXPONENT_BIAS;
    const EXP_DEGREE: usize = 13;

    renamed_instructions! {
        register: f64s,
        splat: splat_f64s,
        fma: mul_add_e_f64s,
        sum: reduce_sum_f64s,
        largest: reduce_max_f64s,
        load: partial_load_f64s,
        store: partial_store_f64s,
        select: select_f64s,
        binary: {
            add_lanes: add_f64s,
            sub_lanes: sub_f64s,
            mul_lanes: mul_f64s,
        },
        extremes: {
            max_lanes: max_f64s if greater_than_f64s,
            min_lanes: min_f64s if less_than_f64s,
        }
    }

    #[inline(always)]
    fn power_of_two<S: Simd>(simd: S, rounded: S::f64s) -> S::f64s {
        /// The bits of the fraction that lie in the upper word.
        const UPPER_BITS: u32 = F64_FRACTION_BITS - u32::BITS;
        /// Subtracting this moves the units from the lowest bit to the upper word's lowest bit.
        const TO_UPPER_WORD: f64 = midway(F64_FRACTION_BITS) - midway(UPPER_BITS);

        // Only scalar code has registers of different sizes, and it can shift 64 bits.
        if size_of::<S::f64s>() != size_of::<S::u32s>() {
            return cast(cast::<_, u64>(rounded) << F64_FRACTION_BITS);
        }
        // There is no 64-bit shift: move the exponent to the upper word, and shift that.
        let upper = simd.sub_f64s(rounded, simd.splat_f64s(TO_UPPER_WORD));
        cast(simd.wrapping_dyn_shl_u32s(cast(upper), simd.splat_u32s(UPPER_BITS)))
    }
}
