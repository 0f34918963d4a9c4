//! One run of the Sinkhorn loop on one operator, with every iterate bounded and judged.

use std::ops::ControlFlow;

use sinkhorn_scaling::Iterate;

use super::context::Context;
use super::stage::{Finished, Stage};
use super::tally::Tally;
use crate::certify::assessment::{Assessment, assess};
use crate::error::Error;
use crate::operators::built::Built;
use crate::policy::schedule::{self, Role};
use crate::policy::stopping::{self, Observation, Recourse, StoppingRule};
use crate::stop_reason::StopReason;

/// Scales `built` from the column potentials `start`, and leaves there the last ones worth having.
pub(crate) fn scale(
    context: &Context<'_>,
    tally: &mut Tally,
    stage: &Stage<'_>,
    built: Built,
    start: &mut [f64],
    has_better: bool,
) -> Result<Finished, Error> {
    tally.note_operator(stage, built.label);
    let rule = stopping_rule(context, stage, has_better);
    let most = schedule::iterations_for(
        stage.summary.is_some(),
        stage.role,
        tally.iterations_left(context),
    );
    let sinkhorn = context.sinkhorn(stage, start).max_iterations(most.max(1));
    let accuracy = built.operator.accuracy();

    let mut counted = 0;
    let mut verdict = None;
    let observer = |iterate: &Iterate, iterations: usize| {
        let assessment =
            assess(stage.geometry, stage.eta, context.problem.marginals, accuracy, iterate);
        tally.count(stage, iterations - counted);
        counted = iterations;
        tally.record(context, stage, &assessment);
        // An approximate kernel that is about to break down leaves wild potentials.
        let is_trusted = matches!(stage.role, Role::Final | Role::Settling { .. })
            && assessment.gaps.operator.is_finite();
        if is_trusted || built.absorbs_potentials {
            start.copy_from_slice(iterate.column_potentials());
        }
        let seen = observation(iterate, &assessment, tally.certifies(context.tolerance));
        verdict = rule.verdict(&seen).or_else(|| context.monitor.poll());
        if verdict.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let scaling = sinkhorn.solve_observed(
        &built.operator,
        stage.geometry.row_weights(),
        stage.geometry.column_weights(),
        &mut context.workspace(),
        observer,
    )?;
    tally.count(stage, scaling.iterations() - counted);

    let reason = match scaling.stop_reason() {
        sinkhorn_scaling::StopReason::IterationLimit => StopReason::IterationLimit,
        sinkhorn_scaling::StopReason::Interrupted => context.monitor.interruption(),
        sinkhorn_scaling::StopReason::Converged if matches!(stage.role, Role::Settling { .. }) => {
            StopReason::Converged
        }
        _ => verdict.unwrap_or(StopReason::Stalled),
    };
    // Only a marginal tolerance of the user's own can make a certified value fall short.
    let is_enough = stage.role == Role::Final
        && context.settings.marginal_tolerance.is_none()
        && tally.certifies(context.tolerance)
        && reason != StopReason::Interrupted;
    Ok(Finished { built, scaling, reason: if is_enough { StopReason::Certified } else { reason } })
}

fn stopping_rule(context: &Context<'_>, stage: &Stage<'_>, has_better: bool) -> StoppingRule {
    let Context { problem, settings, tolerance, .. } = *context;
    let marginal_tolerance = settings.marginal_tolerance.unwrap_or_else(|| {
        stopping::default_marginal_tolerance(
            &problem.budget,
            tolerance,
            problem.marginals.is_balanced(),
        )
    });
    let recourse = match settings.operator.rank {
        _ if has_better => Recourse::BetterOperator,
        Some(_) => Recourse::FixedRank,
        None => Recourse::Nothing,
    };
    StoppingRule {
        role: stage.role,
        budget: problem.budget,
        tolerance,
        marginal_tolerance,
        eta: stage.eta,
        is_final_eta: stage.eta == problem.eta,
        lost_cost: stage.summary.map_or(0.0, |summary| summary.lost_cost),
        recourse,
    }
}

fn observation(iterate: &Iterate, assessment: &Assessment, is_certified: bool) -> Observation {
    Observation {
        marginal_error: iterate.marginal_error(),
        mass: iterate.mass(),
        iteration_gap: assessment.gaps.iteration,
        operator_gap_above: assessment.gaps.operator,
        operator_gap_below: assessment.gaps.below,
        is_certified,
    }
}
