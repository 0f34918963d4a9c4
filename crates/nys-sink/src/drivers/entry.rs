//! A value with its bounds, and why its solve ended.

use crate::engine::outcome::Outcome;
use crate::interval::Interval;
use crate::stop_reason::StopReason;

/// An entry of a matrix, or a term of a divergence.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub(crate) interval: Interval,
    pub(crate) stop_reason: StopReason,
    pub(crate) needed_memory: Option<usize>,
}

impl Entry {
    pub(crate) fn bounded(interval: Interval, stop_reason: StopReason) -> Self {
        Self { interval, stop_reason, needed_memory: None }
    }

    /// The regularised cost.
    pub(crate) fn of(outcome: &Outcome) -> Self {
        Self::bounded(outcome.regularized, outcome.stop_reason)
    }

    /// From the value and its two bounds.
    pub fn new([value, lower, upper]: [f64; 3], stop_reason: StopReason) -> Self {
        Self::bounded(Interval { value, lower, upper }, stop_reason)
    }

    /// That of a problem which was never started, for this reason.
    pub fn unknown(stop_reason: StopReason) -> Self {
        Self::bounded(Interval::UNKNOWN, stop_reason)
    }

    /// With its [`needed_memory`](Self::needed_memory).
    #[must_use]
    pub fn with_needed_memory(self, needed_memory: Option<usize>) -> Self {
        Self { needed_memory, ..self }
    }

    /// The value and its two bounds.
    pub fn numbers(self) -> [f64; 3] {
        [self.interval.value, self.interval.lower, self.interval.upper]
    }

    /// Why its solve ended.
    pub fn stop_reason(self) -> StopReason {
        self.stop_reason
    }

    /// The bytes that its solve could not do without, if they are more than the budget.
    pub fn needed_memory(self) -> Option<usize> {
        self.needed_memory
    }
}
