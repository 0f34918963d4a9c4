//! Solves the easier problems, and then the real one.
//!
//! Sinkhorn's iteration is slow from a poor start under a sharp kernel. So a solve goes from coarse
//! summaries of the clouds to the clouds themselves, and from a small eta to the user's (epsilon
//! scaling). Each stage starts where the one before it ended. The first starts from zero, unless a
//! [warm start](super::warm_start) takes the place of some.

use super::attempts::{ask_first_builder, solve_stage};
use super::carry::reuse_trees;
use super::context::Context;
use super::stage::{Finished, Stage};
use super::state::State;
use super::totals::RunningTotals;
use super::transfer::{self, rescaled};
use super::warm_start;
use crate::error::Error;
use crate::geometry::interface::Summary;
use crate::policy::schedule::{self, Level, Role};

/// Solves from the best of `states`, or from the first stage if none of them helps.
pub(crate) fn solve(
    context: &Context<'_>,
    totals: &mut RunningTotals,
    states: Vec<State>,
) -> Result<Finished, Error> {
    let last = context.final_stage();
    if context.settings.starts_cold {
        return solve_stage(context, totals, &last, last.cold_start(), None);
    }
    // A subsample is drawn along the trees, so they are taken over first.
    states.iter().for_each(|state| reuse_trees(context, state));
    let summaries = summaries(context);
    let stages = stages(context, &summaries);
    let (first, start) = warm_start::resume(context, states, &stages)?
        .unwrap_or_else(|| (0, stages[0].cold_start()));
    let mut fallback = None;
    match (solve_in_turn(context, totals, &stages[first..], start, &mut fallback), fallback) {
        (Err(error), Some(rough)) if error.is_interrupt() => {
            Ok(Finished { reason: context.monitor.interruption(), ..rough })
        }
        (result, _) => result,
    }
}

