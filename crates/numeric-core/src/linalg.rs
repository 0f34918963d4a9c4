//! Linear algebra on one thread: callers split the work, so results do not depend on the number
//! of threads.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::real::Real;

/// Independent sums over a long slice: the `f64`s in the widest register.
const RUNNING_SUMS: usize = 8;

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

/// The inner product.
///
/// # Panics
/// If `right` is shorter than `left`.
#[inline(always)]
pub fn dot<T: Real>(left: &[T], right: &[T]) -> T {
    sum_pairs(left, right, |a, b| a * b)
}

/// The square of the Euclidean distance.
///
/// # Panics
/// If `right` is shorter than `left`.
#[inline(always)]
pub fn squared_distance(left: &[f64], right: &[f64]) -> f64 {
    sum_pairs(left, right, |a, b| (a - b) * (a - b))
}

/// The sum of `term` over pairs. The compiler may not reorder one running sum, so there are
/// several, which it can keep in one register.
#[inline(always)]
fn sum_pairs<T: Real>(left: &[T], right: &[T], term: impl Fn(T, T) -> T) -> T {
    let (right, right_rest) = right[..left.len()].as_chunks::<RUNNING_SUMS>();
    let (left, left_rest) = left.as_chunks::<RUNNING_SUMS>();
    let mut rest = T::ZERO;
    for (&a, &b) in left_rest.iter().zip(right_rest) {
        rest += term(a, b);
    }
    if left.is_empty() {
        return rest;
    }
    let mut sums = [T::ZERO; RUNNING_SUMS];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..RUNNING_SUMS {
            sums[lane] += term(left[lane], right[lane]);
        }
    }
    let first_half = (sums[0] + sums[4]) + (sums[1] + sums[5]);
    let second_half = (sums[2] + sums[6]) + (sums[3] + sums[7]);
    rest + first_half + second_half
}
