use std::fmt;
use std::sync::Arc;

use crate::problem::Problem;
use crate::solve::Finished;
use crate::{Divergence, Error, Gradients, Method, Plan, Potentials, Precision};

/// Why a solve ended. It displays as the cause and what to change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The bounds met the tolerance.
    Certified,
    /// The iteration converged at the rank that was fixed, though the bounds did not close.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// The time ran out.
    TimeLimit,
    /// The observer asked for a stop.
    Interrupted,
    /// The iteration stopped making progress.
    Stalled,
    /// The iteration converged, but the operator's own error keeps the bounds apart.
    OperatorError,
}

impl StopReason {
    /// Its name in JSON and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Certified => "certified",
            Self::Converged => "converged",
            Self::IterationLimit => "iteration_limit",
            Self::TimeLimit => "time_limit",
            Self::Interrupted => "interrupted",
            Self::Stalled => "stalled",
            Self::OperatorError => "operator_error",
        }
    }

    /// Whether the solve did all that was asked of it.
    pub fn is_success(self) -> bool {
        matches!(self, Self::Certified | Self::Converged)
    }
}

impl fmt::Display for StopReason {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Certified => "the bounds met the tolerance",
            Self::Converged => "the iteration converged at the fixed rank; for bounds within the tolerance, raise the rank or leave it out",
            Self::IterationLimit => "the iteration limit was reached; raise it or the tolerance",
            Self::TimeLimit => "the time limit was reached; raise it or the tolerance, or lower eta",
            Self::Interrupted => "the solve was interrupted; let it run longer, or raise the tolerance",
            Self::Stalled => "rounding error stopped the iteration's progress; raise the tolerance, lower eta, remove far outliers, or leave the precision at auto",
            Self::OperatorError => "the operator's own error keeps the bounds apart; raise the tolerance, or leave the method and precision at auto",
        })
    }
}

/// A value and its bounds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Estimate {
    pub(crate) fn shifted(self, shift: f64) -> Self {
        Self { value: self.value + shift, lower: self.lower + shift, upper: self.upper + shift }
    }

    pub(crate) fn is_within(self, tolerance: f64) -> bool {
        self.lower <= self.upper
            && self.value - self.lower <= tolerance
            && self.upper - self.value <= tolerance
    }
}

/// The values of a solved problem, their bounds, and the way to its plan.
///
/// Below, `C_ij = |x_i - y_j|^2`, `p` and `q` are the weights scaled to sum to 1, and minima are over
/// the plans `P` with those marginals.
#[derive(Clone)]
pub struct Solution {
    pub(crate) problem: Arc<Problem>,
    pub(crate) finished: Option<Arc<Finished>>,
    pub(crate) regularized: Estimate,
    pub(crate) transport_cost: Option<f64>,
    pub(crate) estimated_error: Option<f64>,
    pub(crate) divergence: Option<Box<Divergence>>,
    pub(crate) stop_reason: StopReason,
    pub(crate) method: Method,
    pub(crate) precision: Precision,
    pub(crate) iterations: usize,
}

impl Solution {
    fn distance(&self) -> Estimate {
        self.regularized.shifted(-self.problem.entropy)
    }

    /// `min <C, P> - H(P) / eta`, the paper's value. It is often negative. In an unbalanced problem
    /// it is defined as [`regularized_cost`](Self::regularized_cost) minus `(H(p) + H(q)) / eta`.
    pub fn sinkhorn_distance(&self) -> f64 {
        self.distance().value
    }

    /// A lower bound on the true Sinkhorn distance, certified or not.
    pub fn lower_bound(&self) -> f64 {
        self.distance().lower
    }

    /// An upper bound on the true Sinkhorn distance, certified or not.
    pub fn upper_bound(&self) -> f64 {
        self.distance().upper
    }

    /// `min <C, P> + KL(P, p q^T) / eta`, plus the penalties if unbalanced. It differs from the
    /// Sinkhorn distance by a known constant, so its error is the same.
    pub fn regularized_cost(&self) -> f64 {
        self.regularized.value
    }

