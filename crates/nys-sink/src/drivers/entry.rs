//! A value with its bounds, and why its solve ended.

use crate::engine::outcome::Outcome;
use crate::interval::Interval;
use crate::stop_reason::StopReason;

/// An entry of a matrix, or a term of a divergence.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub(crate) interval: Interval,
    pub(crate) stop_reason: StopReason,
}

impl Entry {
    /// The regularised cost.
    pub(crate) fn of(outcome: &Outcome) -> Self {
        Self { interval: outcome.regularized, stop_reason: outcome.stop_reason }
    }

    /// From the value and its two bounds.
    pub fn new([value, lower, upper]: [f64; 3], stop_reason: StopReason) -> Self {
        Self { interval: Interval { value, lower, upper }, stop_reason }
    }

    /// That of a problem which was never started, for this reason.
    pub fn unknown(stop_reason: StopReason) -> Self {
        Self { interval: Interval::UNKNOWN, stop_reason }
    }

    /// The value and its two bounds.
    pub fn numbers(self) -> [f64; 3] {
        [self.interval.value, self.interval.lower, self.interval.upper]
    }

    /// Why its solve ended.
    pub fn stop_reason(self) -> StopReason {
        self.stop_reason
    }
}
