//! When a linear map of the clouds is worth its price.

/// Above this dimension, the covariance and the map cost more than they save.
pub(crate) const MOST_DIMENSIONS: usize = 16;
/// Up to this dimension, mapping a point on each read is cheaper than storing the result.
const MOST_DIMENSIONS_MAPPED_ON_READ: usize = 3;
/// A stored copy of the mapped points may take one part in this many of the budget.
const COPY_PARTS: usize = 4;
/// A map that leaves more than this share of the spread is not worth its rounding error.
const MOST_SPREAD_LEFT: f64 = 0.99;
/// The variance, times eta, of the bump that the kernel blurs a midpoint with. Overlap at finer
/// scales does not matter.
const KERNEL_VARIANCE: f64 = 0.25;
/// The limits on the ridge, which keep the map's condition number near 100 at most.
const LEAST_RIDGE: f64 = 1e-4;
const MOST_RIDGE: f64 = 1e4;

pub(crate) fn stores_mapped_points(dimension: usize) -> bool {
    dimension > MOST_DIMENSIONS_MAPPED_ON_READ
}

pub(crate) fn can_afford_map(points: usize, dimension: usize, memory: usize) -> bool {
    !stores_mapped_points(dimension) || size_of::<f64>() * dimension * points <= memory / COPY_PARTS
}

pub(crate) fn map_pays(spread: f64, mapped_spread: f64) -> bool {
    mapped_spread < MOST_SPREAD_LEFT * spread
}

/// What to add to the diagonals of two covariances that were divided by `spread`.
pub(crate) fn ridge(eta: f64, spread: f64) -> f64 {
    (KERNEL_VARIANCE / (eta * spread)).clamp(LEAST_RIDGE, MOST_RIDGE)
}
