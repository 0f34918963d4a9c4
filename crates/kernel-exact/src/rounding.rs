//! Allowances for rounding that the kernels and both operators share. They are in units of the
//! scalar's resolution.

/// Allowance: for the steps after the sum over coordinates. Scaling the exponent and taking its
/// exponential are each good to about one unit in the last place.
const EXPONENTIAL_ROUNDING: f64 = 2.0;

/// Allowance: for a sum over coordinates, relative to the sum of the terms' magnitudes.
///
/// Forming the terms takes one unit, and each addition errs by at most half of one. Those errors
/// mostly cancel, hence the square root.
pub(crate) fn summation_allowance(dimension: usize) -> f64 {
    1.0 + 0.5 * (dimension as f64).sqrt()
}

/// Allowance: for the exponential of such a sum, relative to 1 plus the terms' magnitudes. The
/// errors of the two steps add.
pub(crate) fn entry_allowance(dimension: usize) -> f64 {
    EXPONENTIAL_ROUNDING + summation_allowance(dimension)
}

/// Larger tolerances count as this. A judgement: the promise is about a product's logarithm, and a
/// relative error stands in for that only while it is small.
pub(crate) const LOOSEST_TOLERANCE: f64 = 0.1;
