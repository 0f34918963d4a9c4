//! One problem, solved to one tolerance.

use std::sync::Arc;

use kernel_exact::Limits;

use super::paper;
use super::solved::Solved;
use crate::engine::context::Context;
use crate::engine::monitor::Monitor;
use crate::engine::outcome::Outcome;
use crate::engine::stage::Finished;
use crate::engine::stages;
use crate::engine::state::State;
use crate::engine::totals::RunningTotals;
use crate::error::Error;
use crate::geometry::posed::Posed;
use crate::operators::task::CustomBuilder;
use crate::options::Method;
use crate::policy::memory;

/// Solves to `tolerance`, which may be below the one that the problem reports, from the best of `states`
/// if any helps. `spent` iterations count against its limit already.
pub(crate) fn solve(
    posed: Arc<Posed>,
    tolerance: f64,
    monitor: &Monitor,
    custom: Option<CustomBuilder<'_>>,
    states: Vec<State>,
    spent: usize,
) -> Result<Solved, Error> {
    check_within_reach(&posed, tolerance)?;
    let Posed { settings, geometry, .. } = &*posed;
    // The iteration's vectors may exceed the budget, but not what the system will give.
    let vectors =
        memory::of_iteration(geometry.row_weights().len(), geometry.column_weights().len());
    Limits::new().with_max_memory(usize::MAX).check_memory(vectors as f64)?;
    let outcome = Context::run(&posed, settings, custom, tolerance, monitor, |context| {
        let mut totals = RunningTotals::new(context, spent);
        let result = run(context, &mut totals, states);
        Outcome::new(context, &totals, result)
    });
    settings.check_link()?;
    Ok(Solved::new(posed, outcome?))
}

/// The time of a solve from nothing, by the cost model.
pub(super) fn expected_time(posed: &Arc<Posed>, monitor: &Monitor) -> f64 {
    Context::run(posed, &posed.settings, None, posed.problem.tolerance, monitor, |context| {
        let stage = context.final_stage();
        context.geometry.least_time(&context.task(&stage, &stage.cold_start()))
    })
}

pub(super) fn check_within_reach(posed: &Posed, tolerance: f64) -> Result<(), Error> {
    let problem = &posed.problem;
    let precision = posed.settings.operator.precision.or_double();
    let least = problem.budget.least_tolerance(precision, problem.eta);
    if tolerance < least {
        // The message is in terms of the tolerance that the user gave.
        let floor = least * problem.tolerance / tolerance;
        return Err(Error::ToleranceOutOfReach { tolerance: problem.tolerance, floor, precision });
    }
    Ok(())
}

fn run(
    context: &Context<'_>,
    totals: &mut RunningTotals,
    states: Vec<State>,
) -> Result<Finished, Error> {
    context.limits(0).check_interrupt()?;
    if context.settings.operator.method == Method::Paper {
        paper::solve(context, totals)
    } else {
        stages::solve(context, totals, states)
    }
}
