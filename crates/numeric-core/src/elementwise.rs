//! Vectorised functions of whole slices.

use crate::simd::Vector;
use crate::vectorize;
use crate::{Real, simd_function};

simd_function! {
    /// Replaces each value by its exponential, which must not overflow.
    pub fn exp_in_place(simd, values: &'a mut [T]) {
        let mut chunks = values.chunks_exact_mut(Vector::<T, S>::LANES);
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

/// Replaces each value, which must be positive and normal, by its logarithm.
pub fn ln_in_place(values: &mut [f64]) {
    const TWO_52: f64 = (1u64 << 52) as f64;
    vectorize!(|| {
        for value in values {
            // value = 2^k m with m in [sqrt(1/2), sqrt(2)), and ln m = 2 atanh((m - 1)/(m + 1)).
            let biased = (value.to_bits()
                + (1f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits()))
                >> 52;
            let m = f64::from_bits(
                value.to_bits().wrapping_add(1f64.to_bits()).wrapping_sub(biased << 52),
            );
            let k = f64::from_bits(TWO_52.to_bits() | biased) - (TWO_52 + 1023.0);
            let s = (m - 1.0) / (m + 1.0);
            let mut series = 2.0 / 21.0;
            for term in (0..10).rev() {
                series = series * (s * s) + 2.0 / f64::from(2 * term + 1);
            }
            *value = k * std::f64::consts::LN_2 + s * series;
        }
    });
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
    let mut wide = vec![0.0; output.len()];
    product(&input.iter().map(|value| value.widen()).collect::<Vec<_>>(), &mut wide);
    output.iter_mut().zip(wide).for_each(|(entry, value)| *entry = T::narrow(value));
}
