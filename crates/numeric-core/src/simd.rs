//! One vector type for both scalars and every instruction set.
//!
//! Code reaches the wide instructions only if it is inlined into `with_simd`, hence the
//! `inline(always)` here and in every kernel built on this.

use std::ops::{Add, Mul, Sub};
use std::sync::LazyLock;

use bytemuck::{Pod, cast};
use pulp::{Arch, Simd, WithSimd};

/// The best instruction set, unless `NYS_SINK_SIMD` caps it at `avx2` or `scalar`.
static ARCH: LazyLock<Arch> = LazyLock::new(|| match std::env::var("NYS_SINK_SIMD").as_deref() {
    Ok("scalar") => Arch::Scalar,
    #[cfg(target_arch = "x86_64")]
    Ok("avx2") => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
    _ => Arch::new(),
});

#[inline]
pub fn dispatch<Op: WithSimd>(operation: Op) -> Op::Output {
    ARCH.dispatch(operation)
}

/// Compiles an `inline(always)` closure for each instruction set, for the compiler to vectorise.
#[inline]
pub fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    dispatch(work)
}

/// The name of the instruction set in use.
pub fn instruction_set() -> &'static str {
    struct Width;
    impl WithSimd for Width {
        type Output = usize;
        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F32_LANES
        }
    }
    match dispatch(Width) {
        16 => "avx512",
        8 => "avx2",
        4 => "neon",
        _ => "scalar",
    }
}

/// A scalar's registers and instructions.
pub trait Lanes: Pod + faer::traits::RealField {
    type Register<S: Simd>: Pod;
    /// Below this, `exp` returns zero and not a subnormal number.
    const EXP_FLOOR: f64;
    /// Adding this rounds to a whole number.
    const ROUNDER: f64;
    /// The degree at which the series of `exp` on `[-ln 2 / 2, ln 2 / 2]` reaches full precision.
    const EXP_DEGREE: usize;

    fn splat_lanes<S: Simd>(simd: S, value: f64) -> Self::Register<S>;
    fn repeat_lanes<S: Simd>(simd: S, value: Self) -> Self::Register<S>;
    fn add_lanes<S: Simd>(simd: S, a: Self::Register<S>, b: Self::Register<S>)
    -> Self::Register<S>;
    fn sub_lanes<S: Simd>(simd: S, a: Self::Register<S>, b: Self::Register<S>)
    -> Self::Register<S>;
    fn mul_lanes<S: Simd>(simd: S, a: Self::Register<S>, b: Self::Register<S>)
    -> Self::Register<S>;
    fn max_lanes<S: Simd>(simd: S, a: Self::Register<S>, b: Self::Register<S>)
    -> Self::Register<S>;
    fn fma_lanes<S: Simd>(simd: S, terms: [Self::Register<S>; 3]) -> Self::Register<S>;
    fn sum_lanes<S: Simd>(simd: S, a: Self::Register<S>) -> Self;
    fn largest_lane<S: Simd>(simd: S, a: Self::Register<S>) -> Self;
    fn load_some<S: Simd>(simd: S, values: &[Self]) -> Self::Register<S>;
    fn store_some<S: Simd>(simd: S, values: &mut [Self], a: Self::Register<S>);
    /// `2^k`, given `k + ROUNDER`; zero where `k` is one below the normal range.
    fn power_of_two<S: Simd>(simd: S, rounded: Self::Register<S>) -> Self::Register<S>;
}

