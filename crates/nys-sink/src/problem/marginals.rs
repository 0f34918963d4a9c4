//! What the plan's row and column sums must be.

/// How the marginals are held to the weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Marginals {
    /// They equal the weights, scaled to sum to 1. The problem is *balanced*.
    Exact,
    /// They may stray from the weights at this price, in units of cost, for each unit of KL divergence.
    Penalized(f64),
}

impl Marginals {
    pub(crate) fn is_balanced(self) -> bool {
        self == Self::Exact
    }

    /// The share of a balanced update that a potential takes at `eta`.
    pub(crate) fn damping(self, eta: f64) -> f64 {
        match self {
            Self::Exact => 1.0,
            Self::Penalized(penalty) => 1.0 / (1.0 + 1.0 / (eta * penalty)),
        }
    }
}
