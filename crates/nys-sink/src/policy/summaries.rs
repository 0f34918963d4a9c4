//! How coarse the summaries of a problem are.
//!
//! A summary merges the points of each voxel, and so loses the variance within the voxels.

use super::budget::ErrorBudget;

/// Problems of at most this many points solve in a few milliseconds, and are not summarised.
pub(crate) const SMALL_PROBLEM: usize = 1600;
/// Nor is a cloud of at most this many.
pub(crate) const SMALL_CLOUD: usize = SMALL_PROBLEM / 4;
/// A summary must have this many times fewer points than the next finer level.
pub(crate) const LEAST_REDUCTION: usize = 2;
/// From this sharpness on, a product's time goes by the points' cells more than by their number,
const SHARP: f64 = 100.0;
/// so it must have this many times fewer.
const LEAST_SHARP_REDUCTION: usize = 3;
/// With fewer other points than this in a point's voxel, that is out of reach.
pub(crate) const LEAST_CROWDING: f64 = 1.0;
/// Each summary's voxels are this many times as wide as those of the next finer one.
pub(crate) const WIDENING: f64 = 2.0;

/// The largest `eta side^2` at which voxels still resolve the kernel.
const RESOLUTION: f64 = 2.0;
/// A summary that loses more than this share of the variance is too crude to help.
const MOST_LOST: f64 = 0.1;
/// `side^2` over the variance lost by two clouds, at `side^2 / 12` for each axis of each: if they
/// are surfaces, and if they are curves.
const SURFACES: f64 = 3.0;
const CURVES: f64 = 6.0;
/// The typical cost over `side^2` for the coarsest first summary, which loses about 1% of it.
const COARSEST_START: f64 = 25.0;
/// The least `side^2` over the typical cost. Finer voxels would merge only equal points.
const FINEST_START: f64 = 1e-9;
/// The share of the tolerance that the finest summary may lose, if it is to give the upper bound.
const BOUND_SHARE: f64 = 0.45;
/// Under a wide kernel in low dimension it is cheaper to lose more, as long as the warm start, whose
/// marginal error is about eta times the loss over 15, lets one iteration certify. That allows this
/// many tolerances over the sharpness.
const START_SHARE: f64 = 5.0;
const LOW_DIMENSION: usize = 3;

/// The sizes of voxels for one problem.
pub(crate) struct VoxelSizes {
    eta: f64,
    typical_cost: f64,
    allowed_loss: f64,
}

impl VoxelSizes {
    pub(crate) fn new(budget: &ErrorBudget, tolerance: f64, eta: f64, dimension: usize) -> Self {
        let for_start =
            if dimension <= LOW_DIMENSION { START_SHARE / budget.sharpness(eta) } else { 0.0 };
        let allowed_loss = for_start.max(BOUND_SHARE) * tolerance / budget.mass;
        Self { eta, typical_cost: budget.scale.typical_cost, allowed_loss }
    }

    /// The side of the finest voxels, taking the clouds for surfaces.
    pub(crate) fn first_side(&self) -> f64 {
        (SURFACES * self.allowed_loss)
            .min(RESOLUTION / self.eta)
            .min(self.typical_cost / COARSEST_START)
            .max(FINEST_START * self.typical_cost)
            .sqrt()
    }

    /// Whether voxels of this side would lose too much even on curves.
    pub(crate) fn is_too_wide(&self, side: f64) -> bool {
        side * side >= CURVES * MOST_LOST * self.typical_cost
    }

    /// Whether a summary of this many points repays its stage, before a level of `finer` points.
    pub(crate) fn is_worth_solving(&self, points: usize, finer: usize) -> bool {
        let is_sharp = self.eta * self.typical_cost >= SHARP;
        points * if is_sharp { LEAST_SHARP_REDUCTION } else { LEAST_REDUCTION } <= finer
    }

    pub(crate) fn is_too_crude(&self, lost: f64) -> bool {
        lost > MOST_LOST * self.typical_cost
    }
}

/// The largest eta worth solving at on voxels of this side.
pub(crate) fn max_eta(side: f64) -> f64 {
    // Voxels that were sized for an eta must not miss it by rounding.
    const SLACK: f64 = 1.0 + 1e-9;
    SLACK * RESOLUTION / (side * side)
}

/// The side of the widest voxels that resolve this eta.
pub(crate) fn side_for(eta: f64) -> f64 {
    (RESOLUTION / eta).sqrt()
}

/// The most voxels that get a table and not a hash map. It should be no larger than the cloud, and
/// stay in the last-level cache.
pub(crate) fn largest_table(points: usize) -> usize {
    const SLOTS_PER_POINT: usize = 4;
    const MOST_SLOTS: usize = 1 << 21;
    (SLOTS_PER_POINT * points).min(MOST_SLOTS)
}

/// The points to sample for an estimate of crowding. Where each point has one neighbour, this many
/// times the root of their number show about 16 pairs.
pub(crate) fn crowding_sample(points: usize) -> usize {
    const ROOTS: usize = 4;
    ROOTS * points.isqrt()
}

/// How a cloud's points are added up by voxel.
pub(crate) struct VoxelWork {
    /// The points in one task.
    pub share: usize,
    /// The voxels beyond which to give up.
    pub most: usize,
}

impl VoxelWork {
    /// Each task has sums of its own, so there are few, of at least this many coordinates.
    const MOST_TASKS: usize = 16;
    const LEAST_TASK: usize = 3 << 19;
    /// The words of a voxel beyond its coordinates: its weight, its key, and its entry in the map.
    const EXTRA_WORDS: usize = 4;

    pub(crate) fn new(points: usize, dimension: usize, memory: usize) -> Self {
        let share = points.div_ceil(Self::MOST_TASKS).max(Self::LEAST_TASK / dimension);
        // Each task may meet every voxel, as do the total and the result. Vectors grow by doubling.
        let copies = 2 * (points.div_ceil(share) + 2);
        let affordable = memory / (copies * size_of::<f64>() * (dimension + Self::EXTRA_WORDS));
        Self { share, most: affordable.min(points / LEAST_REDUCTION) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::budget::tests::UNIT;

    #[test]
    fn the_finest_voxels_resolve_the_kernel_and_are_usable() {
        for eta in [0.01, 20.0, 1e5] {
            let sizes = VoxelSizes::new(&UNIT, 1e-3, eta, 3);
            let side = sizes.first_side();
            assert!(max_eta(side) >= eta && !sizes.is_too_wide(side));
        }
    }
}
