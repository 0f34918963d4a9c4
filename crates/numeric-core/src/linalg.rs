//! Linear algebra on one thread: callers split the work, so results do not depend on the number
//! of threads.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::Real;

/// `output = left right`.
pub fn multiply<T: Real>(output: MatMut<'_, T>, left: MatRef<'_, T>, right: MatRef<'_, T>) {
    matmul(output, Accum::Replace, left, right, T::ONE, Par::Seq);
}

/// `output += factor left right`.
pub fn multiply_add<T: Real>(
    output: MatMut<'_, T>,
    factor: T,
    left: MatRef<'_, T>,
    right: MatRef<'_, T>,
) {
    matmul(output, Accum::Add, left, right, factor, Par::Seq);
}

#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    sum_pairs(left, right, |a, b| a * b)
}

#[inline(always)]
pub fn squared_distance(left: &[f64], right: &[f64]) -> f64 {
    sum_pairs(left, right, |a, b| (a - b) * (a - b))
}

/// Eight running sums, which the compiler may keep in one register.
#[inline(always)]
fn sum_pairs(left: &[f64], right: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((left, left_rest), (right, right_rest)) =
        (left.as_chunks::<8>(), right[..left.len()].as_chunks::<8>());
    let mut rest = 0.0;
    for (&a, &b) in left_rest.iter().zip(right_rest) {
        rest += term(a, b);
    }
    if left.is_empty() {
        return rest;
    }
    let mut sums = [0.0; 8];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..8 {
            sums[lane] += term(left[lane], right[lane]);
        }
    }
    rest + ((sums[0] + sums[4]) + (sums[1] + sums[5])) + ((sums[2] + sums[6]) + (sums[3] + sums[7]))
}
