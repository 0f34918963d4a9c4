//! From a problem to its solution.

mod attempts;
mod bounds;
mod choice;
mod estimate;
mod growth;
mod ledger;
mod operators;
mod paper;
mod schedule;
mod stage;

use std::sync::Arc;

use linear_operator::Interrupt;
use numeric_core::sum_terms;

pub(crate) use self::choice::Task;
use self::ledger::Ledger;
pub(crate) use self::operators::{
    CustomBuilder, SharedOperator, for_each_axis_group, with_passing_operator,
};
use self::schedule::{Role, Stage};
pub(crate) use self::stage::Finished;
use self::stage::Run;
use crate::problem::{Problem, summaries};
use crate::progress::Monitor;
use crate::solution::Estimate;
use crate::{Cloud, Divergence, Error, Method, Precision, Solution, Solver, StopReason, WarmStart};

pub(crate) fn solve(
    settings: &Solver,
    source: &Cloud,
    target: &Cloud,
    custom: Option<CustomBuilder<'_>>,
) -> Result<Solution, Error> {
    let monitor = Monitor::new(settings);
    let mut problem = Problem::new(settings, source, target)?;
    if !settings.divergence {
        let tolerance = problem.tolerance;
        return solve_problem(problem, tolerance, settings, &monitor, custom);
    }
    // The divergence's error is the first solve's plus half of each other's. All three operators
    // stay in memory, for the gradients.
    let (tolerance, max_memory) = (0.5 * problem.tolerance, problem.max_memory / 3);
    let own_settings = settings
        .clone()
        .eta(problem.eta)
        .tolerance(problem.tolerance)
        .max_memory(max_memory.max(1));
    let own_settings = if matches!(settings.warm_start, WarmStart::Cold) {
        own_settings
    } else {
        own_settings.warm_start(WarmStart::Auto)
    };
    problem.max_memory = max_memory;
    let mut solution = solve_problem(problem, tolerance, settings, &monitor, custom)?;
    let own = |cloud: &Cloud| {
        solve_problem(
            Problem::new(&own_settings, cloud, cloud)?,
            tolerance,
            &own_settings,
            &monitor,
            custom,
        )
    };
    solution.divergence = Some(Box::new(Divergence::new(&solution, [own(source)?, own(target)?])));
    Ok(solution)
}

/// Solves `problem` to `tolerance`, which may be below the one that it reports.
fn solve_problem(
    problem: Problem,
    tolerance: f64,
    settings: &Solver,
    monitor: &Monitor,
    custom: Option<CustomBuilder<'_>>,
) -> Result<Solution, Error> {
    let precision =
        if settings.precision == Precision::F32 { Precision::F32 } else { Precision::F64 };
    if tolerance < problem.floor(precision) {
        let floor = problem.floor(precision) * problem.tolerance / tolerance;
        return Err(Error::ToleranceOutOfReach { tolerance: problem.tolerance, floor, precision });
    }
    let problem = Arc::new(problem);
    let method = if settings.method == Method::Auto && settings.rank.is_some() {
        Method::Nystrom
    } else {
        settings.method
    };
    let stop_requested = || monitor.poll().is_some();
    let interrupt = Interrupt::new(&stop_requested);
    let ledger = Ledger::new(&problem);
    monitor.report(ledger.progress(0, tolerance));
    let mut run = Run {
        problem: &problem,
        settings,
        monitor,
        custom,
        interrupt,
        method,
        tolerance,
        ledger,
        iterations: 0,
        tried: None,
    };
    let finished = match run_stages(&mut run) {
        Ok(finished) => Some(finished),
        Err(error) if error.is_interrupt() => None,
        Err(error) => return Err(error),
    };

    let mut estimated_error = None;
    if let Some(finished) = finished
        .as_ref()
        .filter(|finished| settings.rank.is_some() || finished.reason == StopReason::OperatorError)
    {
        estimated_error =
            estimate::sampled_error(&problem, finished.scaling.iterate(), settings.seed, interrupt)
                .ok();
    }
    let (method, precision) = run.tried.unwrap_or((method, settings.precision));
    let aligned =
        Estimate { value: run.ledger.value(), lower: run.ledger.lower, upper: run.ledger.upper };
    Ok(Solution {
        regularized: aligned.shifted(problem.offset),
        transport_cost: finished.as_ref().map(|finished| transport_cost(&problem, finished)),
        stop_reason: finished
            .as_ref()
            .map(|finished| finished.reason)
            .or(monitor.poll())
            .unwrap_or(StopReason::Interrupted),
        method: finished.as_ref().map_or(method, |finished| finished.built.method),
        precision: finished.as_ref().map_or(precision, |finished| finished.built.precision),
        iterations: run.iterations,
        estimated_error,
        finished: finished.map(Arc::new),
        divergence: None,
        problem: Arc::clone(&problem),
    })
}