macro_rules! lanes {
    ($scalar:ty, $register:ident, $splat:ident, $fma:ident, $sum:ident, $largest:ident, $load:ident, $store:ident,
     $($name:ident => $binary:ident),*) => {
        type Register<S: Simd> = S::$register;
        #[inline(always)]
        fn splat_lanes<S: Simd>(simd: S, value: f64) -> S::$register {
            simd.$splat(value as $scalar)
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
        $(#[inline(always)]
        fn $name<S: Simd>(simd: S, a: S::$register, b: S::$register) -> S::$register {
            simd.$binary(a, b)
        })*
    };
}

impl Lanes for f32 {
    const EXP_FLOOR: f64 = -88.0;
    const ROUNDER: f64 = 1.5 * (1u64 << 23) as f64 + 127.0;
    const EXP_DEGREE: usize = 7;

    lanes!(f32, f32s, splat_f32s, mul_add_e_f32s, reduce_sum_f32s, reduce_max_f32s, partial_load_f32s, partial_store_f32s,
        add_lanes => add_f32s, sub_lanes => sub_f32s, mul_lanes => mul_f32s, max_lanes => max_f32s);

    #[inline(always)]
    fn power_of_two<S: Simd>(simd: S, rounded: S::f32s) -> S::f32s {
        cast(simd.wrapping_dyn_shl_u32s(cast(rounded), simd.splat_u32s(23)))
    }
}

impl Lanes for f64 {
    const EXP_FLOOR: f64 = -709.0;
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64 + 1023.0;
    const EXP_DEGREE: usize = 13;

    lanes!(f64, f64s, splat_f64s, mul_add_e_f64s, reduce_sum_f64s, reduce_max_f64s, partial_load_f64s, partial_store_f64s,
        add_lanes => add_f64s, sub_lanes => sub_f64s, mul_lanes => mul_f64s, max_lanes => max_f64s);

    #[inline(always)]
    fn power_of_two<S: Simd>(simd: S, rounded: S::f64s) -> S::f64s {
        if size_of::<S::f64s>() != size_of::<S::u32s>() {
            return cast(cast::<_, u64>(rounded) << 52);
        }
        // There is no 64-bit shift: move the exponent to the upper word, and shift that.
        let upper =
            simd.sub_f64s(rounded, simd.splat_f64s(1.5 * ((1u64 << 52) - (1 << 20)) as f64));
        cast(simd.wrapping_dyn_shl_u32s(cast(upper), simd.splat_u32s(20)))
    }
}

#[derive(Clone, Copy)]
pub struct Vector<T: Lanes, S: Simd>(T::Register<S>, S);

impl<T: Lanes, S: Simd> Vector<T, S> {
    pub const LANES: usize = size_of::<T::Register<S>>() / size_of::<T>();

    #[inline(always)]
    pub fn constant(simd: S, value: f64) -> Self {
        Self(T::splat_lanes(simd, value), simd)
    }

    #[inline(always)]
    pub fn repeat(simd: S, value: T) -> Self {
        Self(T::repeat_lanes(simd, value), simd)
    }

    /// Loads the first `LANES` values.
    #[inline(always)]
    pub fn load(simd: S, values: &[T]) -> Self {
        Self(bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::LANES])), simd)
    }

    /// Loads up to `LANES` values, and zeros after them.
    #[inline(always)]
    pub fn load_some(simd: S, values: &[T]) -> Self {
        Self(T::load_some(simd, values), simd)
    }

    #[inline(always)]
    pub fn store(self, values: &mut [T]) {
        values[..Self::LANES].copy_from_slice(bytemuck::cast_slice(std::slice::from_ref(&self.0)));
    }

    #[inline(always)]
    pub fn store_some(self, values: &mut [T]) {
        T::store_some(self.1, values, self.0);
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        Self(T::fma_lanes(self.1, [self.0, factor.0, addend.0]), self.1)
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(T::max_lanes(self.1, self.0, other.0), self.1)
    }

    #[inline(always)]
    pub fn sum(self) -> T {
        T::sum_lanes(self.1, self.0)
    }

    #[inline(always)]
    pub fn largest(self) -> T {
        T::largest_lane(self.1, self.0)
    }

    /// The exponential, to about one unit in the last place. It is zero where the result would be
    /// far below the normal range. The result must not overflow.
    #[inline(always)]
    pub fn exp(self) -> Self {
        // ln 2 in two parts, the first so short that its product with the exponent is exact.
        const LN_2: [f64; 2] = [0.693_359_375, -2.121_944_400_546_905_8e-4];
        const SERIES: [f64; 14] = {
            let (mut series, mut power) = ([1.0; 14], 1);
            while power < 14 {
                series[power] = series[power - 1] / power as f64;
                power += 1;
            }
            series
        };
        let simd = self.1;
        let x = self.max(Self::constant(simd, T::EXP_FLOOR));
        let rounder = Self::constant(simd, T::ROUNDER);
        let rounded = x.mul_add(Self::constant(simd, std::f64::consts::LOG2_E), rounder);
        let exponent = rounded - rounder;
        let rest = exponent.mul_add(
            Self::constant(simd, -LN_2[1]),
            exponent.mul_add(Self::constant(simd, -LN_2[0]), x),
        );
        let mut series = Self::constant(simd, SERIES[T::EXP_DEGREE]);
        for power in (0..T::EXP_DEGREE).rev() {
            series = series.mul_add(rest, Self::constant(simd, SERIES[power]));
        }
        series * Self(T::power_of_two(simd, rounded.0), simd)
    }
}

macro_rules! arithmetic {
    ($($operator:ident, $method:ident, $lanes:ident);*) => {$(
        impl<T: Lanes, S: Simd> $operator for Vector<T, S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(T::$lanes(self.1, self.0, other.0), self.1)
            }
        }
    )*};
}
arithmetic!(Add, add, add_lanes; Sub, sub, sub_lanes; Mul, mul, mul_lanes);

/// Declares a function whose body is compiled for each instruction set and chosen at run time.
/// The body sees the scalar `T`, the instruction set `S` and its token. Arguments may borrow for `'a`.
#[macro_export]
macro_rules! simd_function {
    ($(#[$attribute:meta])* $visibility:vis fn $name:ident($simd:ident, $($argument:ident: $type:ty),* $(,)?)
     $(-> $output:ty)? $body:block) => {
        $(#[$attribute])*
        $visibility fn $name<'a, T: $crate::Real>($($argument: $type),*) $(-> $output)? {
            struct Call<'a, T: $crate::Real> {
                $($argument: $type,)*
                scalar: std::marker::PhantomData<&'a T>,
            }
            #[allow(unused_parens)]
            impl<'a, T: $crate::Real> $crate::WithSimd for Call<'a, T> {
                type Output = ($($output)?);
                #[inline(always)]
                fn with_simd<S: $crate::Simd>(self, $simd: S) -> Self::Output {
                    let Self { $($argument,)* .. } = self;
                    $body
                }
            }
            $crate::dispatch(Call::<T> { $($argument,)* scalar: std::marker::PhantomData })
        }
    };
}

/// [`vectorized`] for a closure, or for a closure of the points' dimension. A dimension up to 3
/// becomes a constant, so that loops over coordinates unroll, and stays on the base instruction set,
/// since the compiler would vectorise across points with gathers, which are slower than scalar code.
#[macro_export]
macro_rules! vectorize {
    (|| $body:expr) => {
        $crate::vectorized(
            #[inline(always)]
            || $body,
        )
    };
    ($dimension:expr, |$d:ident| $body:expr $(,)?) => {
        $crate::with_dimension(
            $dimension,
            #[inline(always)]
            |$d| $body,
        )
    };
}

#[inline(always)]
pub fn with_dimension<R>(dimension: usize, work: impl FnOnce(usize) -> R) -> R {
    match dimension {
        1 => work(1),
        2 => work(2),
        3 => work(3),
        _ => vectorize!(|| work(dimension)),
    }
}
