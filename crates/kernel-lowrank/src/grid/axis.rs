//! The trapezoid rule along one axis: its error, and the fewest nodes that keep that in a budget.

use std::f64::consts::PI;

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

/// Evenly spaced nodes. Lengths are in units where eta is 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    /// The middle of the range of midpoints.
    pub centre: f64,
    /// The length of that range.
    pub range: f64,
    pub count: usize,
    pub step: f64,
}

impl Axis {
    /// The fewest nodes whose [`error`](Self::error) is at most `budget`.
    pub(super) fn new(centre: f64, range: f64, budget: f64) -> Self {
        // The step at which aliasing alone would use the whole budget.
        let widest = PI / (2.0 * (2.0 / budget).ln().sqrt());
        let least = (range / widest).min(TOO_MANY_NODES as f64) as usize + 1;
        let with_count = |count: usize| Self { centre, range, count, step: widest };
        (least..least + COUNTS_TRIED)
            .find_map(|count| with_count(count).with_best_step(budget))
            .unwrap_or(with_count(least.max(TOO_MANY_NODES)))
    }

    /// The same count at the narrower step that errs least, if that is within `budget`.
    fn with_best_step(self, budget: f64) -> Option<Self> {
        let shortfalls = (0..STEPS_TRIED).map(|k| FIRST_SHORTFALL * SHORTFALL_RATIO.powi(k));
        let (least_error, best) = shortfalls
            .map(|shortfall| Self { step: self.step * (1.0 - shortfall), ..self })
            .map(|axis| (axis.error(), axis))
            .min_by(|(first, _), (second, _)| first.total_cmp(second))?;
        (least_error <= budget).then_some(best)
    }

    /// The position of a node relative to the centre.
    pub(super) fn node(&self, index: usize) -> f64 {
        (index as f64 - 0.5 * (self.count - 1) as f64) * self.step
    }

    /// The weight of a node in the trapezoid rule.
    pub(super) fn weight(&self) -> f64 {
        self.step * (4.0 / PI).sqrt()
    }

    /// The bound on the error in the logarithm of an entry, in exact arithmetic.
    pub(super) fn error(&self) -> f64 {
        // From the outermost midpoint to the first node that is left out.
        let margin = self.node(self.count) - 0.5 * self.range;
        if margin <= 0.0 {
            return f64::INFINITY;
        }
        // A midpoint is at least half the range further from one end than the margin.
        let relative = self.aliasing() + self.tail(margin) + self.tail(margin + 0.5 * self.range);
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
