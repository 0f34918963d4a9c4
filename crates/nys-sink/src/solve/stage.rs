//! Scales one operator for one stage, and decides from the bounds when to stop.

use std::ops::ControlFlow;

use kernel_exact::Limits;
use linear_operator::{Interrupt, Workspace};
use sinkhorn_scaling::{Iterate, Scaling, Sinkhorn};

use super::bounds::{Assessment, assess};
use super::ledger::Ledger;
use super::operators::{Built, CustomBuilder};
use super::schedule::{Role, Stage};
use crate::problem::Problem;
use crate::progress::Monitor;
use crate::{Error, Method, Precision, Solver, StopReason};

/// The marginal error at which a rough stage ends.
pub(super) const ROUGH_ERROR: f64 = 5e-3;
/// The marginal error above which the final stage goes on by default, even if certified.
const LOOSEST_MARGINALS: f64 = 0.05;
/// A summary's stage gets no more iterations than this.
const SUMMARY_ITERATIONS: usize = 1000;
const DEFAULT_MAX_ITERATIONS: usize = 100_000;

/// The state of one solve.
pub(super) struct Run<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Solver,
    pub monitor: &'a Monitor,
    pub custom: Option<CustomBuilder<'a>>,
    pub interrupt: Interrupt<'a>,
    pub method: Method,
    pub tolerance: f64,
    pub ledger: Ledger<'a>,
    /// Those on the full clouds.
    pub iterations: usize,
    /// The operator that was last tried.
    pub tried: Option<(Method, Precision)>,
}

/// The end of a stage.
pub(crate) struct Finished {
    pub built: Built,
    pub scaling: Scaling,
    pub reason: StopReason,
}

