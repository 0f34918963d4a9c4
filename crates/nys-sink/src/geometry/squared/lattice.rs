//! What is quicker for points on lattices: coarser versions that are lattices too, and the c-transform.

use kernel_exact::{Gaussian, Points};
use linear_operator::{Direction, LinearOperator, Weights, Workspace};

use super::summary::VoxelLevel;
use crate::operators::cells::Cells;
use crate::operators::lattice::OnCells;
use crate::operators::pair::{Measure, Pair};
use crate::policy::lattice::{HARD_TOLERANCE, HARDENING, RESOLUTION};
use crate::policy::summaries::SMALL_PROBLEM;

/// Each has twice the spacing of the one before. Its points are not centroids, so it gives no bound.
pub(super) fn levels(full: &Pair) -> Vec<VoxelLevel> {
    let coarser = |finer: &Pair| {
        let spacings = finer
            .cells()
            .filter(|_| finer.len() > SMALL_PROBLEM)?
            .map(|it| it.lattice.spacing().into_iter().zip(it.lattice.shape()));
        let steps =
            spacings.into_iter().flatten().filter(|&(_, len)| len > 1).map(|(spacing, _)| spacing);
        let side = 2.0 * steps.reduce(f64::min)?;
        let pair =
            Pair { rows: pooled(&finer.rows, side)?, columns: pooled(&finer.columns, side)? };
        Some(VoxelLevel { pair, lost_variance: f64::INFINITY, max_eta: RESOLUTION / (side * side) })
    };
    std::iter::successors(coarser(full), |level| coarser(&level.pair)).collect()
}

/// Joins neighbours along the axes whose cells are narrower than `side`.
fn pooled(measure: &Measure, side: f64) -> Option<Measure> {
    let fine = measure.cells.as_ref()?;
    let shape = fine.lattice.shape();
    let spacing = fine.lattice.spacing();
    let lattice = fine
        .lattice
        .halved(|axis| shape[axis] > 1 && std::f64::consts::SQRT_2 * spacing[axis] < side);
    let parents = fine.lattice.parents(&lattice);
    let mut masses = vec![0.0; lattice.len()];
    fine.places
        .iter()
        .zip(measure.weights.iter())
        .for_each(|(&place, weight)| masses[parents[place]] += weight);
    let places: Vec<usize> = (0..masses.len()).filter(|&place| masses[place] > 0.0).collect();
    let weights = Weights::new(places.iter().map(|&place| masses[place]).collect()).ok()?;
    let points = Points::new(lattice.points().ok()?.gather(&places), shape.len()).ok()?;
    Some(Measure::new(points, weights).on(Some(Cells { lattice, places, deviation: 0.0 })))
}

/// A soft minimum is never above the true one, and under a far larger eta it is hardly below.
pub(super) fn c_transform(
    pair: &Pair,
    direction: Direction,
    eta: f64,
    others: &[f64],
) -> Option<Vec<f64>> {
    let kernel =
        OnCells::new(pair, pair.cells()?, Gaussian::new(HARDENING * eta).ok()?, HARD_TOLERANCE)
            .ok()?;
    let error = kernel.accuracy().map(|it| it.relative() + it.product())?;
    let logs: Vec<f64> = others.iter().map(|potential| HARDENING * potential).collect();
    let mut sums = vec![0.0; pair.outputs(direction).len()];
    kernel.log_apply(direction, &logs, &mut sums, &mut Workspace::default()).ok()?;
    Some(sums.into_iter().map(|sum| -(sum + error) / HARDENING).collect())
}
