//! Decides when an attempt ends.
//!
//! A solve should stop as soon as its bounds meet the tolerance, and not when a marginal error looks
//! small. So each iterate is bounded, the best bounds are kept, and the stopping rule is told how much
//! of their width more iterations could close, and how much only a better operator could.

use sinkhorn_scaling::Iterate;

use super::context::Context;
use super::stage::Stage;
use super::time_forecast::TimeForecast;
use super::totals::RunningTotals;
use crate::certify::assessment::{Assessment, assess, lower_bound_when_sharper};
use crate::geometry::interface::Summary;
use crate::operators::built::Built;
use crate::policy::rebuild;
use crate::policy::refinement::RefinementSchedule;
use crate::policy::schedule::Role;
use crate::policy::stopping::{self, Fallback, Observation, StoppingRule};
use crate::stop_reason::StopReason;

/// What came before an attempt, and what could follow it.
#[derive(Clone, Copy, Default)]
pub(crate) struct AttemptHistory {
    pub has_better: bool,
    /// How often its operator has been rebuilt.
    pub rebuilds: usize,
}

pub(super) struct ConvergenceCheck<'a> {
    context: &'a Context<'a>,
    stage: &'a Stage<'a>,
    built: &'a Built,
    rule: StoppingRule,
    rebuilds: usize,
    refinements: RefinementSchedule,
    time_forecast: TimeForecast,
    verdict: Option<StopReason>,
    /// That of the latest iterate beyond what the operator has to spare. It is zero unless that omits entries.
    drift: f64,
    is_due: bool,
    error_that_would_end: f64,
}

impl<'a> ConvergenceCheck<'a> {
    pub(super) fn new(
        context: &'a Context<'a>,
        stage: &'a Stage<'a>,
        built: &'a Built,
        history: AttemptHistory,
    ) -> Self {
        Self {
            context,
            stage,
            built,
            rule: stopping_rule(context, stage, built, history.has_better),
            rebuilds: history.rebuilds,
            refinements: RefinementSchedule::new(stage.geometry.column_weights().len()),
            time_forecast: TimeForecast::new(
                built.abilities.sampled_passes().is_some() && context.uses_model(),
            ),
            verdict: None,
            drift: 0.0,
            is_due: false,
            error_that_would_end: 0.0,
        }
    }

    pub(super) fn verdict(&self) -> Option<StopReason> {
        self.verdict
    }

    /// As the stopping rule saw it at the latest iterate.
    pub(super) fn error_that_would_end(&self) -> f64 {
        self.error_that_would_end
    }

    /// Takes in an iterate, copies its potentials to `start` if they are worth having, and says
    /// whether the attempt ends here.
    pub(super) fn stops_at(
        &mut self,
        totals: &mut RunningTotals,
        iterate: &Iterate,
        iterations: usize,
        start: &mut [f64],
    ) -> bool {
        let Context { problem, monitor, .. } = *self.context;
        // Settling leaves the bounds as they are, and true entries neither drift nor break down.
        if matches!(self.stage.role, Role::Settling { .. })
            && self.built.abilities.has_true_entries()
        {
            totals.report(self.context);
            start.copy_from_slice(iterate.column_potentials());
            self.verdict = monitor.poll();
            return self.verdict.is_some();
        }
        let accuracy = self.built.operator.accuracy();
        let mut assessment =
            assess(self.stage.geometry, self.stage.eta, problem.penalties(), accuracy, iterate);
        if let Some(lower) = self.bound_on_final_stage(iterate) {
            totals.raise_lower(lower);
        }
        self.drift = (assessment.drift - self.spare_drift()).max(0.0);
        let known = totals.interval();
        let gap = assessment.gaps.iteration;
        let gaps = [gap.min(known.upper - known.lower), gap];
        monitor.expect(self.time_forecast.time_left(self.context, self.stage, iterations, gaps));
        totals.record(self.context, self.stage, &assessment);
        let mut seen = self.observe(totals, iterate, &assessment);
        // What a model leaves unsolved does not cancel among neighbours, so it aims by the plain gap.
        self.error_that_would_end = self.rule.error_that_would_end(&seen);
        if let Some(goal) = self.rule.gap_that_would_end(&seen)
            && self.refine(&mut assessment, iterate, iterations, goal)
        {
            totals.record(self.context, self.stage, &assessment);
            seen = self.observe(totals, iterate, &assessment);
        }
        self.keep_potentials(iterate, &assessment, start);
        self.verdict = self.rule.verdict(&seen).or_else(|| monitor.poll());
        self.is_due =
            self.verdict.is_none() && rebuild::is_due(self.drift, iterations, self.rebuilds);
        self.verdict.is_some() || self.is_due
    }

