//! How a small value gets its digits: the tolerance falls until the interval is a share of the value.

use std::time::Duration;

use crate::interval::Interval;

/// The width over the value that is sought if no tolerance is given: two digits.
pub(crate) const DEFAULT_SHARE: f64 = 0.01;
/// That may take this many times as long as the first solve,
const MOST_WORK: u32 = 20;
/// and at least this, so that the result of a small problem never depends on the clock.
const LEAST_TIME: Duration = Duration::from_secs(2);
/// An interval is up to two tolerances wide, and the value may yet fall.
const TOLERANCE_SHARE: f64 = 0.4;
/// A value near zero says little of what will be needed, so a tolerance falls by at most this factor.
const LONGEST_STEP: f64 = 300.0;
/// Within this share of the usual tolerance, which is 1e-10 of the spread, a value is zero to rounding.
const ZERO_SHARE: f64 = 1e-7;

/// The width that an interval may have, as a share of its value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RelativeTolerance {
    pub share: f64,
    /// Whether the user asked for it. Otherwise it gets limited time, and to miss it is no failure.
    pub is_given: bool,
}

impl RelativeTolerance {
    /// An interval that holds zero will do if it is no wider than `rounding`.
    pub(crate) fn is_met(self, interval: Interval, rounding: f64) -> bool {
        let is_zero =
            (interval.lower..=interval.upper).contains(&0.0) && interval.width() <= rounding;
        is_zero || interval.width() <= self.share * interval.value.abs()
    }

    /// After a solve to `tolerance` that missed it.
    pub(crate) fn next_tolerance(self, interval: Interval, tolerance: f64) -> f64 {
        let reached = tolerance.min(interval.width());
        (TOLERANCE_SHARE * self.share * interval.value.abs())
            .max(reached / LONGEST_STEP)
            .min(0.5 * reached)
    }

    /// For all further solves, after a first one that took `time`.
    pub(crate) fn time_allowed(self, time: Duration) -> Option<Duration> {
        (!self.is_given).then(|| (MOST_WORK * time).max(LEAST_TIME))
    }
}

/// The largest tolerance up to `needed` that is `usual` halved some times. Many problems can share it.
pub(crate) fn shared_tolerance(needed: f64, usual: f64) -> f64 {
    usual * (needed / usual).log2().floor().exp2()
}

/// The width of an interval that is zero to rounding, where only the usual tolerance is known.
pub(crate) fn rounding_at(usual_tolerance: f64) -> f64 {
    ZERO_SHARE * usual_tolerance
}

#[cfg(test)]
mod tests {
    use super::*;

    const DEFAULT: RelativeTolerance = RelativeTolerance { share: DEFAULT_SHARE, is_given: false };

    fn around(value: f64, error: f64) -> Interval {
        Interval { value, lower: value - error, upper: value + error }
    }

    #[test]
    fn a_value_needs_its_digits_unless_it_is_zero() {
        assert!(
            DEFAULT.is_met(around(-1.0, 0.004), 0.0) && !DEFAULT.is_met(around(1.0, 0.006), 0.0)
        );
        assert!(
            DEFAULT.is_met(around(0.0, 1e-13), 1e-12) && !DEFAULT.is_met(around(0.0, 1e-11), 1e-12)
        );
        assert!(!DEFAULT.is_met(around(2e-13, 1e-13), 1e-12));
        assert!(!DEFAULT.is_met(Interval::UNKNOWN, 1.0));
    }

    #[test]
    fn the_tolerance_always_falls_but_never_to_zero() {
        let next = |value| DEFAULT.next_tolerance(around(value, 3.0), 3.0);
        assert_eq!([0.0, 100.0, 500.0].map(next), [0.01, 0.4, 1.5]);
    }
}