impl<'a> Run<'a> {
    pub(super) fn limits(&self, memory: usize) -> Limits<'a> {
        Limits::new().with_max_memory(memory).with_interrupt(self.interrupt)
    }

    pub(super) fn iterations_left(&self) -> usize {
        self.settings
            .max_iterations
            .unwrap_or(DEFAULT_MAX_ITERATIONS)
            .saturating_sub(self.iterations)
    }

    pub(super) fn sinkhorn(&self, eta: f64, start: &[f64]) -> Sinkhorn {
        // The bounds decide when to stop, not the marginal error.
        let sinkhorn = Sinkhorn::new()
            .acceleration(self.settings.acceleration)
            .marginal_tolerance(f64::MIN_POSITIVE)
            .warm_start(start.to_vec());
        match self.problem.penalty {
            Some(penalty) => sinkhorn.unbalanced(eta * penalty),
            None => sinkhorn,
        }
    }

    /// Scales one operator, and leaves the last potentials worth having in `start`. `last` says
    /// that there is no better operator to move on to.
    pub(super) fn scale(
        &mut self,
        stage: &Stage<'_>,
        built: &Built,
        start: &mut [f64],
        last: bool,
    ) -> Result<(Scaling, StopReason), Error> {
        let (before, full, left) =
            (self.iterations, stage.lost_variance.is_none(), self.iterations_left());
        let most = match (full, stage.role) {
            (false, _) => SUMMARY_ITERATIONS,
            (true, Role::Final) => left,
            (true, _) => left / 2,
        };
        if full {
            self.tried = Some((built.method, built.precision));
        }
        let (sinkhorn, workspace) = (
            self.sinkhorn(stage.eta, start).max_iterations(most.max(1)),
            &mut Workspace::new(self.interrupt),
        );
        let accuracy = built.operator.accuracy();
        let mut reason = StopReason::Stalled;
        let observer = |iterate: &Iterate, iterations: usize| {
            let assessment = assess(stage.pair, stage.eta, self.problem.penalty, accuracy, iterate);
            self.iterations = if full { before + iterations } else { before };
            self.record(stage, &assessment);
            // An approximate kernel that is about to break down leaves wild potentials.
            if assessment.operator_gap.is_finite() && stage.role == Role::Final
                || built.method == Method::Dense
            {
                start.copy_from_slice(iterate.column_potentials());
            }
            match self.verdict(stage, &assessment, iterate, last).or_else(|| self.monitor.poll()) {
                Some(verdict) => {
                    reason = verdict;
                    ControlFlow::Break(())
                }
                None => ControlFlow::Continue(()),
            }
        };
        let scaling = sinkhorn.solve_observed(
            &built.operator,
            &stage.pair.rows.weights,
            &stage.pair.columns.weights,
            workspace,
            observer,
        )?;
        self.iterations = if full { before + scaling.iterations() } else { before };
        let reason = match scaling.stop_reason() {
            sinkhorn_scaling::StopReason::IterationLimit => StopReason::IterationLimit,
            sinkhorn_scaling::StopReason::Interrupted => {
                self.monitor.poll().unwrap_or(StopReason::Interrupted)
            }
            _ => reason,
        };
        // Only a marginal tolerance of the user's own can make a certified value fall short.
        let enough = stage.role == Role::Final
            && self.settings.marginal_tolerance.is_none()
            && self.ledger.certifies(self.tolerance);
        Ok((
            scaling,
            if enough && reason != StopReason::Interrupted {
                StopReason::Certified
            } else {
                reason
            },
        ))
    }

    fn record(&mut self, stage: &Stage<'_>, assessment: &Assessment) {
        // The bounds of a low-rank method are its own, or comparing such methods would mean nothing.
        let borrows = self.problem.penalty.is_none()
            && matches!(
                self.method,
                Method::Auto | Method::Grid | Method::Dense | Method::Streamed
            );
        match stage.lost_variance {
            None => self.ledger.record(assessment, stage.eta),
            Some(lost_variance) if borrows => self.ledger.record_summary(assessment, lost_variance),
            Some(_) => self.ledger.prefer(assessment.value),
        }
        self.monitor.report(self.ledger.progress(self.iterations, self.tolerance));
    }

    /// Bounds can close while the plan is still poor: through a summary, or because an unbalanced
    /// gap is of second order. Unless the user set a limit, the iteration goes on to a modest one.
    fn marginal_tolerance(&self) -> f64 {
        let first_order =
            self.tolerance / (self.problem.mass() * self.problem.pair.second_moment());
        let default = if self.problem.penalty.is_some() {
            first_order.clamp(1e-6, LOOSEST_MARGINALS)
        } else {
            LOOSEST_MARGINALS
        };
        self.settings.marginal_tolerance.unwrap_or(default)
    }

    /// Why to stop at this iterate, if at all.
    fn verdict(
        &self,
        stage: &Stage<'_>,
        assessment: &Assessment,
        iterate: &Iterate,
        last: bool,
    ) -> Option<StopReason> {
        let (tolerance, gap) = (self.tolerance, assessment.iteration_gap);
        let marginals_within = |error: f64| iterate.marginal_error() <= error * iterate.mass();
        match stage.role {
            Role::Rough => {
                // Errors that a summary leaves at the final eta cost more to remove on the next one.
                let error =
                    if stage.eta == self.problem.eta { 0.1 * ROUGH_ERROR } else { ROUGH_ERROR };
                // The gap sees light points far out, which the marginal error does not.
                let allowed = tolerance.max(
                    4.0 * ROUGH_ERROR * self.problem.mass() * self.problem.pair.second_moment(),
                );
                (marginals_within(error) && gap <= allowed).then_some(StopReason::Converged)
            }
            Role::Rehearsal => {
                // The summary's bound exceeds the full value by a little more than the variance lost.
                let lost = stage.lost_variance.unwrap_or(0.0);
                let room = 0.95 * tolerance
                    - assessment.operator_gap
                    - (1.1 + 2.0 * stage.eta * lost) * lost;
                (gap <= room
                    .max(if lost > tolerance { 0.2 } else { 0.1 } * tolerance)
                    .max(0.05 * lost))
                .then_some(StopReason::Converged)
            }
            Role::Final => {
                let settled = marginals_within(self.marginal_tolerance());
                let operator_gap =
                    assessment.operator_gap.max(assessment.below) + 2.0 * self.problem.rounding;
                if self.ledger.certifies(tolerance) {
                    settled.then_some(StopReason::Certified)
                } else if operator_gap <= 0.9 * tolerance {
                    None
                } else if !last {
                    // The scalings, and so the operator's gap, will not change much any more.
                    (gap <= 0.3 * operator_gap && marginals_within(0.05))
                        .then_some(StopReason::OperatorError)
                } else {
                    let hopeless = operator_gap >= tolerance || gap <= 0.001 * tolerance;
                    let reason = if self.settings.rank.is_some() {
                        StopReason::Converged
                    } else {
                        StopReason::OperatorError
                    };
                    (settled && hopeless && gap <= 0.25 * tolerance).then_some(reason)
                }
            }
        }
    }
}
