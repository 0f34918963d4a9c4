//! Decides where a solve starts, if earlier work has left it any [`State`].
//!
//! Potentials from another problem can save most of a solve, or cost a hundred times a solve from
//! nothing. So each state is [carried](super::carry) to the problem, and its marginal error is measured
//! on a sample. One that passes takes the place of the stages up to its own eta, and one that fails is
//! discarded.

use std::sync::Arc;

use super::carry::{Correspondence, carry, corrected};
use super::context::Context;
use super::sampling::marginal_error;
use super::stage::Stage;
use super::state::{Origin, State};
use super::transfer::{rescaled, to_eta};
use crate::error::Error;
use crate::geometry::interface::Summary;
use crate::policy::schedule::{self, Role};
use crate::policy::warm_start::{self, UsualStart};

/// The first of `stages` that is left to solve, and the column potentials that it starts from. There is
/// none if no state is better than solving them all.
pub(super) fn resume(
    context: &Context<'_>,
    states: Vec<State>,
    stages: &[Stage<'_>],
) -> Result<Option<(usize, Vec<f64>)>, Error> {
    let last = stages.len() - 1;
    let is_own = |state: &&State| {
        Arc::ptr_eq(&state.posed, context.posed) && !matches!(state.origin, Origin::Guess)
    };
    let own = states.iter().find(is_own);
    let others: Vec<&State> = states.iter().filter(|state| !is_own(state)).collect();
    let error_limit = match own.map(|state| &state.origin) {
        Some(Origin::Iteration(finished)) => {
            finished.scaling.iterate().marginal_error() / finished.scaling.iterate().mass()
        }
        Some(Origin::Stored | Origin::Guess) => 0.0,
        None => {
            warm_start::error_limit(usual_start(stages), &context.problem.budget, context.tolerance)
        }
    };

    let mut best = best_of(context, &others, stages, Correspondence::ByRow, error_limit)?;
    // After a close summary, the final stage takes no more products than carrying would.
    let may_pay = !stages[last].is_nearly_solved;
    if best.is_none()
        && may_pay
        && others.iter().any(|state| !Arc::ptr_eq(&state.posed, context.posed))
    {
        let task = context.task(&stages[last], &stages[last].cold_start());
        let most_time = warm_start::CARRYING_SHARE * context.geometry.least_time(&task);
        best = best_of(
            context,
            &others,
            stages,
            Correspondence::ByPosition { most_time },
            error_limit,
        )?;
    }
    Ok(match (best, own) {
        (Some(Tested { state, stage, .. }), _) => {
            let eta = state.eta;
            Some((stage, rescaled(state.into_column_potentials(), eta, stages[stage].eta)))
        }
        (None, Some(State { origin: Origin::Iteration(finished), .. })) => {
            Some((last, to_eta(context, &stages[last], finished, stages[last].eta)))
        }
        (None, stored) => stored.map(|state| (last, state.clone().into_column_potentials())),
    })
}

/// What the final stage would otherwise start from.
fn usual_start(stages: &[Stage<'_>]) -> UsualStart {
    match stages {
        [.., last] if last.is_nearly_solved => UsualStart::CloseSummary,
        [.., before, _] if before.role == Role::FinestSummary => UsualStart::Summary,
        [first, ..] if first.summary.is_some_and(Summary::is_subsample) => UsualStart::Subsample,
        _ => UsualStart::Annealing,
    }
}

/// A state on the problem itself, its sampled error, and the stage that it would start.
struct Tested {
    state: State,
    error: f64,
    stage: usize,
}

/// The state that skips the most stages, or else has the least error.
fn best_of(
    context: &Context<'_>,
    states: &[&State],
    stages: &[Stage<'_>],
    matching: Correspondence,
    error_limit: f64,
) -> Result<Option<Tested>, Error> {
    let mut passed = Vec::new();
    for state in states.iter().filter(|_| error_limit > 0.0) {
        match test(context, state, stages, matching) {
            Ok(tested) => passed.extend(tested.filter(|it| it.error < error_limit)),
            Err(error) if error.is_interrupt() => return Err(error),
            // Its potentials or its points are beyond the range of the arithmetic.
            Err(_) => {}
        }
    }
    Ok(passed.into_iter().min_by(|a, b| b.stage.cmp(&a.stage).then(a.error.total_cmp(&b.error))))
}

fn test(
    context: &Context<'_>,
    state: &State,
    stages: &[Stage<'_>],
    matching: Correspondence,
) -> Result<Option<Tested>, Error> {
    let is_ahead = |stage: &Stage<'_>| schedule::is_sharper(stage.eta, state.eta);
    let stage = stages.iter().position(is_ahead).unwrap_or(stages.len() - 1);
    // A summary that goes beyond the state's eta gets further, and for less.
    if stages[stage].summary.is_some() {
        return Ok(None);
    }
    let Some(carried) = carry(context, state, matching)? else { return Ok(None) };
    let error = marginal_error(context, &carried)?;
    let is_worth_correcting =
        matching == Correspondence::ByRow && warm_start::WORTH_CORRECTING.contains(&error);
    Ok(Some(
        match is_worth_correcting.then(|| corrected(context, state, &carried, error)).flatten() {
            Some(state) => Tested { error: marginal_error(context, &state)?, state, stage },
            None => Tested { state: carried, error, stage },
        },
    ))
}
