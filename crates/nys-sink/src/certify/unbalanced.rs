//! The gaps of an unbalanced problem. Any positive matrix is feasible, so the iterate's own plan
//! gives the upper bound, whatever the cost.

use linear_operator::Weights;
use numeric_core::sum_terms;
use sinkhorn_scaling::Iterate;

use super::allowances;
use super::gaps::Gaps;
use super::operator_errors::OperatorErrors;

/// One side of the plan.
struct Marginal<'a> {
    weights: &'a Weights,
    potentials: &'a [f64],
    sum: &'a (dyn Fn(usize) -> f64 + Sync),
    /// What the operator's residual may add to each sum; empty if it has none.
    residuals: &'a [f64],
}

/// The KL divergence of a marginal from the one that the potentials call for.
struct Mismatch {
    /// For the sums as computed.
    computed: f64,
    /// For the worst that they may truly be.
    worst: f64,
}

/// `penalty` is in units of cost.
pub(super) fn gaps(
    p: &Weights,
    q: &Weights,
    eta: f64,
    penalty: f64,
    errors: &OperatorErrors,
    iterate: &Iterate,
) -> Gaps {
    let growth = errors.product.exp();
    let rows = Marginal {
        weights: p,
        potentials: iterate.row_potentials(),
        sum: &|i| iterate.row_sum(i),
        residuals: &errors.residual.rows,
    };
    let columns = Marginal {
        weights: q,
        potentials: iterate.column_potentials(),
        sum: &|j| iterate.column_sum(j),
        residuals: &errors.residual.columns,
    };
    let [rows, columns] = [rows, columns].map(|side| side.mismatch(eta * penalty, growth));
    let computed = penalty * (rows.computed + columns.computed);
    let worst = penalty * (rows.worst + columns.worst);

    let most_mass = iterate.mass() * growth + errors.residual.mass;
    let rounding = allowances::UNBALANCED_DUAL * iterate.dual_objective().abs();
    let below = |omitted: f64| {
        (most_mass * (1.0 + omitted) * errors.relative.exp() - iterate.mass() + rounding) / eta
    };
    let above = (most_mass * (1.0 + errors.relative) - iterate.mass() + rounding) / eta;
    Gaps {
        below: below(errors.omission.now()),
        below_when_fresh: below(errors.omission.share),
        operator: above + (worst - computed).max(0.0),
        iteration: computed,
    }
}

impl Marginal<'_> {
    /// `penalty` is in units of the kernel's logarithm. A sum may be off by the factor `growth`.
    fn mismatch(&self, penalty: f64, growth: f64) -> Mismatch {
        let [computed, worst] = sum_terms(self.weights.len(), |i| {
            let log_wanted = self.weights.log(i) - self.potentials[i] / penalty;
            let sum = (self.sum)(i);
            let residual = self.residuals.get(i).copied().unwrap_or(0.0);
            // The divergence is convex in the sum, so it is largest at an end of the range.
            let at_least = divergence((sum / growth - residual).max(0.0), log_wanted);
            let at_most = divergence(sum * growth + residual, log_wanted);
            [divergence(sum, log_wanted), at_least.max(at_most)]
        });
        Mismatch { computed, worst }
    }
}

/// `sum log(sum / wanted) - sum + wanted`, without cancellation where the two are close.
fn divergence(sum: f64, log_wanted: f64) -> f64 {
    let wanted = log_wanted.exp();
    let log_ratio = sum.ln() - log_wanted;
    if sum <= 0.0 {
        wanted
    } else if log_ratio.abs() < allowances::SERIES_RANGE {
        allowances::SERIES_FACTOR * wanted * log_ratio * log_ratio
    } else {
        sum * (log_ratio - 1.0) + wanted
    }
}
