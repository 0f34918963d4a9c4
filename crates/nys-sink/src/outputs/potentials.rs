//! From the aligned potentials that the loop works on to the user's.

use kernel_exact::Points;

use super::dual::Dual;
use super::extension::{by_row, potentials_at};
use crate::engine::state::State;
use crate::error::Error;
use crate::geometry::posed::Posed;
use crate::potentials::Potentials;
use crate::problem::definition::Problem;
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

pub(crate) fn of(dual: &Dual) -> Result<Potentials, Error> {
    of_problem(dual.problem(), BySide::try_from_fn(|side| of_side(dual, side))?)
}

/// Those of `state`, found without a product. The entries of points that took no part mean nothing.
pub(crate) fn of_state(state: &State) -> Result<Potentials, Error> {
    let posed = &state.posed;
    let of_side = |side: Side| {
        let support = &posed.problem.supports[side];
        let by_row = support.expand(state.potentials[side].clone(), 1);
        unaligned(posed, state.eta, side, &support.cloud.points, by_row)
    };
    of_problem(&posed.problem, BySide::try_from_fn(of_side)?)
}

fn of_problem(problem: &Problem, potentials: BySide<Vec<f64>>) -> Result<Potentials, Error> {
    if problem.marginals.is_balanced() {
        share_constant(&problem.supports, potentials)
    } else {
        Potentials::new(potentials.source, potentials.target)
    }
}

/// A balanced problem leaves a constant free. It is chosen so that both sides have the same mean.
pub(super) fn share_constant(
    supports: &BySide<Support>,
    mut potentials: BySide<Vec<f64>>,
) -> Result<Potentials, Error> {
    let means = BySide::from_fn(|side| {
        let weights = supports[side].weights.iter().enumerate();
        weights
            .map(|(index, weight)| weight * potentials[side][supports[side].row(index)])
            .sum::<f64>()
    });
    let shift = 0.5 * (means.target - means.source);
    potentials.source.iter_mut().for_each(|f| *f += shift);
    potentials.target.iter_mut().for_each(|g| *g -= shift);
    Potentials::new(potentials.source, potentials.target)
}

/// The potential of each of the user's rows. In a balanced problem it is right up to a constant.
pub(super) fn of_side(dual: &Dual, side: Side) -> Result<Vec<f64>, Error> {
    let support = dual.support(side);
    let aligned = dual.aligned_potentials(side);
    let extend = |points: &Points| potentials_at(dual, side, points);
    let by_row = by_row(support, aligned, 1, dual.unresolved(side), &support.left_out(), extend)?;
    unaligned(&dual.posed, dual.eta, side, &support.cloud.points, by_row)
}

/// The same for new points.
pub(super) fn at(dual: &Dual, side: Side, points: &Points) -> Result<Vec<f64>, Error> {
    unaligned(&dual.posed, dual.eta, side, points, potentials_at(dual, side, points)?)
}

/// Under a penalty, a point pays only the damped share of its own part of the cost.
fn unaligned(
    posed: &Posed,
    eta: f64,
    side: Side,
    points: &Points,
    aligned: Vec<f64>,
) -> Result<Vec<f64>, Error> {
    let own_costs = posed.placement.own_costs(side, points)?;
    let damping = posed.problem.marginals[side].damping(eta);
    Ok(own_costs.iter().zip(aligned).map(|(own, f)| damping * own + f / eta).collect())
}
