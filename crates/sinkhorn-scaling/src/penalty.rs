//! The price at which one side's sums may stray from its weights.

/// The largest exponent taken. It is 20 below overflow, so that sums of exponentials stay finite.
pub(crate) const LARGEST_LOG: f64 = 690.0;

/// In units of `log K`. An infinite one keeps the marginal exact.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LogPenalty(pub f64);

impl LogPenalty {
    pub(crate) fn is_exact(self) -> bool {
        self.0 == f64::INFINITY
    }

    /// The share of a balanced step that this side takes.
    #[inline]
    pub(crate) fn damping(self) -> f64 {
        if self.is_exact() { 1.0 } else { self.0 / (1.0 + self.0) }
    }

    /// The logarithm of the share of its weight that a point with this potential calls for.
    #[inline]
    pub(crate) fn log_share(self, potential: f64) -> f64 {
        -potential / self.0
    }

    /// What a point of this weight and potential adds to the dual objective.
    #[inline]
    pub(crate) fn gain(self, weight: f64, potential: f64) -> f64 {
        if self.is_exact() {
            return weight * potential;
        }
        let log_share = self.log_share(potential);
        if log_share <= LARGEST_LOG {
            weight * (-self.0 * log_share.exp_m1())
        } else {
            // A weight of next to nothing can call for an ordinary mass.
            -self.0 * (weight.ln() + log_share).min(LARGEST_LOG).exp()
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LogPenalties {
    pub rows: LogPenalty,
    pub columns: LogPenalty,
}

impl LogPenalties {
    pub(crate) const BALANCED: Self =
        Self { rows: LogPenalty(f64::INFINITY), columns: LogPenalty(f64::INFINITY) };

    pub(crate) fn are_balanced(self) -> bool {
        self == Self::BALANCED
    }
}
