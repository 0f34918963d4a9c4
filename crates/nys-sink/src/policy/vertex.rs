//! When exact transport goes to the simplex, and how its pairs are found.

use super::budget::Scale;
use super::cost_model::MOST_PRUNED_DIMENSIONS;

/// Up to this many pairs, the simplex is given all of them. Both ways take as long at about 200 points a side,
const ALL_PAIRS_OF_CLOUDS: f64 = 40_000.0;
/// and at about 260 for a matrix, whose regularised solve and passes are slower.
const ALL_PAIRS_OF_MATRIX: f64 = 70_000.0;
/// The marginal error of the plan whose potentials start it. From 0.001 to 0.1 the time is the same.
pub(crate) const STARTING_MARGINALS: f64 = 0.01;
/// Its tolerance, times its eta. At 1 the whole took about a fifth longer, over 19 kinds and sizes of cloud.
pub(crate) const STARTING_TOLERANCE: f64 = 16.0;
/// That solve gets at most this many iterations, which is a judgement. Costs over many decades
/// can take any number, and the simplex is then far quicker from where they have got to.
pub(crate) const STARTING_ITERATIONS: usize = 1000;
/// The pairs of least reduced cost that each row and each column starts with (6 to 20 do as well),
pub(crate) const FIRST_PAIRS: usize = 12;
/// and that each row offers in a later pass.
pub(crate) const LATER_PAIRS: usize = 6;
/// The first penalty on undelivered mass, times the eta of the starting potentials. From 0.01 to 1 the
/// time is the same.
pub(crate) const FIRST_PENALTY: f64 = 0.1;
/// A pass looks for better pairs whenever the penalty has grown by this factor. 30 to 1,000 do as well.
pub(crate) const PENALTY_PER_PASS: f64 = 100.0;
/// A pair that violates the potentials by less than this share of both its own and a typical cost is
/// charged to the lower bound, and not added.
pub(crate) const NEGLIGIBLE_VIOLATION: f64 = 1e-12;
/// If a fast pass leaves the bounds further apart than this share of a typical entry, a slow one checks it.
pub(crate) const OPTIMAL_WIDTH: f64 = 1e-9;
/// The simplex resolves 1e-30 of the largest cost. If that cost is over this many times all that the plan
/// uses, it is solved again with the costs capped at its square root times as much.
const UNUSED_COSTS: f64 = 1e12;
/// The bytes for each point: about 20 pairs at both of their ends, twice while they are extended.
pub(crate) const BYTES_PER_POINT: f64 = 1500.0;
/// Those for each pair of a sparse matrix: the matrix, a list of its pairs, and the simplex's arcs at both ends.
pub(crate) const BYTES_PER_LISTED_PAIR: f64 = 100.0;

pub(crate) fn takes_all_pairs([rows, columns]: [usize; 2], has_points: bool) -> bool {
    rows as f64 * columns as f64
        <= if has_points { ALL_PAIRS_OF_CLOUDS } else { ALL_PAIRS_OF_MATRIX }
}

/// Whether a problem that need not have a vertex gets one without regularised potentials. That takes tens of
/// passes over all pairs, which is seconds at this size.
pub(crate) fn may_start_unaided([rows, columns]: [usize; 2]) -> bool {
    const MOST_PAIRS: f64 = 1e8;
    rows as f64 * columns as f64 <= MOST_PAIRS
}

/// The eta whose potentials start the simplex. Beyond it, the simplex is the quicker way on.
///
/// On the scans the best sharpness is about 150 for 1,000 points, 5,000 for 10,000 and 60,000 for 100,000.
/// Where each iteration is a whole pass, as for the cells, it stays below 1,000. For matrices of 300 to 700 points,
/// 30 did better than 10 or 100.
pub(crate) fn starting_eta(
    [rows, columns]: [usize; 2],
    dimension: Option<usize>,
    scale: Scale,
) -> f64 {
    const SHARPNESS_OF_ONE_POINT: f64 = 0.02;
    const GROWTH: f64 = 1.3;
    const LEAST_SHARPNESS: f64 = 30.0;
    const MOST_FOR_WHOLE_PASSES: f64 = 1000.0;
    let is_pruned = dimension.is_some_and(|dimension| dimension <= MOST_PRUNED_DIMENSIONS);
    let most = if is_pruned { f64::INFINITY } else { MOST_FOR_WHOLE_PASSES };
    let sharpness = SHARPNESS_OF_ONE_POINT * (rows.min(columns) as f64).powf(GROWTH);
    // Costs that are all equal have no scale.
    sharpness.clamp(LEAST_SHARPNESS, most)
        / if scale.typical_cost > 0.0 { scale.typical_cost } else { 1.0 }
}

/// The cap for a further solve, if the largest cost hides the digits of those that the plan uses.
pub(crate) fn lower_cap(cap: f64, used: f64) -> Option<f64> {
    // The simplex takes smaller costs for zero, and must not take the cap for that.
    let resolved = used.max(f64::MIN_POSITIVE);
    (used > 0.0 && cap > UNUSED_COSTS * resolved).then_some(UNUSED_COSTS.sqrt() * resolved)
}