/// Solves the easier problems, if any, and then the real one.
fn run_stages(run: &mut Run<'_>) -> Result<Finished, Error> {
    let problem = run.problem;
    let last =
        Stage { pair: &problem.pair, eta: problem.eta, role: Role::Final, lost_variance: None };
    run.limits(0).check_interrupt()?;
    match &run.settings.warm_start {
        _ if run.method == Method::Paper => return paper::solve(run, &last),
        WarmStart::Cold => return run.solve(&last, vec![0.0; last.pair.columns.len()], false),
        WarmStart::Potentials(potentials) => {
            return run.solve(&last, potentials.to_start(problem)?, false);
        }
        WarmStart::Auto => {}
    }
    let levels = summaries(problem);
    // Building a low-rank operator anew for each eta would cost more than it saves.
    let anneal =
        matches!(run.method, Method::Auto | Method::Grid | Method::Dense | Method::Streamed);
    let mut previous: Option<(Stage<'_>, sinkhorn_scaling::Scaling)> = None;
    let start = |run: &Run<'_>,
                 previous: &Option<(Stage<'_>, sinkhorn_scaling::Scaling)>,
                 next: &Stage<'_>| match previous {
        Some((stage, scaling)) => run.carry_over(stage, scaling.iterate(), next),
        None => Ok(vec![0.0; next.pair.columns.len()]),
    };
    for stage in schedule::warm_up(problem, &levels, anneal) {
        if stage.lost_variance.is_some() || run.iterations_left() >= 2 {
            previous =
                Some((stage, run.solve(&stage, start(run, &previous, &stage)?, false)?.scaling));
            run.limits(0).check_interrupt()?;
        }
    }
    // A summary helps to the extent that the variance it lacks is within the tolerance.
    let close = |stage: &Stage<'_>| {
        stage.role == Role::Rehearsal
            && stage.lost_variance.is_some_and(|lost| lost < 10.0 * run.tolerance)
    };
    let rehearsed = previous.as_ref().is_some_and(|(stage, _)| close(stage));
    let start = start(run, &previous, &last)?;
    drop(previous);
    run.solve(&last, start, rehearsed)
}

/// `<C, P>`. For a balanced problem it is taken as the value minus the plan's KL term, which the
/// remaining marginal error disturbs far less.
fn transport_cost(problem: &Problem, finished: &Finished) -> f64 {
    let iterate = finished.scaling.iterate();
    let mut cost = finished.built.cost(&problem.pair, problem.eta, iterate);
    if problem.penalty.is_none() {
        let (q, g) = (&problem.pair.columns.weights, iterate.column_potentials());
        let [mass, mean, actual] = sum_terms(g.len(), |j| {
            [iterate.column_sum(j), q.get(j) * g[j], iterate.column_sum(j) * g[j]]
        });
        cost += (mean - actual / mass) / problem.eta;
    }
    cost.max(0.0) + problem.offset
}
