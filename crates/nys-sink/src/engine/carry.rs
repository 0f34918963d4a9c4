//! Carries a [`State`] from its own problem to another.
//!
//! The potentials are read in the old problem's frames, moved to where the new clouds are, so that a
//! translation changes nothing. A point gets the potential of the old point in its row, or else the one
//! that it would have had in the old problem: the soft c-transform of the other side's.

use std::sync::Arc;

use kernel_exact::Points;

use super::context::Context;
use super::model;
use super::state::{Origin, State};
use super::transfer::c_transform;
use crate::cloud::are_equal;
use crate::error::Error;
use crate::geometry::interface::Placement;
use crate::operators::task::Task;
use crate::policy::stopping::rough_tolerance;
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

/// How the points of a cloud that has changed get their potentials.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Correspondence {
    /// From the old point in the same row, which takes no product.
    ByRow,
    /// By the c-transform, if that is expected to take at most this time.
    ByPosition { most_time: f64 },
}

/// `state` as a guess for the problem of `context`, at its own eta if that is the smaller. There is none
/// if the two problems cannot be matched in this way.
pub(super) fn carry(
    context: &Context<'_>,
    state: &State,
    matching: Correspondence,
) -> Result<Option<State>, Error> {
    let posed = context.posed;
    if !can_carry(context, state, matching) {
        return Ok(None);
    }
    if Arc::ptr_eq(posed, &state.posed) {
        return Ok(Some(state.clone()));
    }
    let old = &state.posed.placement;
    let recentred = posed.placement.centres().and_then(|centres| old.recentred(centres));
    let carrier =
        Carrier { context, state, placement: recentred.as_deref().unwrap_or(&**old), matching };
    if !carrier.is_affordable()? {
        return Ok(None);
    }
    let eta = state.eta.min(posed.problem.eta);
    let potentials = BySide::try_from_fn(|side| carrier.potentials(side, eta))?;
    Ok(Some(State { eta, ..State::guess(posed, potentials) }))
}

/// `carried`, corrected for how the points have moved since `state`, if that solve's last pass left a sample
/// of its plan. The sample's entries are evaluated anew, which stands in for a whole pass. `error` is about
/// the marginal error of `carried`.
pub(super) fn corrected(
    context: &Context<'_>,
    state: &State,
    carried: &State,
    error: f64,
) -> Option<State> {
    let Origin::Iteration(finished) = &state.origin else { return None };
    let sample = finished.sample.as_ref()?;
    let problem = context.problem;
    let old = &state.posed.problem;
    let is_same_but_for_points = state.eta == problem.eta
        && old.marginals == problem.marginals
        && Side::BOTH.into_iter().all(|side| old.weights(side) == problem.weights(side));
    if !is_same_but_for_points {
        return None;
    }
    let columns = problem.column_side();
    let rows = columns.other();
    let [old_cost, new_cost] = [&*state.posed.geometry, context.geometry].map(|it| it.costs());
    let moved =
        |side: Side, index: usize| carried.potentials[side][index] - state.potentials[side][index];
    let change =
        |i, j| moved(rows, i) + moved(columns, j) - state.eta * (new_cost(i, j) - old_cost(i, j));
    let steps =
        model::step_after_change(context, finished.scaling.iterate(), sample, &change, error);
    let (row_steps, column_steps) = steps.ok()?;

    let mut corrected = carried.clone();
    for (side, steps) in [(rows, row_steps), (columns, column_steps)] {
        corrected.potentials[side].iter_mut().zip(steps).for_each(|(f, step)| *f += step);
    }
    Some(corrected)
}

/// A cloud that has not changed since `state` is not sorted again.
pub(super) fn reuse_trees(context: &Context<'_>, state: &State) {
    let [new, old] = [context.posed, &state.posed];
    if Arc::ptr_eq(new, old) || new.settings.cost != old.settings.cost {
        return;
    }
    for side in Side::BOTH {
        let points = new.placement.aligned_points(side).zip(old.placement.aligned_points(side));
        if let Some((new_points, old_points)) = points
            && new.problem.supports[side].cloud.is_same_as(&old.problem.supports[side].cloud)
        {
            new_points.reuse_trees_of(old_points);
        }
    }
}

