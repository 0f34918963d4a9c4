//! Carries the potentials of one stage over to the next.

use linear_operator::Direction;
use sinkhorn_scaling::Iterate;

use super::context::Context;
use super::passing::with_passing_operator;
use super::stage::{Stage, Start};
use crate::error::Error;
use crate::geometry::interface::Geometry;
use crate::operators::task::Task;
use crate::policy::budget::UNBOUNDED_PRODUCT_SLACK;
use crate::policy::schedule::{self, Role};

/// Where `next` starts, given how `previous` ended.
pub(super) fn carry_over(
    context: &Context<'_>,
    previous: &Stage<'_>,
    iterate: &Iterate,
    next: &Stage<'_>,
) -> Result<Start, Error> {
    let has_new_columns = next.geometry.column_weights().len() != iterate.column_potentials().len();
    let mut potentials = match previous.summary.filter(|_| has_new_columns) {
        Some(summary) => best_reply(context, previous, &*summary.bridge, iterate)?,
        None => iterate.next_column_potentials(),
    };
    // They stay the same in units of cost.
    potentials.iter_mut().for_each(|g| *g *= next.eta / previous.eta);
    let is_rehearsed = previous.role == Role::Rehearsal
        && previous.summary.is_some_and(|it| schedule::is_close(it.lost_cost, context.tolerance));
    Ok(Start { potentials, is_rehearsed })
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
    let potentials = iterate.row_potentials();
    let logs: Vec<f64> = potentials.iter().enumerate().map(|(i, f)| f + weights.log(i)).collect();
    let mut reply = vec![0.0; bridge.row_weights().len()];
    with_passing_operator(bridge, &task, potentials, |operator| {
        Ok(operator.log_apply(Direction::Forward, &logs, &mut reply, &mut context.workspace())?)
    })?;
    let damping = context.problem.marginals.damping(previous.eta);
    reply.iter_mut().for_each(|g| *g *= -damping);
    Ok(reply)
}
