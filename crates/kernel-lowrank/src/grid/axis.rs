//! One axis of a grid: its range of midpoints, and the rule that covers it.

use super::even::Even;
use super::fitted::Fitted;
use super::node::Node;

/// Midpoints that span more than this many steps average out the quadrature's error in a variance.
/// A judgement: that error has the period of one step.
const RESOLVING_STEPS: f64 = 3.0;
/// Near its ends, a fitted rule's error in a variance is several times larger. It counts once the
/// outermost nodes hold this share of the mass beyond what a central midpoint gives them: midpoints
/// at the very end give them a third, and evenly spread ones a few hundredths.
const CROWDED_ENDS: f64 = 0.1;

/// Lengths are in units where eta is 1.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    /// The middle of the range of midpoints.
    pub centre: f64,
    /// The bound on the error in the logarithm of an entry, in exact arithmetic.
    pub error: f64,
    /// The length of that range.
    range: f64,
    even: Even,
    /// Takes the place of the even rule.
    fitted: Option<Fitted>,
}

impl Axis {
    pub(super) fn new(centre: f64, range: f64, budget: f64) -> Self {
        let even = Even::new(range, budget);
        Self { centre, error: even.error(range), range, even, fitted: None }
    }

    /// With fewer nodes, if a fit finds some that are within `budget`.
    pub(super) fn thinned(&self, budget: f64) -> Self {
        match Fitted::new(self.range, budget, self.count() - 1) {
            Some(rule) => Self { error: rule.error(self.range), fitted: Some(rule), ..*self },
            None => self.clone(),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.fitted.as_ref().map_or(self.even.count, |rule| rule.nodes.len())
    }

    /// In rising order, and symmetric around the centre.
    pub(super) fn nodes(&self) -> Vec<Node> {
        self.fitted.as_ref().map_or_else(|| self.even.nodes(), |rule| rule.nodes.clone())
    }

    /// The error for midpoints up to `reach` from the centre.
    pub(super) fn error_within(&self, reach: f64) -> f64 {
        match &self.fitted {
            None => self.even.error(2.0 * reach),
            Some(_) if 2.0 * reach <= self.range => self.error,
            Some(rule) => rule.error(2.0 * reach),
        }
    }

    pub(super) fn resolves_midpoints(&self) -> bool {
        self.range > RESOLVING_STEPS * self.even.step
    }

    /// The share of the mass on the two outermost nodes up to which they tell a variance well.
    pub(super) fn most_at_ends(&self) -> f64 {
        let from_centre = |rule: &Fitted| 2.0 * rule.nodes[0].term(0.0);
        self.fitted.as_ref().map_or(f64::INFINITY, |rule| from_centre(rule) + CROWDED_ENDS)
    }
}