    /// Looks for a tighter upper bound where that may bring the iteration's gap to `goal`. Says whether it found one.
    fn refine(
        &mut self,
        assessment: &mut Assessment,
        iterate: &Iterate,
        iterations: usize,
        goal: f64,
    ) -> bool {
        let Stage { geometry, eta, .. } = *self.stage;
        let plain = assessment.gaps.iteration;
        // Passes have their tree already, and beside them this costs nothing.
        if self.built.abilities.sampled_passes().is_some() {
            assessment.refine_along_tree(geometry, eta, iterate);
        }
        let gap = assessment.gaps.iteration;
        if gap > goal && self.refinements.is_due(iterations, gap, goal) {
            let workspace = &mut self.context.workspace();
            assessment.refine(geometry, eta, &self.built.operator, iterate, workspace);
            self.refinements.note(iterations, gap, assessment.gaps.iteration);
        }
        assessment.gaps.iteration < plain
    }

    /// Whether an attempt that ended for `reason` must go on with its operator fitted anew.
    pub(super) fn calls_for_rebuild(&self, totals: &RunningTotals, reason: StopReason) -> bool {
        let is_fresh = rebuild::is_fresh(self.drift);
        match reason {
            _ if self.is_due => true,
            StopReason::Certified => !is_fresh || !totals.certifies(self.context.tolerance),
            // What a summary or a rough stage omitted, the next stage makes up for.
            StopReason::Converged => !is_fresh && matches!(self.stage.role, Role::Settling { .. }),
            StopReason::Stalled => !is_fresh,
            StopReason::OperatorError
            | StopReason::IterationLimit
            | StopReason::TimeLimit
            | StopReason::Interrupted => false,
        }
    }

    /// An operator that omits less than was asked of it can drift this far before it omits that much.
    fn spare_drift(&self) -> f64 {
        let tolerance = self.context.stage_tolerance(self.stage);
        let asked =
            rebuild::omitted_share(tolerance, self.stage.eta, self.context.problem.budget.mass);
        let omission = self.built.operator.accuracy().and_then(|accuracy| accuracy.omission());
        omission.map_or(0.0, |(share, _)| (asked / share).ln().max(0.0))
    }

    /// The ledger gets this from a balanced stage by itself.
    fn bound_on_final_stage(&self, iterate: &Iterate) -> Option<f64> {
        let problem = self.context.problem;
        let Stage { geometry, eta, summary, .. } = *self.stage;
        let accuracy = self.built.operator.accuracy();
        if problem.marginals.is_balanced() || summary.is_some() || eta >= problem.eta {
            return None;
        }
        lower_bound_when_sharper(
            geometry,
            [eta, problem.eta],
            problem.penalties(),
            accuracy,
            iterate,
        )
    }

    /// The rule sees an operator that has drifted as it would be once rebuilt.
    fn observe(
        &self,
        totals: &RunningTotals,
        iterate: &Iterate,
        assessment: &Assessment,
    ) -> Observation {
        let tolerance = self.context.tolerance;
        let would_certify = self.drift > 0.0 && totals.would_certify(assessment, tolerance);
        Observation {
            marginal_error: iterate.marginal_error(),
            pointwise_error: iterate.pointwise_error(),
            mass: iterate.mass(),
            iteration_gap: assessment.gaps.iteration,
            operator_gap_above: assessment.gaps.operator,
            operator_gap_below: assessment.gaps.below_when_fresh,
            is_certified: totals.certifies(tolerance) || would_certify,
        }
    }

    fn keep_potentials(&self, iterate: &Iterate, assessment: &Assessment, start: &mut [f64]) {
        // An approximate kernel that is about to break down leaves wild potentials.
        let is_last_stage = matches!(self.stage.role, Role::Final | Role::Settling { .. });
        let is_trusted = is_last_stage && assessment.gaps.operator.is_finite();
        if is_trusted || self.built.abilities.absorbs_potentials() {
            start.copy_from_slice(iterate.column_potentials());
        }
    }
}

fn stopping_rule(
    context: &Context<'_>,
    stage: &Stage<'_>,
    built: &Built,
    has_better: bool,
) -> StoppingRule {
    let Context { problem, settings, tolerance, .. } = *context;
    let marginal_tolerance = settings.marginal_tolerance.unwrap_or_else(|| {
        stopping::default_marginal_tolerance(
            &problem.budget,
            tolerance,
            problem.marginals.is_balanced(),
        )
    });
    let fallback = match settings.operator.rank {
        _ if has_better => Fallback::BetterOperator,
        Some(_) => Fallback::FixedRank,
        None => Fallback::Nothing,
    };
    StoppingRule {
        role: stage.role,
        budget: problem.budget,
        tolerance,
        marginal_tolerance,
        eta: stage.eta,
        is_final_eta: stage.eta == problem.eta,
        lost_cost: stage.summary.map_or(0.0, |summary| summary.lost_cost),
        is_subsample: stage.summary.is_some_and(Summary::is_subsample),
        has_model: built.abilities.sampled_passes().is_some()
            && context.uses_model()
            && stage.summary.is_none(),
        fallback,
    }
}
