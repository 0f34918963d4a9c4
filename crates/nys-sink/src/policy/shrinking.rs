//! When to make a problem smaller before it is solved.

/// Merging must promise this many equal points for each point, which removes a tenth of them or so.
/// Less would not repay the pass over the cloud.
pub(crate) const LEAST_DUPLICATES: f64 = 0.2;
/// A cloud of up to this many points is looked through in full.
pub(crate) const FEW_POINTS: usize = 64;
/// Negligible points are set aside only if they are this share of their cloud.
pub(crate) const LEAST_SET_ASIDE: f64 = 0.1;

/// They never weigh more than this together, so that no reported figure shows their absence.
const MOST_SET_ASIDE: f64 = 1e-7;

/// The shares of the tolerance that each cloud's negligible points, and the dropped axes, may take.
/// They enter the value itself, so they are small.
const SET_ASIDE_SHARE: f64 = 1e-3;
const PROJECTION_SHARE: f64 = 0.05;
/// Axes are chosen on a sample, for this share of what the whole clouds may then lose.
pub(crate) const SAMPLE_MARGIN: f64 = 0.5;
/// The points of each cloud that the axes are chosen on.
pub(crate) const AXES_SAMPLE: usize = 1024;
/// With eta times the square of its distance from a subspace below this, a point lies in it as far
/// as any output can tell. `f32` coordinates of a rotated plane do.
const FLAT_EXPONENT: f64 = 1e-8;
/// A sample's mean square distance must be this many times less, since the largest counts.
const LARGEST_OVER_MEAN: f64 = 30.0;

/// Up to this dimension, looking for a subspace takes a few microseconds.
const FEW_DIMENSIONS: usize = 16;
/// Above it, the search takes about as long as a solve with this many entries for each squared
/// dimension,
const ENTRIES_PER_SQUARE: f64 = 2000.0;
/// and beyond this dimension its cubic part takes over.
const MOST_DIMENSIONS: usize = 512;
/// Every axis counts up to this many, since the grids' work grows by a factor with each.
const GRID_DIMENSIONS: usize = 4;

/// The weight below which a point is negligible, in a cloud of this many and of total weight 1.
pub(crate) fn negligible_weight(tolerance: f64, largest_cost: f64, points: usize) -> f64 {
    (SET_ASIDE_SHARE * tolerance / largest_cost).min(MOST_SET_ASIDE) / points as f64
}

/// Whether the lightest of this many weights could be negligible at any tolerance.
pub(crate) fn is_uneven(lightest: f64, points: usize) -> bool {
    lightest <= MOST_SET_ASIDE / points as f64
}

/// How far dropping axes may move the value.
pub(crate) fn projection_error(tolerance: f64) -> f64 {
    PROJECTION_SHARE * tolerance
}

/// The largest squared distance from a subspace that counts as none.
pub(crate) fn flat_distance(eta: f64) -> f64 {
    FLAT_EXPONENT / eta
}

/// The same for the mean of a sample.
pub(crate) fn flat_variance(eta: f64) -> f64 {
    flat_distance(eta) / LARGEST_OVER_MEAN
}

pub(crate) fn is_worth_seeking_subspace(entries: f64, dimension: usize) -> bool {
    let is_large = entries >= ENTRIES_PER_SQUARE * (dimension as f64).powi(2);
    dimension > 1 && (dimension <= FEW_DIMENSIONS || (is_large && dimension <= MOST_DIMENSIONS))
}

/// Whether keeping `kept` axes repays a copy of the points.
pub(crate) fn is_worth_projecting(kept: usize, dimension: usize) -> bool {
    kept < dimension && (kept <= GRID_DIMENSIONS || 2 * kept <= dimension)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shrinking_leaves_nearly_all_of_the_tolerance() {
        let set_aside = 2.0 * 1000.0 * negligible_weight(1.0, 50.0, 1000) * 50.0;
        assert!(set_aside + projection_error(1.0) < 0.06);
    }

    #[test]
    fn a_small_problem_in_high_dimension_is_left_as_it_is() {
        assert!(!is_worth_seeking_subspace(1e4, 300) && is_worth_seeking_subspace(1e10, 300));
        assert!(
            is_worth_projecting(2, 3)
                && is_worth_projecting(13, 100)
                && !is_worth_projecting(29, 30)
        );
    }
}
