//! What one iterate says about the value.

use linear_operator::{Accuracy, LinearOperator, Workspace};
use sinkhorn_scaling::Iterate;

use super::gaps::Gaps;
use super::operator_errors::OperatorErrors;
use super::repair::{ColumnShares, Repair};
use super::{balanced, unbalanced};
use crate::problem::marginals::Penalties;

/// An estimate of the aligned `regularized_cost`, and how far off it may be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Assessment {
    /// The dual objective.
    pub value: f64,
    pub gaps: Gaps,
    /// How far the scalings are from those that the operator was fitted to, if it was.
    pub drift: f64,
    /// The products' error, if the iteration's gap can be refined.
    refinable: Option<f64>,
}

impl Assessment {
    /// Narrows the iteration's gap, if the columns' errors cancel among neighbours.
    pub(crate) fn refine_along_tree(&mut self, repair: &dyn Repair, eta: f64, iterate: &Iterate) {
        let price = |_| repair.price_along_tree(eta, &ColumnShares::new(iterate));
        if let Some(price) = self.refinable.and_then(price) {
            self.narrow_to(price);
        }
    }

    /// Narrows the iteration's gap, if the cost knows a better way to repair the plan.
    pub(crate) fn refine(
        &mut self,
        repair: &dyn Repair,
        eta: f64,
        operator: &dyn LinearOperator<f64>,
        iterate: &Iterate,
        workspace: &mut Workspace<'_>,
    ) {
        let Some(product_error) = self.refinable else { return };
        let columns = ColumnShares::new(iterate);
        let Some(price) = repair.refined_price(eta, &columns, operator, workspace) else { return };
        self.narrow_to(price.of_error + columns.uncertainty(product_error) * price.of_uncertainty);
    }

    fn narrow_to(&mut self, gap: f64) {
        if gap < self.gaps.iteration {
            self.gaps.iteration = gap.max(0.0);
        }
    }
}

/// Without `accuracy`, only the iteration's gap is finite.
pub(crate) fn assess(
    repair: &dyn Repair,
    eta: f64,
    penalties: Penalties,
    accuracy: Option<Accuracy<'_>>,
    iterate: &Iterate,
) -> Assessment {
    let p = repair.row_weights();
    let q = repair.column_weights();
    let errors = OperatorErrors::new(p, q, accuracy.unwrap_or_default(), iterate);
    let is_balanced = penalties == Penalties::BALANCED;
    let raw = if is_balanced {
        balanced::gaps(repair, eta, &errors, iterate)
    } else {
        unbalanced::gaps(p, q, eta, penalties, &errors, iterate)
    };
    // A NaN comes from infinite errors, or from a false promise such as a negative one.
    let vouched = |gap: f64| if accuracy.is_some() && gap >= 0.0 { gap } else { f64::INFINITY };
    let iteration = if raw.iteration.is_nan() { f64::INFINITY } else { raw.iteration.max(0.0) };
    let gaps = Gaps {
        below: vouched(raw.below),
        below_when_fresh: vouched(raw.below_when_fresh),
        operator: vouched(raw.operator),
        iteration,
    };
    // A residual leaves the mean sources uncertain, and a penalised plan needs no repair.
    let is_refinable = is_balanced && accuracy.is_some_and(|it| it.residuals().is_none());
    Assessment {
        value: iterate.dual_objective() / eta,
        gaps,
        drift: errors.omission.drift,
        refinable: is_refinable.then_some(errors.product),
    }
}

/// A lower bound on an unbalanced value at `final_eta`, from an iterate at the smaller `eta`.
pub(crate) fn lower_bound_when_sharper(
    repair: &dyn Repair,
    [eta, final_eta]: [f64; 2],
    penalties: Penalties,
    accuracy: Option<Accuracy<'_>>,
    iterate: &Iterate,
) -> Option<f64> {
    let accuracy = accuracy.filter(|it| it.residuals().is_none())?;
    let weights = [repair.row_weights(), repair.column_weights()];
    let errors = OperatorErrors::new(weights[0], weights[1], accuracy, iterate);
    let lower = unbalanced::lower_bound_when_sharper(
        weights,
        [eta, final_eta],
        penalties,
        &errors,
        iterate,
    );
    lower.is_finite().then_some(lower)
}
