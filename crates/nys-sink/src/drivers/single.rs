//! One problem, solved to one tolerance.

use kernel_exact::Limits;

use super::paper;
use super::solved::Solved;
use crate::engine::context::Context;
use crate::engine::monitor::Monitor;
use crate::engine::outcome::Outcome;
use crate::engine::sampling::Hint;
use crate::engine::stage::{Finished, Start};
use crate::engine::stages;
use crate::engine::tally::Tally;
use crate::error::Error;
use crate::geometry::posed::Posed;
use crate::operators::task::CustomBuilder;
use crate::options::Method;
use crate::outputs::potentials;
use crate::policy::memory;
use crate::warm_start::WarmStart;

/// What earlier work leaves to a solve.
#[derive(Default)]
pub(crate) struct Head {
    pub hint: Option<Hint>,
    /// Those that count against its limit already.
    pub iterations: usize,
}

/// Solves to `tolerance`, which may be below the one that the problem reports.
pub(crate) fn solve(
    posed: Posed,
    tolerance: f64,
    monitor: &Monitor,
    custom: Option<CustomBuilder<'_>>,
    head: Head,
) -> Result<Solved, Error> {
    check_within_reach(&posed, tolerance)?;
    let Posed { settings, problem, geometry, .. } = &posed;
    // The iteration's vectors may exceed the budget, but not what the system will give.
    let vectors =
        memory::of_iteration(geometry.row_weights().len(), geometry.column_weights().len());
    Limits::new().with_max_memory(usize::MAX).check_memory(vectors as f64)?;
    let outcome =
        Context::run(settings, problem, &**geometry, custom, tolerance, monitor, |context| {
            let mut tally = Tally::new(context, head.iterations);
            let result = run(&posed, context, &mut tally, head.hint);
            Outcome::new(context, &tally, result)
        });
    settings.check_link()?;
    Ok(Solved::new(posed, outcome?))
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
    posed: &Posed,
    context: &Context<'_>,
    tally: &mut Tally,
    hint: Option<Hint>,
) -> Result<Finished, Error> {
    context.limits(0).check_interrupt()?;
    if posed.settings.operator.method == Method::Paper {
        return paper::solve(context, tally);
    }
    let start = match &posed.settings.warm_start {
        WarmStart::Auto => None,
        WarmStart::Cold => Some(context.final_stage().cold_start()),
        WarmStart::Potentials(given) => {
            Some(Start::unrehearsed(potentials::to_start(posed, given)?))
        }
    };
    stages::solve(context, tally, start, hint)
}
