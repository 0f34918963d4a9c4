//! The numbers that a solution reports, whether a regularised solve or the simplex found them.

use crate::certify::allowances;
use crate::drivers::solved::Solved;
use crate::interval::Interval;
use crate::operators::built::Label;
use crate::options::{Method, Precision};
use crate::policy::defaults::ROUNDING_MARGIN;
use crate::problem::side::Side;
use crate::stop_reason::StopReason;
use crate::vertex::solution::Vertex;

/// A vertex reports the eta at which the kernel's width is this share of its cost. Regularisation then
/// changes no digit of an `f64`.
const VERTEX_WIDTH: f64 = 1e-18;

#[derive(Clone, Copy)]
pub(crate) struct Values {
    pub regularized: Interval,
    /// `regularized_cost - sinkhorn_distance`.
    pub entropy: f64,
    pub transport_cost: Option<f64>,
    pub estimated_error: Option<f64>,
    pub stop_reason: StopReason,
    pub eta: f64,
    pub penalties: [f64; 2],
    pub tolerance: f64,
    /// The width of the narrowest interval that is worth seeking.
    pub rounding: f64,
    pub label: Label,
    pub used_cluster: bool,
    pub rank: Option<usize>,
    pub iterations: usize,
    pub marginal_error: Option<f64>,
    pub mass: Option<f64>,
}

impl Values {
    pub(crate) fn of_solved(Solved { posed, outcome, .. }: &Solved) -> Self {
        let problem = &posed.problem;
        let finished = outcome.checkpoint.as_ref().map(|checkpoint| &checkpoint.finished);
        let iterate = finished.map(|finished| finished.scaling.iterate());
        let mut regularized = outcome.regularized;
        // What regularisation adds is never negative.
        if !problem.has_negative_costs && regularized.upper >= 0.0 {
            regularized.lower = regularized.lower.max(0.0);
            regularized.value = regularized.value.max(0.0);
        }
        Self {
            regularized,
            entropy: problem.entropy,
            transport_cost: outcome.transport_cost,
            estimated_error: outcome.estimated_error,
            stop_reason: outcome.stop_reason,
            eta: problem.eta,
            penalties: Side::BOTH.map(|side| problem.marginals[side].0),
            tolerance: problem.tolerance,
            rounding: ROUNDING_MARGIN * problem.budget.least_tolerance(Precision::F64, problem.eta),
            label: outcome.label,
            used_cluster: outcome.used_cluster,
            rank: finished.and_then(|finished| finished.built.rank),
            iterations: outcome.iterations,
            marginal_error: iterate.map(|it| it.marginal_error()),
            mass: iterate.map(|it| if problem.marginals.is_balanced() { 1.0 } else { it.mass() }),
        }
    }

    /// The limits of the regularised values as eta grows. Without a tolerance, it is the interval's width.
    pub(crate) fn of_vertex(
        vertex: &Vertex,
        tolerance: Option<f64>,
        iterations: usize,
        used_cluster: bool,
    ) -> Self {
        let Interval { value, lower, upper } = vertex.interval;
        let sizes = [value.abs(), vertex.network.largest_cost()];
        let size = sizes.into_iter().find(|&size| size > 0.0).unwrap_or(1.0);
        let eta = (VERTEX_WIDTH * size).max(f64::MIN_POSITIVE).recip();
        let [rows, columns] =
            Side::BOTH.map(|side| vertex.network.supports[side].cloud.len() as f64);
        // No plan has more entropy than this, nor a larger KL term.
        let most_entropy = allowances::KL_FACTOR * (rows * columns).ln() / eta;
        Self {
            regularized: Interval {
                value,
                lower: lower - most_entropy,
                upper: upper + most_entropy,
            },
            entropy: 0.0,
            transport_cost: Some(value),
            estimated_error: None,
            stop_reason: StopReason::Certified,
            eta,
            penalties: [f64::INFINITY; 2],
            tolerance: tolerance.unwrap_or(upper - lower),
            rounding: if vertex.is_zero { upper - lower } else { 0.0 },
            label: Label { method: Method::Simplex, precision: Precision::F64 },
            used_cluster,
            rank: None,
            iterations,
            marginal_error: Some(vertex.marginal_error),
            mass: Some(1.0),
        }
    }
}
