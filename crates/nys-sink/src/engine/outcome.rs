//! What a solve comes to, however it ended.

use numeric_core::sum_terms;

use super::attempts::ask_first_builder;
use super::context::Context;
use super::sampling::operator_error;
use super::settling::Checkpoint;
use super::stage::Finished;
use super::totals::RunningTotals;
use crate::error::Error;
use crate::interval::Interval;
use crate::operators::built::Label;
use crate::problem::settings::OperatorSettings;
use crate::stop_reason::StopReason;

#[derive(Clone)]
pub(crate) struct Outcome {
    /// The user's `regularized_cost`.
    pub regularized: Interval,
    pub transport_cost: Option<f64>,
    pub estimated_error: Option<f64>,
    pub stop_reason: StopReason,
    pub label: Label,
    pub iterations: usize,
    pub used_cluster: bool,
    /// The end of the final stage, unless the solve was stopped before it had a plan.
    pub checkpoint: Option<Checkpoint>,
}

impl Outcome {
    /// Being stopped is an outcome too: the bounds so far hold.
    pub(crate) fn new(
        context: &Context<'_>,
        totals: &RunningTotals,
        result: Result<Finished, Error>,
    ) -> Result<Self, Error> {
        let finished = match result {
            Ok(finished) => Some(finished),
            Err(error) if error.is_interrupt() => None,
            Err(error) => return Err(error),
        };
        let label = finished.as_ref().map(|it| it.built.label).or(totals.tried());
        Ok(Self {
            regularized: totals.interval().shifted(context.problem.offset),
            estimated_error: finished.as_ref().and_then(|it| estimated_error(context, it)),
            transport_cost: finished
                .as_ref()
                .filter(|_| context.settings.needs.transport_cost)
                .and_then(|it| transport_cost(context, it)),
            stop_reason: finished
                .as_ref()
                .map_or_else(|| context.monitor.interruption(), |it| it.reason),
            label: label.unwrap_or_else(|| first_choice(context)),
            iterations: totals.iterations(),
            used_cluster: context.settings.link.as_ref().is_some_and(|link| link.was_used()),
            checkpoint: finished.map(|it| Checkpoint {
                totals: totals.clone(),
                finished: it.kept(context.settings.needs),
                shortfall: None,
            }),
        })
    }
}

/// The operator that a solve which was stopped early would have tried first.
fn first_choice(context: &Context<'_>) -> Label {
    let OperatorSettings { method, precision, .. } = context.settings.operator;
    // Only a method that was asked for by name can have nothing to offer.
    let named = Label { method, precision: precision.or_double() };
    ask_first_builder(context, |builder| builder.label()).unwrap_or(named)
}

/// It is worth its time only where the bounds are not expected to close.
fn estimated_error(context: &Context<'_>, finished: &Finished) -> Option<f64> {
    let is_wanted =
        context.settings.operator.rank.is_some() || finished.reason == StopReason::OperatorError;
    is_wanted.then(|| operator_error(context, finished.scaling.iterate()).ok()).flatten()
}

/// `<C, P>`. For a balanced problem it is taken as the value minus the plan's KL term, which the
/// remaining marginal error disturbs far less. There is none if the operator gives no number for it.
fn transport_cost(context: &Context<'_>, finished: &Finished) -> Option<f64> {
    let Context { problem, geometry, .. } = *context;
    let iterate = finished.scaling.iterate();
    let mut cost = match iterate.mean_log_kernel() {
        Some(mean_log) => -mean_log / finished.eta,
        None => geometry.plan_cost(&finished.built, finished.eta, iterate),
    };
    if problem.marginals.is_balanced() {
        let q = geometry.column_weights();
        let g = iterate.column_potentials();
        let [mass, wanted, actual] = sum_terms(g.len(), |j| {
            [iterate.column_sum(j), q.get(j) * g[j], iterate.column_sum(j) * g[j]]
        });
        cost += (wanted - actual / mass) / finished.eta;
    }
    // Rounding or a low rank can make the mean of costs negative where none is.
    let least = if problem.floor < 0.0 { f64::NEG_INFINITY } else { 0.0 };
    cost.is_finite().then(|| cost.max(least) + (problem.offset - problem.forfeit))
}
