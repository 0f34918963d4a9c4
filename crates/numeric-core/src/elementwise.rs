//! Vectorised functions of whole slices.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use crate::lanes::{F64_EXPONENT_BIAS, F64_FRACTION_BITS};
use crate::real::Real;
use crate::vector::Vector;
use crate::{simd_function, vectorize};

/// The vectors to give [`Vector::exp_each`] at a time: the most that fit in the registers of AVX2.
pub const EXP_TURNS: usize = 4;

simd_function! {
    /// Replaces each value by its exponential, which must not overflow.
    pub fn exp_in_place(simd, values: &'a mut [T]) {
        let lanes = Vector::<T, S>::LANES;
        let mut runs = values.chunks_exact_mut(EXP_TURNS * lanes);
        for run in &mut runs {
            let mut vectors = [Vector::load(simd, run); EXP_TURNS];
            for (vector, chunk) in vectors.iter_mut().zip(run.chunks_exact(lanes)) {
                *vector = Vector::load(simd, chunk);
            }
            for (vector, chunk) in Vector::exp_each(vectors).iter().zip(run.chunks_exact_mut(lanes)) {
                vector.store(chunk);
            }
        }
        let mut chunks = runs.into_remainder().chunks_exact_mut(lanes);
        for chunk in &mut chunks {
            Vector::load(simd, chunk).exp().store(chunk);
        }
        let rest = chunks.into_remainder();
        if !rest.is_empty() {
            Vector::load_some(simd, rest).exp().store_some(rest);
        }
    }
}

simd_function! {
    /// The largest value, or minus infinity if there is none.
    pub fn largest(simd, values: &'a [T]) -> T {
        let chunks = values.chunks_exact(Vector::<T, S>::LANES);
        let rest = chunks.remainder();
        let mut best = Vector::<T, S>::constant(simd, f64::NEG_INFINITY);
        for chunk in chunks {
            best = best.max(Vector::load(simd, chunk));
        }
        rest.iter().fold(best.largest(), |best, &value| best.max(value))
    }
}

simd_function! {
    /// [`dot`](crate::dot) for slices of hundreds of numbers, where it is several times as fast.
    pub fn long_dot(simd, left: &'a [T], right: &'a [T]) -> T {
        let lanes = Vector::<T, S>::LANES;
        let whole = left.len() - left.len() % lanes;
        let mut sum = Vector::load_some(simd, &left[whole..]) * Vector::load_some(simd, &right[whole..]);
        for (left, right) in left.chunks_exact(lanes).zip(right.chunks_exact(lanes)) {
            sum = sum + Vector::load(simd, left) * Vector::load(simd, right);
        }
        sum.sum()
    }
}

/// Replaces each value, which must be positive and normal, by its logarithm.
pub fn ln_in_place(values: &mut [f64]) {
    vectorize!(|| {
        for value in values {
            *value = ln(*value);
        }
    });
}

/// The logarithm without a branch or a call, so that a loop over it vectorises.
#[inline(always)]
fn ln(value: f64) -> f64 {
    const ONE_BITS: u64 = 1f64.to_bits();
    /// Adding this to a number's bits carries into its exponent from a mantissa of sqrt(2) on.
    const CARRY_AT_SQRT_2: u64 = ONE_BITS - FRAC_1_SQRT_2.to_bits();
    /// This number's lowest bit is worth 1, so setting its low bits converts an integer to a float.
    const WHOLE_NUMBERS: f64 = (1u64 << F64_FRACTION_BITS) as f64;
    /// `s^2` is below 0.03, so the terms after this one are below the resolution of `f64`.
    const LAST_TERM: i32 = 10;

    // value = 2^k m, with m in [sqrt(1/2), sqrt(2)).
    let bits = value.to_bits();
    let biased_k = (bits + CARRY_AT_SQRT_2) >> F64_FRACTION_BITS;
    let m = f64::from_bits(bits.wrapping_add(ONE_BITS).wrapping_sub(biased_k << F64_FRACTION_BITS));
    let k =
        f64::from_bits(WHOLE_NUMBERS.to_bits() | biased_k) - (WHOLE_NUMBERS + F64_EXPONENT_BIAS);

    // ln m = 2 atanh(s) = s (2 + 2 s^2 / 3 + 2 s^4 / 5 + ...).
    let s = (m - 1.0) / (m + 1.0);
    let mut series = 2.0 / f64::from(2 * LAST_TERM + 1);
    for term in (0..LAST_TERM).rev() {
        series = series * (s * s) + 2.0 / f64::from(2 * term + 1);
    }
    k * LN_2 + s * series
}

/// The largest magnitude in each column of a row-major matrix, never zero. Dividing by it brings
/// the column within the range of `f32`.
pub fn column_sizes(matrix: &[f64], width: usize) -> Vec<f64> {
    let mut sizes = vec![f64::MIN_POSITIVE; width];
    for row in matrix.chunks(width.max(1)) {
        sizes.iter_mut().zip(row).for_each(|(size, value)| *size = size.max(value.abs()));
    }
    sizes
}

/// Runs an `f64` product on slices of `T`, copying only if `T` is narrower.
pub fn through_f64<T: Real>(
    input: &[T],
    output: &mut [T],
    product: impl FnOnce(&[f64], &mut [f64]),
) {
    if size_of::<T>() == size_of::<f64>() {
        return product(bytemuck::cast_slice(input), bytemuck::cast_slice_mut(output));
    }
    let mut wide_output = vec![0.0; output.len()];
    product(&widened(input), &mut wide_output);
    for (entry, value) in output.iter_mut().zip(wide_output) {
        *entry = T::narrow(value);
    }
}

fn widened<T: Real>(values: &[T]) -> Vec<f64> {
    values.iter().map(|value| value.widen()).collect()
}
