//! One vector type for both scalars and every instruction set.

use std::f64::consts::LOG2_E;
use std::ops::{Add, Mul, Sub};

use pulp::Simd;

use crate::lanes::Lanes;

/// The leading bits of ln 2: so few that their product with any exponent is exact.
const LN_2_HIGH: f64 = 0.693_359_375;
/// The rest of ln 2.
const LN_2_LOW: f64 = -2.121_944_400_546_905_8e-4;

/// `1 / k!`, up to the degree that the wider scalar needs.
const EXP_SERIES: [f64; f64::EXP_DEGREE + 1] = {
    let mut series = [1.0; f64::EXP_DEGREE + 1];
    let mut power = 1;
    while power < series.len() {
        series[power] = series[power - 1] / power as f64;
        power += 1;
    }
    series
};

/// One register of the scalar `T` in the instruction set `S`. Arithmetic works lane by lane.
///
/// Use it inside [`simd_function!`](crate::simd_function), and mark each function between the two
/// `inline(always)`: code that is not inlined there does not reach the wide instructions.
///
/// ```
/// use numeric_core::{Vector, simd_function};
///
/// simd_function! {
///     fn sum_of_squares(simd, values: &'a [T]) -> T {
///         let mut sums = Vector::<T, S>::constant(simd, 0.0);
///         for chunk in values.chunks(Vector::<T, S>::LANES) {
///             let vector = Vector::load_some(simd, chunk);
///             sums = vector.mul_add(vector, sums);
///         }
///         sums.sum()
///     }
/// }
///
/// assert_eq!(sum_of_squares(&[3.0f32; 21]), 189.0);
/// ```
#[derive(Clone, Copy)]
pub struct Vector<T: Lanes, S: Simd> {
    register: T::Register<S>,
    simd: S,
}

impl<T: Lanes, S: Simd> Vector<T, S> {
    /// The number of scalars in a vector.
    pub const LANES: usize = size_of::<T::Register<S>>() / size_of::<T>();

    /// The scalar nearest to `value`, in every lane.
    #[inline(always)]
    pub fn constant(simd: S, value: f64) -> Self {
        Self { register: T::splat_lanes(simd, value), simd }
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn repeat(simd: S, value: T) -> Self {
        Self { register: T::repeat_lanes(simd, value), simd }
    }

    /// Loads the first `LANES` values.
    ///
    /// # Panics
    /// If there are fewer.
    #[inline(always)]
    pub fn load(simd: S, values: &[T]) -> Self {
        let bytes = bytemuck::cast_slice(&values[..Self::LANES]);
        Self { register: bytemuck::pod_read_unaligned(bytes), simd }
    }

    /// Loads up to `LANES` values, and zeros after them.
    #[inline(always)]
    pub fn load_some(simd: S, values: &[T]) -> Self {
        Self { register: T::load_some(simd, values), simd }
    }

    /// Overwrites the first `LANES` values.
    ///
    /// # Panics
    /// If there are fewer.
    #[inline(always)]
    pub fn store(self, values: &mut [T]) {
        let lanes = bytemuck::cast_slice(std::slice::from_ref(&self.register));
        values[..Self::LANES].copy_from_slice(lanes);
    }

    /// Overwrites up to `LANES` values.
    #[inline(always)]
    pub fn store_some(self, values: &mut [T]) {
        T::store_some(self.simd, values, self.register);
    }

    /// `self * factor + addend`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        let terms = [self.register, factor.register, addend.register];
        Self { register: T::fma_lanes(self.simd, terms), ..self }
    }

    /// The larger of the two in each lane, or `other` where `self` is NaN.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self { register: T::max_lanes(self.simd, self.register, other.register), ..self }
    }

    /// The smaller of the two in each lane, or `other` where `self` is NaN.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self { register: T::min_lanes(self.simd, self.register, other.register), ..self }
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn sum(self) -> T {
        T::sum_lanes(self.simd, self.register)
    }

    /// The largest of the lanes.
    #[inline(always)]
    pub fn largest(self) -> T {
        T::largest_lane(self.simd, self.register)
    }

    /// The exponential, to about one unit in the last place. It is zero where the result would be
    /// far below the normal range. The result must not overflow.
    #[inline(always)]
    pub fn exp(self) -> Self {
        Self::exp_each([self])[0]
    }

    /// [`exp`](Self::exp) of several vectors. Each step waits for the one before, so they take turns.
    #[inline(always)]
    pub fn exp_each<const N: usize>(mut vectors: [Self; N]) -> [Self; N] {
        let simd = vectors[0].simd;
        let rounder = Self::constant(simd, T::ROUNDER);
        let mut powers = vectors;
        // x = exponent ln 2 + rest, with a whole exponent and |rest| <= ln 2 / 2.
        for (rest, power) in vectors.iter_mut().zip(&mut powers) {
            let x = rest.max(Self::constant(simd, T::EXP_FLOOR));
            let rounded = x.mul_add(Self::constant(simd, LOG2_E), rounder);
            let exponent = rounded - rounder;
            let rough_rest = exponent.mul_add(Self::constant(simd, -LN_2_HIGH), x);
            *rest = exponent.mul_add(Self::constant(simd, -LN_2_LOW), rough_rest);
            power.register = T::power_of_two(simd, rounded.register);
        }

        // exp(x) = exp(rest) 2^exponent.
        let mut series = [Self::constant(simd, EXP_SERIES[T::EXP_DEGREE]); N];
        for degree in (0..T::EXP_DEGREE).rev() {
            for (series, rest) in series.iter_mut().zip(vectors) {
                *series = series.mul_add(rest, Self::constant(simd, EXP_SERIES[degree]));
            }
        }
        for (series, power) in series.iter_mut().zip(powers) {
            *series = *series * power;
        }
        series
    }
}

macro_rules! lane_by_lane {
    ($operator:ident, $method:ident, $instruction:ident) => {
        impl<T: Lanes, S: Simd> $operator for Vector<T, S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self { register: T::$instruction(self.simd, self.register, other.register), ..self }
            }
        }
    };
}
lane_by_lane!(Add, add, add_lanes);
lane_by_lane!(Sub, sub, sub_lanes);
lane_by_lane!(Mul, mul, mul_lanes);
