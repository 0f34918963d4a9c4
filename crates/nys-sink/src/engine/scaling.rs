//! One run of the Sinkhorn loop on one operator.

use std::cell::Cell;
use std::ops::ControlFlow;

use sinkhorn_scaling::Preconditioner;

use super::coarse::Corrections;
use super::context::Context;
use super::convergence::{AttemptHistory, ConvergenceCheck};
use super::preconditioner::ModelPreconditioner;
use super::stage::{Finished, Stage};
use super::totals::RunningTotals;
use crate::error::Error;
use crate::operators::built::Built;
use crate::policy::model::Trust;
use crate::policy::schedule::{self, Role};
use crate::stop_reason::StopReason;

/// Scales `built` from the column potentials `start`, and leaves there the last ones worth having.
pub(crate) fn scale(
    context: &Context<'_>,
    totals: &mut RunningTotals,
    stage: &Stage<'_>,
    built: Built,
    start: &mut [f64],
    history: AttemptHistory,
    corrections: &mut Corrections<'_>,
) -> Result<Finished, Error> {
    totals.note_operator(stage, built.label);
    let most = schedule::iterations_for(
        stage.summary.is_some(),
        stage.role,
        totals.iterations_left(context),
    );
    let sinkhorn = context.sinkhorn(stage, start).max_iterations(most.max(1));

    let mut convergence = ConvergenceCheck::new(context, stage, &built, history);
    let mut counted = 0;
    let passes = built.abilities.sampled_passes().filter(|_| context.uses_model());
    let trust = Cell::new(Trust::new(passes.map(|it| it.effort).unwrap_or_default()));
    let enough = Cell::new(0.0);
    let mut preconditioner =
        passes.map(|it| ModelPreconditioner::new(context, stage, it.operator, &trust, &enough));
    let help: &mut dyn Preconditioner = match &mut preconditioner {
        Some(preconditioner) => preconditioner,
        None => corrections,
    };
    let scaling = sinkhorn.solve_preconditioned(
        &built.operator,
        stage.geometry.row_weights(),
        stage.geometry.column_weights(),
        &mut context.workspace(),
        help,
        |iterate, iterations| {
            totals.count(stage, iterations - counted);
            counted = iterations;
            // Without its model, an operator that stores the entries may be far faster.
            let gives_way = history.has_better && !trust.get().holds();
            let stops = convergence.stops_at(totals, iterate, iterations, start);
            enough.set(convergence.error_that_would_end());
            if stops || gives_way { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        },
    )?;
    totals.count(stage, scaling.iterations() - counted);
    // After a rejected step, the sample is of another plan.
    let sample =
        preconditioner.and_then(|it| it.sample).filter(|_| scaling.iterations() == counted);

    let reason = match scaling.stop_reason() {
        sinkhorn_scaling::StopReason::IterationLimit => StopReason::IterationLimit,
        sinkhorn_scaling::StopReason::Interrupted => context.monitor.interruption(),
        sinkhorn_scaling::StopReason::Converged if matches!(stage.role, Role::Settling { .. }) => {
            StopReason::Converged
        }
        _ => convergence.verdict().unwrap_or(StopReason::Stalled),
    };
    let is_stale = convergence.calls_for_rebuild(totals, reason);
    // Only a marginal tolerance of the user's own can make a certified value fall short.
    let is_enough = stage.role == Role::Final
        && context.settings.marginal_tolerance.is_none()
        && totals.certifies(context.tolerance)
        && !is_stale
        && reason != StopReason::Interrupted;
    let reason = match reason {
        _ if is_enough => StopReason::Certified,
        // That is the result only if no rebuild follows.
        _ if is_stale => StopReason::OperatorError,
        reason => reason,
    };
    Ok(Finished { built, scaling, eta: stage.eta, sample, reason, is_stale })
}
