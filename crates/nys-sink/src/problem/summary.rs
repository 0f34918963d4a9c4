//! Coarser versions of a problem, in which each voxel's points are merged at their centroid.
//!
//! A plan between centroids lifts to a plan between the points with the same inner product and the
//! same KL term. So a summary gives an upper bound as well as a warm start, however the points are
//! grouped.

use numeric_core::join;

use super::voxels::Voxels;
use super::{Measure, Pair, Problem};

/// A problem with fewer points, or a side with fewer than a quarter of this, is not summarised.
const SMALL: usize = 1600;
/// The largest `eta side^2` at which voxels still resolve the kernel.
const RESOLUTION: f64 = 2.0;
/// A summary that loses more than this share of the variance is too crude to help.
const MOST_LOST: f64 = 0.1;

pub(crate) struct Level {
    pub pair: Pair,
    /// The variance lost by merging: the most by which the full value exceeds this level's.
    pub lost_variance: f64,
    /// The largest eta worth solving at.
    pub max_eta: f64,
}

/// The summaries of a problem, coarsest first.
pub(crate) fn summaries(problem: &Problem) -> Vec<Level> {
    let (full, mut levels) = (&problem.pair, Vec::<Level>::new());
    let (scale, allowed_loss) = (full.second_moment(), allowed_loss(problem));
    // Each axis of each cloud loses `side^2 / 12`. Start by taking the clouds for surfaces.
    let mut side = (3.0 * allowed_loss)
        .min(RESOLUTION / problem.eta)
        .min(scale / 25.0)
        .max(1e-9 * scale)
        .sqrt();
    // The iteration's vectors do not exist yet, so some memory is free under any budget.
    let memory = problem.operator_memory() / 2 + 20 * full.len();
    let (mut current, mut retried) = (full.clone(), false);
    while current.len() > SMALL && side * side < 6.0 * MOST_LOST * scale {
        let (rows, columns) = join(
            || coarsen(&current.rows, side, memory),
            || coarsen(&current.columns, side, memory),
        );
        let coarser = Pair { rows, columns };
        let lost_variance = (scale - coarser.second_moment()).max(0.0);
        if lost_variance > MOST_LOST * scale {
            break;
        } else if 2 * coarser.len() <= current.len() {
            // How much is lost depends on the clouds' intrinsic dimension, which the first try shows.
            if levels.is_empty() && !retried && (1.1..3.0).contains(&(lost_variance / allowed_loss))
            {
                (side, retried) = (side * (allowed_loss / lost_variance).sqrt(), true);
                continue;
            }
            levels.push(Level {
                pair: coarser.clone(),
                lost_variance,
                max_eta: RESOLUTION / (side * side),
            });
            current = coarser;
        }
        side *= 2.0;
    }
    levels.reverse();
    levels
}

/// The variance that the finest summary may lose: little enough for its upper bound to meet the
/// tolerance. Under a wide kernel in low dimension it is cheaper to lose more, as long as the warm
/// start, whose marginal error is about eta times the loss over 15, lets one iteration certify.
fn allowed_loss(problem: &Problem) -> f64 {
    let for_warm_start = if problem.pair.dimension() <= 3 {
        5.0 / (problem.eta * problem.pair.second_moment())
    } else {
        0.0
    };
    for_warm_start.max(0.45) * problem.tolerance / problem.mass()
}

/// The centroids of voxels of this side, or the same cloud if they would save little.
fn coarsen(measure: &Measure, side: f64, memory: usize) -> Measure {
    let voxels = (measure.len() > SMALL / 4).then(|| Voxels::new(measure, side));
    voxels
        .filter(|voxels| voxels.crowding() >= 1.0)
        .and_then(|voxels| voxels.merge(memory))
        .unwrap_or_else(|| measure.clone())
}
