//! What one iterate says about the value.

use linear_operator::Accuracy;
use sinkhorn_scaling::Iterate;

use super::gaps::Gaps;
use super::operator_errors::OperatorErrors;
use super::repair::Repair;
use super::{balanced, unbalanced};
use crate::problem::marginals::Marginals;

/// An estimate of the aligned `regularized_cost`, and how far off it may be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Assessment {
    /// The dual objective.
    pub value: f64,
    pub gaps: Gaps,
}

/// Without `accuracy`, only the iteration's gap is finite.
pub(crate) fn assess(
    repair: &dyn Repair,
    eta: f64,
    marginals: Marginals,
    accuracy: Option<Accuracy<'_>>,
    iterate: &Iterate,
) -> Assessment {
    let p = repair.row_weights();
    let q = repair.column_weights();
    let errors = OperatorErrors::new(p, q, accuracy.unwrap_or_default(), iterate);
    let raw = match marginals {
        Marginals::Exact => balanced::gaps(repair, eta, &errors, iterate),
        Marginals::Penalized(penalty) => unbalanced::gaps(p, q, eta, penalty, &errors, iterate),
    };
    // A NaN comes from infinite errors, or from a false promise such as a negative one.
    let vouched = |gap: f64| if accuracy.is_some() && gap >= 0.0 { gap } else { f64::INFINITY };
    let iteration = if raw.iteration.is_nan() { f64::INFINITY } else { raw.iteration.max(0.0) };
    let gaps = Gaps { below: vouched(raw.below), operator: vouched(raw.operator), iteration };
    Assessment { value: iterate.dual_objective() / eta, gaps }
}
