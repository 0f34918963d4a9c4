//! What the bounds need to know of a cost.

use linear_operator::{Direction, LinearOperator, Weights, Workspace};
use numeric_core::sum_terms;
use sinkhorn_scaling::Iterate;

/// The column sums `c` of an iterate's plan, scaled to sum to 1.
pub(crate) struct ColumnShares<'a> {
    pub iterate: &'a Iterate,
    inverse_total: f64,
}

impl<'a> ColumnShares<'a> {
    pub(crate) fn new(iterate: &'a Iterate) -> Self {
        let [total] = sum_terms(iterate.column_potentials().len(), |j| [iterate.column_sum(j)]);
        Self { iterate, inverse_total: total.recip() }
    }

    /// `w`: the true shares are known only to the error of two products, and of their total.
    pub(crate) fn uncertainty(&self, product_error: f64) -> f64 {
        (2.0 * product_error + self.inverse_total.ln().abs()).exp_m1()
    }

    #[inline(always)]
    pub(crate) fn get(&self, column: usize) -> f64 {
        self.iterate.column_sum(column) * self.inverse_total
    }
}

/// What it costs, at most, to give a plan's columns their weights.
pub(crate) struct ColumnPrices {
    /// To move them from `c` to `q`.
    pub of_error: f64,
    /// For each unit of relative uncertainty in `c`.
    pub of_uncertainty: f64,
}

/// Another price for moving the columns from `c` to `q`.
pub(crate) struct RefinedPrice {
    pub of_error: f64,
    /// What to add to that for each unit of relative uncertainty in the products.
    pub of_uncertainty: f64,
}

/// The price of repairing a plan's marginals: an upper bound on what moving its ends adds to
/// `<C, P> - <rows, f> - <columns, g>`. Such moves cannot raise the KL term.
///
/// A price that is too high costs iterations. One that is too low makes the upper bound false.
pub(crate) trait Repair: Sync {
    fn row_weights(&self) -> &Weights;

    fn column_weights(&self) -> &Weights;

    fn column_prices(&self, eta: f64, columns: &ColumnShares<'_>) -> ColumnPrices;

    /// Another price of the columns' error, by moves between neighbours. It takes a tree of the points.
    fn price_along_tree(&self, _eta: f64, _columns: &ColumnShares<'_>) -> Option<f64> {
        None
    }

    /// A price that takes further products with `operator`, which has no residual, and may be far lower.
    fn refined_price(
        &self,
        _eta: f64,
        _columns: &ColumnShares<'_>,
        _operator: &dyn LinearOperator<f64>,
        _workspace: &mut Workspace<'_>,
    ) -> Option<RefinedPrice> {
        None
    }

    /// The price of sums that may each be off by `errors`: those of the rows if `direction` is
    /// forward, and otherwise those of the columns.
    fn residual_price(
        &self,
        eta: f64,
        columns: &ColumnShares<'_>,
        direction: Direction,
        errors: &[f64],
    ) -> f64;
}
