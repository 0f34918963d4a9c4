//! Algorithm 1 of the paper, as written.

use std::ops::ControlFlow;

use kernel_exact::Gaussian;
use kernel_lowrank::{Nystrom, Sampler};
use linear_operator::Workspace;
use sinkhorn_scaling::Sinkhorn;

use super::operators::Built;
use super::schedule::Stage;
use super::stage::{Finished, Run};
use crate::{Error, Method, Precision, StopReason};
use sinkhorn_scaling::small::paper_accuracy;

pub(super) fn solve(run: &mut Run<'_>, stage: &Stage<'_>) -> Result<Finished, Error> {
    let (problem, pair, eta) = (run.problem, stage.pair, stage.eta);
    let largest_cost = 4.0 * pair.radius().powi(2);
    let accuracy = paper_accuracy(run.tolerance, eta, largest_cost, pair.len());
    let tau = 0.5 * accuracy * (-eta * largest_cost).exp();
    let floor = run.settings.precision.resolution();
    if tau < floor {
        return Err(Error::TauOutOfReach { tau, floor });
    }

    let nystrom = Nystrom::new(Gaussian::new(eta)?, &pair.rows.points, &pair.columns.points)?;
    let mut nystrom =
        nystrom.sampler(run.settings.sampler.unwrap_or(Sampler::Leverage)).seed(run.settings.seed);
    let limits = run.limits(problem.operator_memory());
    let built = match run.settings.precision {
        Precision::F32 => nystrom
            .build_to_error::<f32>(tau, &limits)
            .map(|operator| Built::factored(operator, Method::Paper)),
        _ => nystrom
            .build_to_error::<f64>(tau, &limits)
            .map(|operator| Built::factored(operator, Method::Paper)),
    };
    let built = built.map_err(|error| match error {
        kernel_lowrank::Error::ErrorOutOfReach { reached, .. } => {
            Error::TauOutOfReach { tau, floor: reached }
        }
        other => other.into(),
    })?;

    // The last iteration is kept for the bounds, which need the weights as they are, not smoothed.
    let sinkhorn =
        Sinkhorn::paper(accuracy).max_iterations(run.iterations_left().saturating_sub(1).max(1));
    let (p, q, workspace) =
        (&pair.rows.weights, &pair.columns.weights, &mut Workspace::new(run.interrupt));
    let scaling = sinkhorn
        .solve_observed(&built.operator, p, q, workspace, |_, _| ControlFlow::Continue(()))?;
    run.iterations = scaling.iterations();
    let mut reason = StopReason::IterationLimit;
    if run.iterations_left() > 0 {
        let mut start = scaling.iterate().plan(&built.operator).column_logs().to_vec();
        start.iter_mut().enumerate().for_each(|(j, log)| *log -= q.log(j));
        reason = run.scale(stage, &built, &mut start, true)?.1;
    }
    run.ledger.prefer(scaling.iterate().entropic_objective() / eta + problem.entropy);
    Ok(Finished { built, scaling, reason })
}