    /// `<C, P>` at the optimum. The bounds do not cover it. It is `None` only if the time limit or
    /// the observer stopped the solve before there was a plan.
    pub fn transport_cost(&self) -> Option<f64> {
        self.transport_cost
    }

    /// The debiased divergence, if it was asked for.
    pub fn divergence(&self) -> Option<&Divergence> {
        self.divergence.as_deref()
    }

    /// Whether the Sinkhorn distance, and the divergence if there is one, lie within the tolerance
    /// of both their bounds. Whether a marginal tolerance was met too is told by
    /// [`stop_reason`](Self::stop_reason).
    pub fn is_certified(&self) -> bool {
        self.distance().is_within(self.tolerance())
            && self
                .divergence()
                .is_none_or(|divergence| divergence.estimate.is_within(self.tolerance()))
    }

    /// Why the solve ended. With a divergence, the least happy reason of the three solves.
    pub fn stop_reason(&self) -> StopReason {
        let own = self
            .divergence()
            .into_iter()
            .flat_map(|divergence| &divergence.own)
            .map(|own| own.stop_reason);
        let reasons = || own.clone().chain([self.stop_reason]);
        match reasons().rfind(|reason| !reason.is_success()) {
            Some(failure) => failure,
            None if self.is_certified() => StopReason::Certified,
            None if reasons().any(|reason| reason == StopReason::Converged) => {
                StopReason::Converged
            }
            None => StopReason::OperatorError,
        }
    }

    /// A sampled estimate of the error that the approximate kernel causes. It is no bound. It is
    /// given at a fixed rank, and when the operator's error keeps the bounds apart.
    pub fn estimated_error(&self) -> Option<f64> {
        self.estimated_error
    }

    /// The eta that was used.
    pub fn eta(&self) -> f64 {
        self.problem.eta
    }

    /// The tolerance that was used.
    pub fn tolerance(&self) -> f64 {
        self.problem.tolerance
    }

    /// The operator that was used. It is [`Method::Auto`] only if the solve stopped before choosing.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The operator's scalar. It is [`Precision::Auto`] only if the solve stopped before choosing.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// The number of landmarks, features or grid nodes, for an operator that has them.
    pub fn rank(&self) -> Option<usize> {
        self.finished.as_ref()?.built.rank
    }

    /// The iterations on the full clouds, at any eta. Those on summaries do not count.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The L1 error of the marginals before rounding, if there is a plan.
    pub fn marginal_error(&self) -> Option<f64> {
        Some(self.finished.as_ref()?.scaling.iterate().marginal_error())
    }

    /// The plan's total mass, if there is a plan. It is 1 unless the problem is unbalanced.
    pub fn mass(&self) -> Option<f64> {
        Some(if self.problem.penalty.is_some() {
            self.finished.as_ref()?.scaling.iterate().mass()
        } else {
            self.finished.as_ref().map(|_| 1.0)?
        })
    }

    /// Rounds the result to a plan with exact marginals. That takes three products, so keep it.
    ///
    /// # Errors
    /// If the solve stopped before it had a plan, or an approximate kernel has a negative row or column.
    pub fn plan(&self) -> Result<Plan, Error> {
        Plan::new(&self.problem, self.finished.as_ref().ok_or(Error::NoPlan)?)
    }

    /// The dual potentials of all points, those of zero weight too.
    ///
    /// # Errors
    /// If the solve stopped before it had a plan.
    pub fn potentials(&self) -> Result<Potentials, Error> {
        Potentials::of(&self.problem, self.finished.as_ref().ok_or(Error::NoPlan)?)
    }

    /// The gradients of [`regularized_cost`](Self::regularized_cost), at fixed eta.
    ///
    /// # Errors
    /// As [`plan`](Self::plan).
    pub fn gradients(&self) -> Result<Gradients, Error> {
        Gradients::of(self)
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Solution")
            .field("sinkhorn_distance", &self.distance())
            .field("regularized_cost", &self.regularized_cost())
            .field("transport_cost", &self.transport_cost)
            .field("stop_reason", &self.stop_reason())
            .field("method", &self.method)
            .field("precision", &self.precision)
            .field("rank", &self.rank())
            .field("iterations", &self.iterations)
            .finish_non_exhaustive()
    }
}
