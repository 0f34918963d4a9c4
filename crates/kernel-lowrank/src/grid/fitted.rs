//! Nodes and weights that are fitted to a range of midpoints.
//!
//! The trapezoid rule spends about five nodes beyond the ends of the range. With uneven nodes and
//! weights, two will do. The fit affects only the number of nodes, since the error of what it finds
//! is computed and not assumed.

use std::f64::consts::{FRAC_PI_2, PI};

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use numeric_core::multiply;

use super::even::widest_step;
use super::node::Node;

// These were tuned together on 50 random ranges of 1 to 14 and budgets of 3e-6 to 1e-2, where they
// save 3.1 nodes on average. More steps or samples saved no more.
/// Beyond those of the range itself, a fit needs at least this many nodes for each unit of the
/// budget's logarithm.
const END_NODES: f64 = 0.2;
/// How far the outermost nodes start beyond the range.
const FIRST_OVERHANG: f64 = 0.3;
const STEPS: usize = 10;
/// Midpoints that are sampled for each node.
const SAMPLES_PER_NODE: usize = 2;
/// Levenberg and Marquardt's damping, over the sum of squared errors.
const DAMPING: f64 = 1e-3;

/// Below this budget, the normal equations are beyond `f64`.
const LEAST_BUDGET: f64 = 1e-6;
/// More nodes than this take longer to fit than three of them are worth.
const MOST_NODES: usize = 48;
/// A shorter range is fitted as this. Otherwise its few nodes would not scatter around a midpoint as
/// the bump does, which the plan's cost relies on.
const LEAST_RANGE: f64 = 1.0;

/// The largest fourth derivative of `exp(-4 z^2)`, which is at zero.
const BUMP_FOURTH_DERIVATIVE: f64 = 192.0;
/// The error is sampled this densely at least, and so that what may hide between the samples takes
/// about this share of the budget.
const WIDEST_SPACING: f64 = 0.015;
const HIDDEN_SHARE: f64 = 0.03;
/// Allowance: the rounding error of one term or curvature, in units of the resolution. An exponent
/// of size `e` errs by a few `e` units and is damped by `exp(-e)`, so each is good to a few units.
const TERM_ROUNDING: f64 = 16.0;

#[derive(Clone, Debug)]
pub(super) struct Fitted {
    /// In rising order, and symmetric around zero.
    pub nodes: Vec<Node>,
    /// Of the samples that bound the error.
    spacing: f64,
}

impl Fitted {
    /// A rule of at most `most` nodes whose [`error`](Self::error) on `range` is within `budget`.
    pub(super) fn new(range: f64, budget: f64, most: usize) -> Option<Self> {
        if budget < LEAST_BUDGET {
            return None;
        }
        let range = range.max(LEAST_RANGE);
        let fewest =
            (range / widest_step(budget) + END_NODES * (2.0 / budget).ln()).ceil() as usize;
        (fewest.max(2)..=most.min(MOST_NODES))
            .filter_map(|count| fit(range, count))
            .map(|nodes| Self::sampled_for(nodes, budget))
            .find(|rule| rule.error(range) <= budget)
    }

    fn sampled_for(nodes: Vec<Node>, budget: f64) -> Self {
        // What may hide is `spacing^4 / 64` times the fourth derivative.
        let spacing = (64.0 * HIDDEN_SHARE * budget / fourth_derivative(&nodes)).powf(0.25);
        Self { nodes, spacing: spacing.min(WIDEST_SPACING) }
    }

