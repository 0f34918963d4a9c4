//! The best bounds so far. Every stage of a solve may improve them.

use super::bounds::Assessment;
use crate::Progress;
use crate::problem::Problem;

/// Values are of the aligned `regularized_cost`, with all rounding allowed for.
pub(crate) struct Ledger<'a> {
    problem: &'a Problem,
    pub lower: f64,
    pub upper: f64,
    estimate: Option<f64>,
}

impl<'a> Ledger<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Self {
        let upper = problem.ceiling * (1.0 + 8.0 * f64::EPSILON) + problem.rounding;
        Self { problem, lower: -problem.rounding, upper, estimate: None }
    }

    /// Takes in an iterate on the full clouds at `eta`, which may be below the problem's. Raising eta
    /// lowers the value, by at most the fall of `1 / eta` times the plan's KL term.
    pub(crate) fn record(&mut self, assessment: &Assessment, eta: f64) {
        self.record_summary(assessment, 0.0);
        let pair = &self.problem.pair;
        let fall = match self.problem.penalty {
            _ if eta == self.problem.eta => 0.0,
            None => (1.0 / eta - 1.0 / self.problem.eta) * (pair.columns.len() as f64).ln(),
            Some(_) => f64::INFINITY,
        };
        self.lower =
            self.lower.max(assessment.value - assessment.below - fall - self.problem.rounding);
    }

    /// Takes in an iterate on a summary of a balanced problem, which bounds the value from above.
    pub(crate) fn record_summary(&mut self, assessment: &Assessment, lost_variance: f64) {
        let gap = assessment.operator_gap
            + assessment.iteration_gap
            + lost_variance
            + self.problem.rounding;
        self.upper = self.upper.min(assessment.value + gap);
        self.estimate = Some(assessment.value);
    }

    /// Replaces the estimate, but not the bounds.
    pub(crate) fn prefer(&mut self, estimate: f64) {
        self.estimate = Some(estimate);
    }

    /// The value to report: the latest estimate, within the bounds.
    pub(crate) fn value(&self) -> f64 {
        self.estimate.unwrap_or(0.5 * (self.lower + self.upper)).min(self.upper).max(self.lower)
    }

    pub(crate) fn certifies(&self, tolerance: f64) -> bool {
        // Crossed bounds expose an operator that broke its promise.
        let room = tolerance - self.problem.rounding;
        self.lower <= self.upper
            && self.value() - self.lower <= room
            && self.upper - self.value() <= room
    }

    pub(crate) fn progress(&self, iterations: usize, tolerance: f64) -> Progress {
        let shift = self.problem.offset - self.problem.entropy;
        Progress {
            iterations,
            lower_bound: self.lower + shift,
            upper_bound: self.upper + shift,
            tolerance,
        }
    }
}
