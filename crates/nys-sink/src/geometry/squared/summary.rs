//! Coarser versions of a problem, in which each voxel's points are merged at their centroid.
//!
//! A plan between centroids lifts to a plan between the points with the same inner product and the
//! same KL term. So a summary gives an upper bound as well as a warm start, however the points are
//! grouped.

use numeric_core::join;

use super::voxels::Voxels;
use crate::operators::pair::{Measure, Pair};
use crate::policy::memory;
use crate::policy::summaries::{self, VoxelSizes};
use crate::problem::definition::Problem;

pub(super) struct VoxelLevel {
    pub pair: Pair,
    /// The variance lost by merging: the most by which the full value exceeds this level's.
    pub lost_variance: f64,
    pub max_eta: f64,
}

/// The summaries of `full`, finest first.
pub(super) fn levels(full: &Pair, problem: &Problem, tolerance: f64) -> Vec<VoxelLevel> {
    let sizes = VoxelSizes::new(&problem.budget, tolerance, problem.eta, full.dimension());
    let memory = memory::for_summary(problem.operator_memory, full.len());
    let mut levels: Vec<VoxelLevel> = Vec::new();
    let mut side = sizes.first_side();
    loop {
        let finer = levels.last().map_or(full, |level| &level.pair);
        if finer.len() <= summaries::SMALL_PROBLEM || sizes.is_too_wide(side) {
            return levels;
        }
        let (rows, columns) =
            join(|| coarsen(&finer.rows, side, memory), || coarsen(&finer.columns, side, memory));
        let pair = Pair { rows, columns };
        let lost_variance = (full.second_moment() - pair.second_moment()).max(0.0);
        if sizes.is_too_crude(lost_variance) {
            return levels;
        }
        if sizes.is_worth_solving(pair.len(), finer.len()) {
            levels.push(VoxelLevel { pair, lost_variance, max_eta: summaries::max_eta(side) });
        }
        side *= summaries::WIDENING;
    }
}

/// The centroids of voxels of this side, or the same cloud if they would save little.
fn coarsen(measure: &Measure, side: f64, memory: usize) -> Measure {
    let voxels = (measure.len() > summaries::SMALL_CLOUD).then(|| Voxels::new(measure, side));
    voxels
        .filter(|voxels| voxels.crowding() >= summaries::LEAST_CROWDING)
        .and_then(|voxels| voxels.merge(memory))
        .unwrap_or_else(|| measure.clone())
}
