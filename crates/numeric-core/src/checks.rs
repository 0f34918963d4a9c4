//! Checks that several crates make. Each crate turns a failure into an error of its own.

use crate::real::Real;

/// Allowance: two totals that were meant to be equal differ by at most this many times the scalar's
/// resolution. Scaling the weights takes a few roundings, and their compensated sum a few more,
/// however many there are.
const TOTAL_ROUNDING: f64 = 16.0;

/// The value, unless it is NaN, infinite, zero or negative.
pub fn finite_positive(value: f64) -> Option<f64> {
    (value.is_finite() && value > 0.0).then_some(value)
}

/// Whether two totals of weights are equal, as far as `T` can tell.
pub fn same_total<T: Real>(first: f64, second: f64) -> bool {
    (first / second - 1.0).abs() <= TOTAL_ROUNDING * T::RESOLUTION
}
