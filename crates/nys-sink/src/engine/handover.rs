//! Carries the potentials of one stage over to the next.

use linear_operator::Direction;
use numeric_core::sum_terms;
use sinkhorn_scaling::Iterate;

use super::context::Context;
use super::model;
use super::passing::with_passing_operator;
use super::stage::{Finished, Stage, Start};
use crate::error::Error;
use crate::geometry::interface::Geometry;
use crate::operators::task::Task;
use crate::policy::budget::UNBOUNDED_PRODUCT_SLACK;
use crate::policy::cluster::is_product_worth_sending;
use crate::policy::model::REACH;
use crate::policy::schedule::{self, Role};

/// What one stage hands to the next.
pub(super) struct Handover {
    pub start: Start,
    /// By how much the mean potential fell on the way to finer columns, in units of the next kernel's
    /// logarithm. It is large if they see much that the coarser ones could not.
    pub misfit: f64,
}

/// Where `next` starts, given how `previous` ended.
pub(super) fn carry_over(
    context: &Context<'_>,
    previous: &Stage<'_>,
    finished: &Finished,
    next: &Stage<'_>,
) -> Result<Handover, Error> {
    let iterate = finished.scaling.iterate();
    let has_new_columns = next.geometry.column_weights().len() != iterate.column_potentials().len();
    let mut potentials = iterate.next_column_potentials();
    if previous.summary.is_none() {
        let potentials = onward(context, previous, finished, next.eta);
        return Ok(Handover { start: Start::unrehearsed(potentials), misfit: 0.0 });
    }
    let mut misfit = 0.0;
    if let Some(summary) = previous.summary.filter(|_| has_new_columns) {
        let coarse_mean = mean(previous, &potentials);
        potentials = best_reply(context, previous, &*summary.bridge, iterate)?;
        // A sparse model mends what a subsample missed.
        if !summary.is_subsample() {
            misfit = (coarse_mean - mean(next, &potentials)) * next.eta / previous.eta;
        }
    }
    let is_rehearsed = previous.role == Role::Rehearsal
        && previous.summary.is_some_and(|it| schedule::is_close(it.lost_cost, context.tolerance));
    let start = Start { potentials, is_rehearsed }.rescaled(previous.eta, next.eta);
    Ok(Handover { start, misfit })
}

/// The best guess at the column potentials for `eta`, on the same points as `stage`.
pub(super) fn onward(
    context: &Context<'_>,
    stage: &Stage<'_>,
    finished: &Finished,
    eta: f64,
) -> Vec<f64> {
    let iterate = finished.scaling.iterate();
    let stage = Stage { eta: finished.eta, ..*stage };
    let rescaled = |potentials| Start::unrehearsed(potentials).rescaled(stage.eta, eta).potentials;
    let step = finished
        .sample
        .as_ref()
        .and_then(|sample| model::step(context, &stage, iterate, sample, eta, REACH).ok());
    let Some(step) = step else { return rescaled(iterate.next_column_potentials()) };
    rescaled(iterate.column_potentials().to_vec())
        .iter()
        .zip(step)
        .map(|(g, step)| g + step)
        .collect()
}

fn mean(stage: &Stage<'_>, column_potentials: &[f64]) -> f64 {
    let q = stage.geometry.column_weights();
    let [sum] = sum_terms(q.len(), |j| [q.get(j) * column_potentials[j]]);
    sum / q.total()
}

/// The potentials of the finer columns that are best for the coarser rows.
fn best_reply(
    context: &Context<'_>,
    previous: &Stage<'_>,
    bridge: &dyn Geometry,
    iterate: &Iterate,
) -> Result<Vec<f64>, Error> {
    let tolerance = context.stage_tolerance(previous);
    let coarse_columns = iterate.next_column_potentials();
    let mut task =
        Task::one_product(context.problem.budget, tolerance, previous.eta, &coarse_columns);
    task.product_tolerance *= UNBOUNDED_PRODUCT_SLACK;
    task.solve_memory = context.settings.solve_memory;
    let weights = bridge.column_weights();
    let rows = bridge.row_weights().len();
    task.link =
        context.settings.link.as_ref().filter(|_| is_product_worth_sending(rows, weights.len()));

    let potentials = iterate.row_potentials();
    let logs: Vec<f64> = potentials.iter().enumerate().map(|(i, f)| f + weights.log(i)).collect();
    let mut reply = vec![0.0; rows];
    with_passing_operator(bridge, &task, potentials, context.interrupt, |operator| {
        Ok(operator.log_apply(Direction::Forward, &logs, &mut reply, &mut context.workspace())?)
    })?;
    let damping = context.problem.penalties().columns.damping(previous.eta);
    reply.iter_mut().for_each(|g| *g *= -damping);
    Ok(reply)
}
