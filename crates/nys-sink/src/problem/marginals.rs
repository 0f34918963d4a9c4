//! What the plan's row and column sums must be.

use super::side::{BySide, Side};
use crate::error::Error;

/// Potentials are about a penalty times eta, and the marginals come from their quotient. Below 2e-308 they lose
/// digits. This leaves room for the lower etas of annealing.
const LEAST_PENALTY_TIMES_ETA: f64 = 1e-280;

/// The price, in units of cost, of each unit of KL divergence between a marginal and its weights.
/// An infinite one keeps the marginal exact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Penalty(pub f64);

impl Penalty {
    pub(crate) const EXACT: Self = Self(f64::INFINITY);

    pub(crate) fn is_exact(self) -> bool {
        self == Self::EXACT
    }

    pub(crate) fn check(self, eta: f64) -> Result<(), Error> {
        let value = eta * self.0;
        if value >= LEAST_PENALTY_TIMES_ETA {
            return Ok(());
        }
        Err(Error::InvalidSetting {
            name: "a penalty times eta",
            value,
            requirement: "at least 1e-280",
        })
    }

    /// The share of a balanced update that a potential takes at `eta`.
    pub(crate) fn damping(self, eta: f64) -> f64 {
        1.0 / (1.0 + 1.0 / (eta * self.0))
    }

    /// What a unit of weight at this potential, in units of cost, adds to the dual objective.
    pub(crate) fn gain(self, potential: f64) -> f64 {
        if self.is_exact() { potential } else { -self.0 * (-potential / self.0).exp_m1() }
    }
}

/// How each cloud's marginal is held to its weights.
///
/// If both are exact the problem is *balanced*, and the weights are scaled to sum to 1.
pub(crate) type Marginals = BySide<Penalty>;

impl Marginals {
    pub(crate) const BALANCED: Self = Self { source: Penalty::EXACT, target: Penalty::EXACT };

    pub(crate) fn is_balanced(self) -> bool {
        self.source.is_exact() && self.target.is_exact()
    }

    /// The side that is exact, if the other is not.
    pub(crate) fn lone_exact_side(self) -> Option<Side> {
        Side::BOTH.into_iter().find(|&side| self[side].is_exact() && !self[side.other()].is_exact())
    }
}

/// The same, by the kernel's sides.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Penalties {
    pub rows: Penalty,
    pub columns: Penalty,
}

impl Penalties {
    pub(crate) const BALANCED: Self = Self { rows: Penalty::EXACT, columns: Penalty::EXACT };
}