    /// The bound on the error in the logarithm of an entry whose midpoint is in `range`.
    ///
    /// Between two samples, a function is within `spacing^2 / 8` times its largest second derivative
    /// of the line through them. That bounds the curvature of the nodes' sum, and then the sum.
    pub(super) fn error(&self, range: f64) -> f64 {
        let reach = 0.5 * range;
        if reach > self.nodes[self.nodes.len() - 1].position + LEAST_RANGE {
            return f64::INFINITY;
        }
        let intervals = (reach / self.spacing).ceil().max(1.0);
        let mut deviation = 0.0f64;
        let mut curvature = 0.0f64;
        // The sum is symmetric, so half of the range will do.
        for sample in 0..=intervals as usize {
            let midpoint = reach * sample as f64 / intervals;
            let mut sum = 0.0;
            let mut second_derivative = 0.0;
            for node in &self.nodes {
                let term = node.term(midpoint);
                sum += term;
                second_derivative += term * (64.0 * (node.position - midpoint).powi(2) - 8.0);
            }
            deviation = deviation.max((sum - 1.0).abs());
            curvature = curvature.max(second_derivative.abs());
        }
        let sag = self.spacing.powi(2) / 8.0;
        let rounding = TERM_ROUNDING * f64::EPSILON * self.nodes.len() as f64;
        let relative =
            deviation + sag * (curvature + sag * fourth_derivative(&self.nodes)) + rounding;
        if relative < 1.0 { -(-relative).ln_1p() } else { f64::INFINITY }
    }
}

/// A bound on that of the nodes' sum.
fn fourth_derivative(nodes: &[Node]) -> f64 {
    BUMP_FOURTH_DERIVATIVE * nodes.iter().map(|node| node.log_weight.exp()).sum::<f64>()
}

/// Least squares, from even nodes. `None` if it goes astray.
fn fit(range: f64, count: usize) -> Option<Vec<Node>> {
    let step = (range + 2.0 * FIRST_OVERHANG) / (count - 1) as f64;
    let log_weight = (step * (4.0 / PI).sqrt()).ln();
    let position = |index: usize| (index as f64 - 0.5 * (count - 1) as f64) * step;
    let mut nodes: Vec<Node> =
        (0..count).map(|index| Node { position: position(index), log_weight }).collect();
    // Chebyshev's points crowd towards the end, where the error would otherwise peak.
    let samples = SAMPLES_PER_NODE * count;
    let midpoints: Vec<f64> = (0..=samples)
        .map(|sample| 0.5 * range * (FRAC_PI_2 * sample as f64 / samples as f64).sin())
        .collect();
    for _ in 0..STEPS {
        improve(&mut nodes, &midpoints)?;
    }
    // The allowances for rounding take weights to be at most 1, and the outermost node to be first.
    let is_sound = nodes.is_sorted_by(|a, b| a.position < b.position)
        && nodes.iter().all(|node| node.log_weight <= 0.0 && node.position.is_finite());
    is_sound.then_some(nodes)
}

/// One damped step of Gauss and Newton. The unknowns are the positions of the lower nodes, then the
/// weights of those and of a middle one. The upper nodes mirror them.
fn improve(nodes: &mut [Node], midpoints: &[f64]) -> Option<()> {
    let count = nodes.len();
    let pairs = count / 2;
    let mut errors = Mat::<f64>::from_fn(midpoints.len(), 1, |_, _| -1.0);
    let mut slopes = Mat::<f64>::zeros(midpoints.len(), count);
    for (sample, &midpoint) in midpoints.iter().enumerate() {
        for (index, node) in nodes.iter().enumerate() {
            let term = node.term(midpoint);
            let lower = index.min(count - 1 - index);
            errors[(sample, 0)] += term;
            slopes[(sample, pairs + lower)] += term;
            if lower < pairs {
                let sign = if index == lower { 1.0 } else { -1.0 };
                slopes[(sample, lower)] += sign * 8.0 * (midpoint - node.position) * term;
            }
        }
    }
    let mut normal = Mat::zeros(count, count);
    let mut gradient = Mat::zeros(count, 1);
    multiply(normal.as_mut(), slopes.transpose(), slopes.as_ref());
    multiply(gradient.as_mut(), slopes.transpose(), errors.as_ref());
    let damping = DAMPING * errors.squared_norm_l2() + f64::EPSILON * normal.norm_max();
    (0..count).for_each(|unknown| normal[(unknown, unknown)] += damping);
    let step = normal.llt(Side::Lower).ok()?.solve(gradient);

    for lower in 0..count - pairs {
        nodes[lower].log_weight -= step[(pairs + lower, 0)];
    }
    for lower in 0..pairs {
        nodes[lower].position -= step[(lower, 0)];
        nodes[count - 1 - lower] = nodes[lower].mirrored();
    }
    Some(())
}
