//! Solves the easier problems, and then the real one.

use sinkhorn_scaling::Scaling;

use super::attempts::solve_stage;
use super::context::Context;
use super::handover::{Handover, carry_over};
use super::sampling::{Hint, hint_error};
use super::stage::{Finished, Stage, Start};
use super::tally::Tally;
use crate::error::Error;
use crate::geometry::interface::Summary;
use crate::policy::outputs::USEFUL_HINT;
use crate::policy::schedule::{self, Level, Role};

/// Solves from `start`. Without one it starts from summaries and smaller values of eta, or from
/// `hint` where that is better.
pub(crate) fn solve(
    context: &Context<'_>,
    tally: &mut Tally,
    start: Option<Start>,
    hint: Option<Hint>,
) -> Result<Finished, Error> {
    let start = match start {
        Some(start) => start,
        None => warm_up(context, tally, hint)?,
    };
    solve_stage(context, tally, &context.final_stage(), start)
}

/// Solves the stages before the final one, and returns where that starts.
fn warm_up(context: &Context<'_>, tally: &mut Tally, hint: Option<Hint>) -> Result<Start, Error> {
    let summaries = context.geometry.summaries(context.problem);
    let stages = stages(context, &summaries);
    // A rehearsal leaves less to do than any hint, and gives a bound too.
    let has_rehearsal = stages.last().is_some_and(|stage| stage.role == Role::Rehearsal);
    if let Some(hint) = hint.filter(|_| !has_rehearsal)
        && hint_error(context, &hint)? < USEFUL_HINT
    {
        return Ok(Start::unrehearsed(hint.columns));
    }
    let mut previous: Option<Previous<'_>> = None;
    for stage in stages {
        if !has_iterations(context, tally, &stage) {
            continue;
        }
        let start = start_of(context, tally, previous.take(), &stage)?;
        let scaling = solve_stage(context, tally, &stage, start)?.scaling;
        previous = Some(Previous { stage, scaling });
        context.limits(0).check_interrupt()?;
    }
    start_of(context, tally, previous, &context.final_stage())
}

struct Previous<'a> {
    stage: Stage<'a>,
    scaling: Scaling,
}

/// Where `next` starts. If the previous stage suits it badly, its own points have some stages of
/// smaller eta first.
fn start_of(
    context: &Context<'_>,
    tally: &mut Tally,
    previous: Option<Previous<'_>>,
    next: &Stage<'_>,
) -> Result<Start, Error> {
    let Some(Previous { stage, scaling }) = previous else { return Ok(next.cold_start()) };
    let Handover { mut start, misfit } = carry_over(context, &stage, scaling.iterate(), next)?;
    drop(scaling);
    let may_anneal = next.summary.is_some() || anneals_full(context);
    for eta in schedule::retreat(next.eta, misfit).into_iter().filter(|_| may_anneal) {
        let easier = Stage { eta, role: Role::Rough, ..*next };
        if has_iterations(context, tally, &easier) {
            let from = Start::unrehearsed(start.potentials).rescaled(next.eta, eta);
            let scaling = solve_stage(context, tally, &easier, from)?.scaling;
            start = Start::unrehearsed(scaling.iterate().next_column_potentials())
                .rescaled(eta, next.eta);
            context.limits(0).check_interrupt()?;
        }
    }
    Ok(start)
}

fn has_iterations(context: &Context<'_>, tally: &Tally, stage: &Stage<'_>) -> bool {
    schedule::iterations_for(stage.summary.is_some(), stage.role, tally.iterations_left(context))
        > 0
}

/// Building a low-rank operator anew for each eta would cost more than it saves.
fn anneals_full(context: &Context<'_>) -> bool {
    !context.settings.operator.method.is_under_study()
}

fn stages<'a>(context: &Context<'a>, summaries: &'a [Summary]) -> Vec<Stage<'a>> {
    let problem = context.problem;
    let etas: Vec<f64> = summaries.iter().map(|summary| summary.max_eta).collect();
    let steps = if context.uses_symmetry() {
        schedule::symmetric_warm_up(problem.eta, &etas)
    } else {
        schedule::warm_up(problem.eta, problem.budget.scale, &etas, anneals_full(context))
    };
    let stage = |step: schedule::Step| {
        let summary = match step.level {
            Level::Summary(number) => Some(&summaries[number]),
            Level::Full => None,
        };
        let geometry = summary.map_or(context.geometry, |summary| &*summary.geometry);
        Stage { geometry, eta: step.eta, role: step.role, summary }
    };
    steps.into_iter().map(stage).collect()
}
