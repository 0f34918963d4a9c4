//! The gaps of a balanced problem: weak duality below, and a repaired plan above.

use linear_operator::Direction;
use numeric_core::sum_terms;
use sinkhorn_scaling::Iterate;

use super::gaps::Gaps;
use super::operator_errors::OperatorErrors;
use super::repair::{ColumnShares, Repair};

pub(super) fn gaps(
    repair: &dyn Repair,
    eta: f64,
    errors: &OperatorErrors,
    iterate: &Iterate,
) -> Gaps {
    let [total] = sum_terms(repair.column_weights().len(), |j| [iterate.column_sum(j)]);
    let columns = ColumnShares { iterate, inverse_total: total.recip() };
    let prices = repair.column_prices(eta, &columns);

    // The true column sums are known only to the error of two products, and of their total.
    let w = (2.0 * errors.product + total.ln().abs()).exp_m1();
    let mut uncertainty = w * prices.of_uncertainty;
    let residual = &errors.residual;
    if residual.mass > 0.0 {
        uncertainty += repair.residual_price(eta, &columns, Direction::Forward, &residual.rows);
        uncertainty += (1.0 + w)
            * repair.residual_price(eta, &columns, Direction::Transpose, &residual.columns);
    }

    let rho = errors.relative + errors.product;
    let b = residual.mass;
    // If all of the mass is in doubt, there may be no plan to repair.
    let operator =
        if b < 1.0 { (rho - (-b).ln_1p()) / eta + uncertainty / (1.0 - b) } else { f64::INFINITY };
    Gaps { below: (rho + b.ln_1p()) / eta, operator, iteration: prices.of_error }
}
