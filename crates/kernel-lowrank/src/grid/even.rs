//! The trapezoid rule along one axis: its error, and the fewest nodes that keep that in a budget.

use std::f64::consts::PI;

use super::node::Node;

/// The most nodes of a grid. A judgement: every task of a product has a field of its own, which at
/// this size takes 32 MiB in `f64`.
pub(super) const MAX_NODES: usize = 1 << 22;
/// A count that is sure to be refused, for an axis that no count suits.
const TOO_MANY_NODES: usize = 2 * MAX_NODES;

// The search is a matter of judgement. It affects only the number of nodes, since the error of what
// it finds is computed and not assumed.
/// Counts tried, from the least that could do. The margins at the two ends take far fewer.
const COUNTS_TRIED: usize = 256;
/// Steps tried for each count.
const STEPS_TRIED: i32 = 48;
/// The first step tried falls short of the widest by this share.
const FIRST_SHORTFALL: f64 = 0.4;
/// Each shortfall is this share of the last. So steps crowd towards the widest, where a long axis
/// has its best one.
const SHORTFALL_RATIO: f64 = 0.8;

/// Evenly spaced nodes around zero. Lengths are in units where eta is 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Even {
    pub count: usize,
    pub step: f64,
}

/// The step at which aliasing alone would use the whole budget.
pub(super) fn widest_step(budget: f64) -> f64 {
    PI / (2.0 * (2.0 / budget).ln().sqrt())
}

impl Even {
    /// The fewest nodes whose [`error`](Self::error) on `range` is at most `budget`.
    pub(super) fn new(range: f64, budget: f64) -> Self {
        let step = widest_step(budget);
        let least = (range / step).min(TOO_MANY_NODES as f64) as usize + 1;
        (least..least + COUNTS_TRIED)
            .find_map(|count| Self { count, step }.with_best_step(range, budget))
            .unwrap_or(Self { count: least.max(TOO_MANY_NODES), step })
    }

    /// The same count at the narrower step that errs least, if that is within `budget`.
    fn with_best_step(self, range: f64, budget: f64) -> Option<Self> {
        let shortfalls = (0..STEPS_TRIED).map(|k| FIRST_SHORTFALL * SHORTFALL_RATIO.powi(k));
        let (least_error, best) = shortfalls
            .map(|shortfall| Self { step: self.step * (1.0 - shortfall), ..self })
            .map(|rule| (rule.error(range), rule))
            .min_by(|(first, _), (second, _)| first.total_cmp(second))?;
        (least_error <= budget).then_some(best)
    }

    pub(super) fn nodes(&self) -> Vec<Node> {
        let log_weight = self.weight().ln();
        (0..self.count).map(|index| Node { position: self.position(index), log_weight }).collect()
    }

    fn position(&self, index: usize) -> f64 {
        (index as f64 - 0.5 * (self.count - 1) as f64) * self.step
    }

    fn weight(&self) -> f64 {
        self.step * (4.0 / PI).sqrt()
    }

    /// The bound on the error in the logarithm of an entry whose midpoint is in `range`, in exact
    /// arithmetic.
    pub(super) fn error(&self, range: f64) -> f64 {
        // From the outermost midpoint to the first node that is left out.
        let margin = self.position(self.count) - 0.5 * range;
        if margin <= 0.0 {
            return f64::INFINITY;
        }
        // A midpoint is at least half the range further from one end than the margin.
        let relative = self.aliasing() + self.tail(margin) + self.tail(margin + 0.5 * range);
        if relative < 1.0 { -(-relative).ln_1p() } else { f64::INFINITY }
    }

    /// The relative error of endless nodes. By Poisson's summation formula it is at most
    /// `2 sum_k decay^(k^2)`, and `k^2 >= 3 k - 2` bounds that by a geometric series.
    fn aliasing(&self) -> f64 {
        let decay = (-(PI / (2.0 * self.step)).powi(2)).exp();
        2.0 * decay / (1.0 - decay.powi(3))
    }

    /// What the nodes from `distance` on would add to the bump `exp(-4 z^2)`, bounded by a
    /// geometric series.
    fn tail(&self, distance: f64) -> f64 {
        let first_term = self.weight() * (-4.0 * distance * distance).exp();
        let one_minus_ratio = -(-8.0 * distance * self.step).exp_m1();
        first_term / one_minus_ratio
    }
}