/// `fallback` gets the latest plan between the full clouds, for a solve that is stopped.
fn solve_in_turn(
    context: &Context<'_>,
    totals: &mut RunningTotals,
    stages: &[Stage<'_>],
    mut start: Vec<f64>,
    fallback: &mut Option<Finished>,
) -> Result<Finished, Error> {
    let mut last = context.final_stage();
    for pair in stages.windows(2) {
        let [stage, next] = [&pair[0], &pair[1]];
        if !has_iterations(context, totals, stage) {
            start = rescaled(start, stage.eta, next.eta);
            continue;
        }
        let finished = solve_stage(context, totals, stage, start, None)?;
        let transferred = transfer::to_next_stage(context, stage, &finished, next);
        keep(stage, finished, fallback);
        context.limits(0).check_interrupt()?;
        let (potentials, fall) = transferred?;
        let may_anneal = next.summary.is_some() || anneals_full(context);
        let etas = if may_anneal { schedule::backtracking(next.eta, fall) } else { Vec::new() };
        let iterations = totals.iterations();
        start = anneal(context, totals, potentials, &etas, next, fallback)?;
        last.is_nearly_solved = next.is_nearly_solved && totals.iterations() == iterations;
    }
    solve_stage(context, totals, &last, start, None)
}

/// Clouds that merge poorly have a subsample instead, if their operator will evaluate every entry.
fn summaries(context: &Context<'_>) -> Vec<Summary> {
    let Context { problem, geometry, .. } = *context;
    let merged = geometry.summaries(problem, context.tolerance);
    let is_poor = |finest: &Summary| {
        let may_bound = finest.max_eta >= problem.eta
            && schedule::is_bounded_above(finest.lost_cost, context.tolerance);
        !may_bound
            && schedule::is_subsample_better(finest.max_eta, problem.eta, problem.budget.scale)
    };
    let wants_subsample = merged.last().is_none_or(is_poor) && has_costly_iterations(context);
    wants_subsample.then(|| geometry.subsample()).flatten().map_or(merged, |it| vec![it])
}

fn has_costly_iterations(context: &Context<'_>) -> bool {
    context.uses_model()
        && context.geometry.column_weights().len() >= schedule::LEAST_SUBSAMPLED_COLUMNS
        && ask_first_builder(context, |builder| builder.gains_from_subsample()) == Some(true)
}

fn keep(stage: &Stage<'_>, finished: Finished, fallback: &mut Option<Finished>) {
    if stage.summary.is_none() {
        *fallback =
            Some(Finished { built: finished.built.without_storage(), sample: None, ..finished });
    }
}

/// Takes `start`, which suits `next` badly, through stages on the same points at these smaller values
/// of eta.
fn anneal(
    context: &Context<'_>,
    totals: &mut RunningTotals,
    mut start: Vec<f64>,
    etas: &[f64],
    next: &Stage<'_>,
    fallback: &mut Option<Finished>,
) -> Result<Vec<f64>, Error> {
    let mut eta = next.eta;
    for (step, &smaller) in etas.iter().enumerate() {
        let easier = Stage { eta: smaller, role: Role::Rough, is_nearly_solved: false, ..*next };
        if has_iterations(context, totals, &easier) {
            let finished =
                solve_stage(context, totals, &easier, rescaled(start, eta, smaller), None)?;
            eta = etas.get(step + 1).copied().unwrap_or(next.eta);
            start = transfer::to_eta(context, &easier, &finished, eta);
            keep(&easier, finished, fallback);
            context.limits(0).check_interrupt()?;
        }
    }
    Ok(rescaled(start, eta, next.eta))
}

fn has_iterations(context: &Context<'_>, totals: &RunningTotals, stage: &Stage<'_>) -> bool {
    schedule::iterations_for(stage.summary.is_some(), stage.role, totals.iterations_left(context))
        > 0
}

/// Building a low-rank operator anew for each eta would cost more than it saves.
fn anneals_full(context: &Context<'_>) -> bool {
    !context.settings.operator.method.is_under_study()
}

/// All of them, with the final one last.
fn stages<'a>(context: &Context<'a>, summaries: &'a [Summary]) -> Vec<Stage<'a>> {
    let problem = context.problem;
    let etas: Vec<f64> = summaries.iter().map(|summary| summary.max_eta).collect();
    let steps = if context.uses_symmetry() {
        schedule::symmetric_warm_up(problem.eta, &etas)
    } else if summaries.iter().any(Summary::is_subsample) {
        schedule::subsampled_warm_up(problem.eta, problem.budget.scale)
    } else {
        schedule::warm_up(problem.eta, problem.budget.scale, &etas, anneals_full(context))
    };
    let stage = |step: schedule::Step| {
        let summary = match step.level {
            Level::Summary(number) => Some(&summaries[number]),
            Level::Full => None,
        };
        let geometry = summary.map_or(context.geometry, |summary| &*summary.geometry);
        let only_starts = summary.is_some_and(|summary| summary.lost_cost.is_infinite());
        let role = if only_starts { Role::Rough } else { step.role };
        Stage { geometry, eta: step.eta, role, summary, is_nearly_solved: false }
    };
    let mut stages: Vec<Stage<'a>> = steps.into_iter().map(stage).collect();
    let finest_summary =
        stages.last().filter(|it| it.role == Role::FinestSummary).and_then(|it| it.summary);
    let is_close = |(summary, dimension): (&Summary, usize)| {
        let sharpness = problem.budget.sharpness(problem.eta);
        schedule::is_close(summary.lost_cost, context.tolerance, sharpness, dimension)
    };
    // A summary that is close in value may still leave the marginals many iterations.
    let is_nearly_solved = context.settings.marginal_tolerance.is_none()
        && finest_summary.zip(context.geometry.dimension()).is_some_and(is_close);
    // The first pass after a merged summary only corrects that, so it may be coarse. That saves a tenth on pixels
    // with their positions.
    let follows_merged =
        stages.last().and_then(|it| it.summary).is_some_and(|it| !it.is_subsample());
    let last = Stage { is_nearly_solved, ..context.final_stage() };
    if follows_merged && !is_nearly_solved && !last.has_grid() && has_costly_iterations(context) {
        stages.push(Stage { role: Role::Rough, ..last });
    }
    stages.push(last);
    stages
}
