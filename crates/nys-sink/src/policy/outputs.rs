//! How much work goes into the outputs.

/// A point with less mass than this is mapped as a new point, since its row may have underflowed.
pub(crate) const LEAST_MASS: f64 = 1e-200;
/// A point is unresolved if this share of its mass is in doubt,
const DOUBTFUL_SHARE: f64 = 0.01;
/// and if that is this many times the typical share. Otherwise the rank itself is too low.
const TIMES_TYPICAL: f64 = 100.0;

/// The share of its mass that may be in doubt before a point counts as unresolved.
pub(crate) fn most_doubt(typical: f64) -> f64 {
    (TIMES_TYPICAL * typical).max(DOUBTFUL_SHARE)
}

/// The rows, and the columns, that a sampled estimate of the operator's error looks at.
pub(crate) const ESTIMATE_SAMPLE: usize = 256;
/// The relative error of the entries among which best matches are sought, far below any real tie.
pub(crate) const SEARCH_TOLERANCE: f64 = 1e-9;
/// A dense copy is made this many rows or columns at a time, which is enough for a matrix product.
pub(crate) const DENSE_BLOCK: usize = 32;