fn can_carry(context: &Context<'_>, state: &State, matching: Correspondence) -> bool {
    let clouds =
        |side: Side| [context.problem, &state.posed.problem].map(|it| &it.supports[side].cloud);
    let has_points = context.geometry.dimension().is_some();
    let is_same_kind = context.settings.cost == state.posed.settings.cost
        && has_points == state.posed.geometry.dimension().is_some()
        && clouds(Side::Source)[0].dimension() == clouds(Side::Source)[1].dimension();
    let mut sides = Side::BOTH.into_iter().map(clouds);
    is_same_kind
        && match matching {
            Correspondence::ByRow => sides.all(|[new, old]| new.len() == old.len()),
            // If no point has changed, the rows have shown all that there is to gain.
            Correspondence::ByPosition { .. } => {
                has_points && sides.any(|[new, old]| !are_equal(&new.points, &old.points))
            }
        }
}

struct Carrier<'a> {
    context: &'a Context<'a>,
    state: &'a State,
    /// The old problem's, at the new clouds' centres.
    placement: &'a dyn Placement,
    matching: Correspondence,
}

impl Carrier<'_> {
    fn supports(&self, side: Side) -> [&Support; 2] {
        [self.context.problem, &self.state.posed.problem].map(|problem| &problem.supports[side])
    }

    /// For each index of the new support, that of the old one whose potential it takes, if any.
    fn old_indices(&self, side: Side) -> Vec<Option<usize>> {
        let [new, old] = self.supports(side);
        let keeps_rows = self.matching == Correspondence::ByRow
            || are_equal(&new.cloud.points, &old.cloud.points);
        (0..new.len())
            .map(|index| keeps_rows.then(|| old.index(new.row(index))).flatten())
            .collect()
    }

    /// The points of the new support that take no old point's potential.
    fn unmatched(&self, side: Side, old_indices: &[Option<usize>]) -> Option<Points> {
        let [new, _] = self.supports(side);
        let indices = (0..new.len()).filter(|&index| old_indices[index].is_none());
        let rows: Vec<usize> = indices.map(|index| new.row(index)).collect();
        (!rows.is_empty()).then(|| new.cloud.points.select(&rows))
    }

    fn task(&self, side: Side) -> Task<'static> {
        let State { posed, eta, potentials, .. } = self.state;
        let budget = posed.problem.budget;
        let tolerance = rough_tolerance(&budget, self.context.tolerance, *eta);
        Task::one_product(budget, tolerance, *eta, &potentials[side.other()])
    }

    fn is_affordable(&self) -> Result<bool, Error> {
        let Correspondence::ByPosition { most_time } = self.matching else { return Ok(true) };
        let mut time = 0.0;
        for side in Side::BOTH {
            if let Some(points) = self.unmatched(side, &self.old_indices(side)) {
                let task =
                    Task { solve_memory: self.context.settings.solve_memory, ..self.task(side) };
                time += self.placement.reach(side, &points, None)?.least_time(&task);
            }
        }
        Ok(time <= most_time)
    }

    /// The aligned potentials of the new support, in units of the kernel's logarithm at `eta`.
    fn potentials(&self, side: Side, eta: f64) -> Result<Vec<f64>, Error> {
        let old_indices = self.old_indices(side);
        let unmatched = self.unmatched(side, &old_indices);
        let transformed = unmatched.map(|points| self.c_transform(side, &points)).transpose()?;
        let mut transformed = transformed.into_iter().flatten();
        let old = old_indices.iter().filter_map(|index| match *index {
            Some(index) => Some(self.state.potentials[side][index]),
            None => transformed.next(),
        });

        let points = self.context.problem.supports[side].points();
        let old_costs = self.placement.own_costs(side, &points)?;
        let new_costs = self.context.posed.placement.own_costs(side, &points)?;
        let realignment = old_costs.iter().zip(new_costs).map(|(old, new)| old - new);
        Ok(old.zip(realignment).map(|(f, change)| eta * (f / self.state.eta + change)).collect())
    }

    fn c_transform(&self, side: Side, points: &Points) -> Result<Vec<f64>, Error> {
        let old = &self.state.posed.problem;
        let geometry = self.placement.reach(side, points, None)?;
        // That geometry need not have the old weights, so the potentials make up for the difference.
        let weights = old.weights(side.other());
        let assumed = geometry.column_weights();
        let others = self.state.potentials[side.other()].iter().enumerate();
        let others: Vec<f64> = others.map(|(j, g)| g + (weights.log(j) - assumed.log(j))).collect();
        c_transform(self.context, &*geometry, self.task(side), &others, old.marginals[side])
    }
}
