//! Bounds on the unregularised cost, from any solve that has a plan.

use kernel_exact::Cutoff;
use linear_operator::Interrupt;
use numeric_core::sum_terms;

use super::dual::Dual;
use super::scaled::ScaledPlan;
use crate::certify::allowances;
use crate::engine::stage::Finished;
use crate::error::Error;
use crate::geometry::interface::{Means, Row};
use crate::interval::Interval;
use crate::problem::side::Side;

/// `plan` is that of `finished`. The lower bound is the objective of potentials that no pair violates,
/// and the upper is the plan's cost. They take four passes, and there are none if an interrupt comes before the last.
pub(crate) fn interval(
    plan: &ScaledPlan,
    finished: &Finished,
    interrupt: Interrupt<'_>,
) -> Result<Option<Interval>, Error> {
    let dual = plan.dual();
    let problem = dual.problem();
    let geometry = &dual.posed.geometry;
    let columns = problem.column_side();
    let f = c_transform(dual, columns.other(), &dual.aligned_potentials(columns))?;
    if interrupt.requested() {
        return Ok(None);
    }
    let g = c_transform(dual, columns, &f)?;
    if interrupt.requested() {
        return Ok(None);
    }
    let rounded = plan.rounded()?;
    if interrupt.requested() {
        return Ok(None);
    }
    let mean = |side: Side, potentials: &[f64]| {
        let weights = problem.weights(side);
        sum_terms(weights.len(), |index| [weights.get(index) * potentials[index]])[0]
    };
    let value = (mean(columns.other(), &f) + mean(columns, &g)) / dual.eta;

    let size = f.iter().chain(&g).fold(0.0, |size, potential| potential.abs().max(size)) / dual.eta;
    let rounding = allowances::least_term(geometry.dimension().unwrap_or(1))
        * (problem.budget.scale.farthest_cost + size);
    let slack = problem.budget.rounding + problem.budget.shrinking + rounding;
    let cost = geometry.feasible_cost(rounded, dual.eta, finished.scaling.iterate());
    let of_errors = if geometry.forbids_pairs() { cost_of_errors(dual, finished)? } else { 0.0 };
    let upper = if cost.is_nan() { f64::INFINITY } else { cost + of_errors.max(0.0) + slack };
    Ok(Some(Interval { value, lower: value - slack, upper }.shifted(problem.offset)))
}

/// A plan that is not rounded pays its columns' own costs for their sums, and not for their weights. The optimum
/// does not, but the upper bound is to cover the plan too.
fn cost_of_errors(dual: &Dual, finished: &Finished) -> Result<f64, Error> {
    let side = dual.problem().column_side();
    let support = dual.support(side);
    let own_costs = dual.posed.placement.own_costs(side, &support.points())?;
    let iterate = finished.scaling.iterate();
    Ok(sum_terms(support.len(), |j| {
        [(iterate.column_sum(j) - support.weights.get(j)) * own_costs[j]]
    })[0])
}

/// The largest potentials of `side` that violate no pair, given the other's.
fn c_transform(dual: &Dual, side: Side, others: &[f64]) -> Result<Vec<f64>, Error> {
    if let Some(potentials) =
        dual.posed.geometry.c_transform(dual.problem().direction(side), dual.eta, others)
    {
        return Ok(potentials);
    }
    let geometry = dual.reach(side, &dual.support(side).points())?;
    let largest = |row: Row<'_>| vec![(0, row.offset + row.terms.largest(1)[0].1)];
    let rows = geometry.map_rows(
        dual.eta,
        others,
        Cutoff::largest(1),
        Means { link: dual.means().link, ..Means::EXACT },
        &largest,
    )?;
    Ok(rows.iter().map(|row| -row[0].1).collect())
}
