//! Between the user's potentials and the aligned ones that the loop works on.

use kernel_exact::Points;

use super::dual::Dual;
use super::extension::{by_row, potentials_at};
use crate::error::{Error, one_each};
use crate::geometry::posed::Posed;
use crate::potentials::Potentials;
use crate::problem::definition::Problem;
use crate::problem::side::{BySide, Side};

/// From this size on, `f64` cannot tell a logarithm from its neighbours a factor of e away.
const LARGEST_LOGARITHM: f64 = 1e15;

pub(crate) fn of(dual: &Dual) -> Result<Potentials, Error> {
    share_constant(dual.problem(), BySide::try_from_fn(|side| of_side(dual, side))?)
}

/// As [`of`], but right only for the points that the operator resolves.
pub(crate) fn of_supports(dual: &Dual) -> Result<Potentials, Error> {
    let of_side =
        |side| unaligned(dual, side, dual.support(side).expand(dual.aligned_potentials(side), 1));
    share_constant(dual.problem(), BySide::try_from_fn(of_side)?)
}

/// In a balanced problem a constant can pass between the sides. This gives both the same mean.
fn share_constant(
    problem: &Problem,
    mut potentials: BySide<Vec<f64>>,
) -> Result<Potentials, Error> {
    if problem.marginals.is_balanced() {
        let means = BySide::from_fn(|side| {
            let support = &problem.supports[side];
            let weights = support.weights.iter().enumerate();
            weights
                .map(|(index, weight)| weight * potentials[side][support.row(index)])
                .sum::<f64>()
        });
        let shift = 0.5 * (means.target - means.source);
        potentials.source.iter_mut().for_each(|f| *f += shift);
        potentials.target.iter_mut().for_each(|g| *g -= shift);
    }
    Potentials::new(potentials.source, potentials.target)
}

/// The potential of each of the user's rows. In a balanced problem it is right up to a constant.
pub(super) fn of_side(dual: &Dual, side: Side) -> Result<Vec<f64>, Error> {
    let support = dual.support(side);
    let aligned = dual.aligned_potentials(side);
    let extend = |points: &Points| potentials_at(dual, side, points);
    unaligned(
        dual,
        side,
        by_row(support, aligned, 1, dual.unresolved(side), &support.left_out(), extend)?,
    )
}

/// Under a penalty, a point pays only the damped share of its own part of the cost.
fn unaligned(dual: &Dual, side: Side, aligned: Vec<f64>) -> Result<Vec<f64>, Error> {
    let own_costs = dual.posed.placement.own_costs(side, &dual.support(side).cloud.points)?;
    let potential = |(own, f): (&f64, f64)| dual.damping(side) * own + f / dual.eta;
    Ok(own_costs.iter().zip(aligned).map(potential).collect())
}

/// The aligned column potentials, in units of the kernel's logarithm.
pub(crate) fn to_start(posed: &Posed, given: &Potentials) -> Result<Vec<f64>, Error> {
    let problem = &posed.problem;
    one_each("source potentials", given.source().len(), problem.supports.source.cloud.len())?;
    one_each("target potentials", given.target().len(), problem.supports.target.cloud.len())?;
    let side = problem.column_side();
    let support = &problem.supports[side];
    let own_costs = posed.placement.own_costs(side, &support.cloud.points)?;
    let aligned: Vec<f64> =
        given.of(side).iter().zip(own_costs).map(|(g, own)| problem.eta * (g - own)).collect();
    let mut start = support.restrict(&aligned, 1).into_owned();
    if problem.marginals.is_balanced() {
        // A constant changes nothing but the rounding error.
        let mean: f64 = support.weights.iter().zip(&start).map(|(weight, g)| weight * g).sum();
        start.iter_mut().for_each(|g| *g -= mean);
    }
    match start.iter().find(|g| g.is_nan() || g.abs() > LARGEST_LOGARITHM) {
        Some(&value) => Err(Error::InvalidSetting {
            name: "eta times a starting potential",
            value,
            requirement: "below 1e15 in size",
        }),
        None => Ok(start),
    }
}
