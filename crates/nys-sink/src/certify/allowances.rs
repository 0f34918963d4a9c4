//! The numbers that keep the bounds true in floating point. Do not lower them to gain speed.
//!
//! Each covers the rounding of a computation that the derivation takes as exact. They assume that
//! errors in long sums mostly cancel, which the chunked sums of `numeric-core` see to. They are
//! tested against a dense solver, not proved. Operators declare their own, in their own crates.

/// A sum's error, relative to the sizes of its terms. Each term takes two or three roundings of half
/// a resolution, and summing in short runs adds about as much again.
pub(crate) const SUM: f64 = 8.0 * f64::EPSILON;

/// The size that a product's logarithm counts as having at least. The exponentials on the way in
/// and the logarithm on the way out each err by a resolution or two, even at zero.
pub(crate) const LEAST_LOGARITHM: f64 = 4.0;

/// The relative error of an unbalanced dual objective. It is twice a sum's, since each term also
/// passes through an exponential.
pub(crate) const UNBALANCED_DUAL: f64 = 2.0 * SUM;

/// Scalings are raised to this logarithm, relative to the largest, before they weigh a residual.
/// That can only raise the residual's mass, where underflow would lower it.
pub(crate) const LEAST_SCALING: f64 = -600.0;

/// Below this logarithm `l` of the ratio of two masses, their KL divergence is taken from its series.
pub(crate) const SERIES_RANGE: f64 = 1e-3;
/// The series is `l^2 (1/2 + l/3 + ...)`, and within that range the bracket stays below this.
pub(crate) const SERIES_FACTOR: f64 = 0.501;

/// Just outside that range, cancellation leaves a divergence off by up to 1e6 times the error of its
/// logarithm, which is below 1e-12. This factor covers that.
pub(crate) const KL_FACTOR: f64 = 1.0 + 1e-6;

/// The error of moments and aligned coordinates, relative to the squared lengths involved. Moments
/// are taken around a point near the mean, so cancellation enlarges a [`SUM`] by at most
/// 1 + [`MOST_CANCELLATION`]; the rest covers moving and mapping the coordinates.
pub(crate) const ALIGNMENT: f64 = 128.0 * f64::EPSILON;
/// The squared distance from that point to the mean may be this many variances, and no more.
pub(crate) const MOST_CANCELLATION: f64 = 8.0;

/// What a sum of products loses to underflow. Each loses at most 2^-1075, so this covers 2^53 of them.
pub(crate) const UNDERFLOW: f64 = f64::MIN_POSITIVE;

/// The relative error of the squared distance between two means: four roundings for each term, and
/// the square root of their number for the sum.
pub(crate) fn squared_distance(dimension: usize) -> f64 {
    (4.0 + (dimension as f64).sqrt()) * f64::EPSILON
}

/// Coordinates are made positive by adding this many times the cloud's radius. They are then at most
/// `1 +` this times the radius.
pub(crate) const BEYOND_BALL: f64 = 1.25;

/// The error of a column's mean source, in radii of the source and for each unit of the uncertainty `w`.
/// Each coordinate is a ratio of two products, which is off by `w` times its size. Absorbing the rows'
/// error, and moving the uncertain share, each shift a mean by at most `2 w` radii.
pub(crate) fn mean_source(dimension: usize) -> f64 {
    4.0 + (1.0 + BEYOND_BALL) * (dimension as f64).sqrt()
}

/// The error of a squared length less that of its projection, relative to the whole. Each is a sum over
/// the coordinates, and a computed basis is orthonormal to a few resolutions times the same root.
pub(crate) fn projection(dimension: usize) -> f64 {
    4.0 * squared_distance(dimension)
}

/// The error of a cosine cost. Each direction is off by a squared length's error and four roundings, and
/// the cost, whose gradient is at most 2 in size, moves by that for each of the two.
pub(crate) fn directions(dimension: usize) -> f64 {
    4.0 * squared_distance(dimension)
}

/// The error of a matrix's aligned costs and of its offset, relative to their sizes: two differences
/// for an entry, and a sum for each side.
pub(crate) const OFFSETS: f64 = 2.0 * SUM;

/// Forbidden pairs may strand this share of the mass, which is then put down to rounding in the weights:
/// a few resolutions for each of up to a million updates of a flow, which mostly cancel.
pub(crate) const STRANDED_MASS: f64 = 1e-12;

/// The same for these weights. If they all fit in `f32`, each was rounded to that, and so was each
/// side's total.
pub(crate) fn stranded_mass(mut weights: impl Iterator<Item = f64>) -> f64 {
    // Counts are exact.
    let mut has_fraction = false;
    let are_single = weights.all(|weight| {
        has_fraction |= weight.fract() != 0.0;
        f64::from(weight as f32) == weight
    });
    if are_single && has_fraction { 2.0 * f64::from(f32::EPSILON) } else { STRANDED_MASS }
}

/// The error in the logarithm of a sum of this many terms, whose costs times eta are at most `sharpness`,
/// besides that which goes with the size of the logarithm itself. A term that matters lies at most 40 below the
/// largest. Its product, its two differences and each addition round by half a resolution.
pub(crate) fn listed_product(terms: usize, sharpness: f64) -> f64 {
    (sharpness + 50.0 + terms as f64) * f64::EPSILON
}

/// The error of a vertex's potentials, relative to their size: each is rounded once, and so is their sum.
pub(crate) const POTENTIALS: f64 = 2.0 * f64::EPSILON;

/// The relative error of a sum of this many costs times shares: four roundings for each term, and the square
/// root of their number for the sum.
pub(crate) fn weighted_sum(terms: usize) -> f64 {
    (4.0 + (terms as f64).sqrt()) * f64::EPSILON
}

/// The logarithms of two positive `f64`s differ by less than this.
const LOGARITHM_RANGE: f64 = 1500.0;

/// A cost that no optimal plan uses, if there is a feasible one on costs of this `range`. A path of these
/// `steps` avoids it at the range for each, and at the logarithm of a ratio of masses times `softness`,
/// which is `1 / eta` plus the finite penalties. The factor 2 leaves a mass that is zero in `f64`.
pub(crate) fn cost_out_of_reach(steps: usize, range: f64, softness: f64) -> f64 {
    2.0 * (steps as f64 + 1.0) * (range + LOGARITHM_RANGE * softness)
}

/// The error of the least of `cost - potential` over a line, relative to the farthest cost plus the
/// largest potential. An exponent is put together from four sums over coordinates, on up to four times
/// the farthest cost.
pub(crate) fn least_term(dimension: usize) -> f64 {
    16.0 * squared_distance(dimension)
}

/// A rounded plan's marginals are off by the errors of two products, and as much mass again must move to
/// make their totals equal.
pub(crate) const ROUNDED_MARGINALS: f64 = 4.0;

/// The error of a rounded plan's inner product, in the product of the clouds' root mean square norms and
/// for each unit of a product's error. Repairing each marginal moves it by [`ROUNDED_MARGINALS`], and the
/// product itself errs relative to the largest coordinate.
pub(crate) fn rounded_inner_product(dimension: usize) -> f64 {
    2.0 * ROUNDED_MARGINALS + (dimension as f64).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_bounds_the_divergence_throughout_its_range() {
        for log in [-SERIES_RANGE, 0.5 * SERIES_RANGE, SERIES_RANGE] {
            let divergence = log * log.exp() - log.exp_m1();
            assert!(divergence <= SERIES_FACTOR * log * log);
        }
    }
}
