//! The best bounds so far. Every stage of a solve may improve them.

use super::allowances;
use super::assessment::Assessment;
use crate::interval::Interval;
use crate::problem::definition::Problem;

/// Values are of the aligned `regularized_cost`, with all rounding allowed for.
#[derive(Clone, Debug)]
pub(crate) struct BestBounds {
    lower: f64,
    upper: f64,
    latest: Option<f64>,
    eta: f64,
    rounding: f64,
    /// What separates the value that is solved for from the true one: rounding, and shrinking.
    slack: f64,
    /// The most that the optimal plan's KL term can be, at any eta.
    most_information: f64,
}

impl BestBounds {
    /// The bounds that need no iteration.
    pub(crate) fn new(problem: &Problem) -> Self {
        let rounding = problem.budget.rounding;
        let slack = rounding + problem.budget.shrinking;
        // A balanced KL term is a mutual information, so the smaller side's entropy caps it.
        let columns = problem.weights(problem.column_side()).len() as f64;
        Self {
            lower: problem.floor * (1.0 + allowances::SUM) - slack,
            upper: problem.ceiling * (1.0 + allowances::SUM) + slack,
            slack,
            latest: None,
            eta: problem.eta,
            rounding,
            most_information: if problem.marginals.is_balanced() {
                columns.ln()
            } else {
                f64::INFINITY
            },
        }
    }

    /// Takes in an iterate on the full clouds at `eta`, which may be below the problem's. Raising eta
    /// lowers the value, by at most the fall of `1 / eta` times the plan's KL term.
    pub(crate) fn record(&mut self, assessment: &Assessment, eta: f64) {
        self.record_summary(assessment, 0.0);
        let fall = if eta == self.eta {
            0.0
        } else {
            (1.0 / eta - 1.0 / self.eta) * self.most_information
        };
        self.lower = self.lower.max(assessment.value - assessment.gaps.below - fall - self.slack);
    }

    /// Takes in an iterate on a summary of a balanced problem, which bounds the value from above.
    pub(crate) fn record_summary(&mut self, assessment: &Assessment, lost_cost: f64) {
        let gap = assessment.gaps.operator + assessment.gaps.iteration + lost_cost + self.slack;
        self.upper = self.upper.min(assessment.value + gap);
        self.latest = Some(assessment.value);
    }

    /// Takes in a lower bound at the problem's own eta.
    pub(crate) fn raise_lower(&mut self, lower: f64) {
        self.lower = self.lower.max(lower - self.slack);
    }

    /// Replaces the value, but not the bounds.
    pub(crate) fn prefer(&mut self, value: f64) {
        self.latest = Some(value);
    }

    /// The bounds, and the latest value moved to within them.
    pub(crate) fn interval(&self) -> Interval {
        let latest = self.latest.unwrap_or(0.5 * (self.lower + self.upper));
        Interval {
            value: latest.min(self.upper).max(self.lower),
            lower: self.lower,
            upper: self.upper,
        }
    }

    /// Whether the bounds would meet `tolerance`, had the iterate's operator been fresh. This is a forecast, and bounds nothing.
    pub(crate) fn would_certify(&self, assessment: &Assessment, tolerance: f64) -> bool {
        let lower = assessment.value - assessment.gaps.below_when_fresh - self.slack;
        Self { lower: self.lower.max(lower), ..self.clone() }.certifies(tolerance)
    }

    /// Whether the bounds meet `tolerance`, with room for the rounding of the shift to the user's value.
    pub(crate) fn certifies(&self, tolerance: f64) -> bool {
        self.interval().is_within(tolerance - self.rounding)
    }
}
