//! Takes potentials to another eta, or to other points.
//!
//! Across values of eta they stay the same in units of cost. Other points get theirs by the soft
//! c-transform: each takes the potential that would give it the right mass against the other side.

use linear_operator::Direction;
use numeric_core::sum_terms;

use super::context::Context;
use super::model;
use super::stage::{Finished, Stage};
use super::temporary::with_temporary_operator;
use crate::error::Error;
use crate::geometry::interface::Geometry;
use crate::operators::task::Task;
use crate::policy::budget::UNBOUNDED_PRODUCT_SLACK;
use crate::policy::cluster::is_product_worth_sending;
use crate::policy::model::TRUST_RADIUS;
use crate::problem::marginals::Penalty;

/// The column potentials for `next`, given how `previous` ended, and by how much their mean fell on the
/// way to finer columns. A large fall shows that the summary suited those columns badly.
pub(super) fn to_next_stage(
    context: &Context<'_>,
    previous: &Stage<'_>,
    finished: &Finished,
    next: &Stage<'_>,
) -> Result<(Vec<f64>, f64), Error> {
    let Some(summary) = previous.summary else {
        return Ok((to_eta(context, previous, finished, next.eta), 0.0));
    };
    let iterate = finished.scaling.iterate();
    let coarse = iterate.next_column_potentials();
    if next.geometry.column_weights().len() == coarse.len() {
        return Ok((rescaled(coarse, previous.eta, next.eta), 0.0));
    }
    let tolerance = context.stage_tolerance(previous);
    let task = Task::one_product(context.problem.budget, tolerance, previous.eta, &coarse);
    let penalty = context.problem.penalties().columns;
    let fine =
        c_transform(context, &*summary.prolongation, task, iterate.row_potentials(), penalty)?;
    // A sparse model corrects what a subsample missed.
    let fall =
        if summary.is_subsample() { 0.0 } else { mean(previous, &coarse) - mean(next, &fine) };
    Ok((rescaled(fine, previous.eta, next.eta), fall * next.eta / previous.eta))
}

/// The best guess at the column potentials for `eta`, on the same points as `stage`.
pub(super) fn to_eta(
    context: &Context<'_>,
    stage: &Stage<'_>,
    finished: &Finished,
    eta: f64,
) -> Vec<f64> {
    let iterate = finished.scaling.iterate();
    let stage = Stage { eta: finished.eta, ..*stage };
    let effort = finished.built.abilities.sampled_passes().map(|it| it.effort).unwrap_or_default();
    let aim = model::usual_target(iterate, eta / stage.eta, TRUST_RADIUS).with_effort(effort);
    let step = finished
        .sample
        .as_ref()
        .and_then(|sample| model::step(context, &stage, iterate, sample, eta, aim).ok());
    let Some(step) = step else {
        return rescaled(iterate.next_column_potentials(), stage.eta, eta);
    };
    let potentials = rescaled(iterate.column_potentials().to_vec(), stage.eta, eta);
    potentials.iter().zip(step).map(|(g, step)| g + step).collect()
}

/// From units of the kernel's logarithm at one eta to those at another.
pub(super) fn rescaled(mut potentials: Vec<f64>, from: f64, to: f64) -> Vec<f64> {
    potentials.iter_mut().for_each(|g| *g *= to / from);
    potentials
}

fn mean(stage: &Stage<'_>, column_potentials: &[f64]) -> f64 {
    let q = stage.geometry.column_weights();
    let [sum] = sum_terms(q.len(), |j| [q.get(j) * column_potentials[j]]);
    sum / q.total()
}

/// The potentials of the rows of `geometry`, which are under `penalty`, that are best for those of its
/// columns. No bound rests on them, so the product is coarser than `task` asks.
pub(super) fn c_transform<'a>(
    context: &Context<'a>,
    geometry: &dyn Geometry,
    mut task: Task<'a>,
    potentials: &[f64],
    penalty: Penalty,
) -> Result<Vec<f64>, Error> {
    let weights = geometry.column_weights();
    let rows = geometry.row_weights().len();
    task.product_tolerance *= UNBOUNDED_PRODUCT_SLACK;
    task.solve_memory = context.settings.solve_memory;
    task.link =
        context.settings.link.as_ref().filter(|_| is_product_worth_sending(rows, weights.len()));

    let logs: Vec<f64> = potentials.iter().enumerate().map(|(i, f)| f + weights.log(i)).collect();
    let mut transform = vec![0.0; rows];
    with_temporary_operator(geometry, &task, potentials, context.interrupt, |operator| {
        let workspace = &mut context.workspace();
        Ok(operator.log_apply(Direction::Forward, &logs, &mut transform, workspace)?)
    })?;
    let damping = penalty.damping(task.eta);
    transform.iter_mut().for_each(|g| *g *= -damping);
    Ok(transform)
}
