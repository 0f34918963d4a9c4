//! Solves again, to a smaller tolerance, until the interval is a small share of the value.
//!
//! The default tolerance follows the clouds' spread. Between near clouds, or with one far outlier, that
//! can be more than the value itself. Each further solve starts from the one before.

use std::time::Instant;

use super::earlier::Earlier;
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::policy::relative::RelativeTolerance;
use crate::problem::settings::Settings;
use crate::solution::Solution;
use crate::stop_reason::StopReason;

/// `solve` meets the additive tolerance of the settings that it is given.
pub(super) fn solve(
    settings: Settings,
    monitor: &Monitor,
    earlier: &Earlier,
    solve: impl Fn(Settings, &Earlier) -> Result<Solution, Error>,
) -> Result<Solution, Error> {
    let Some(relative) = settings.relative_tolerance else { return solve(settings, earlier) };
    let started = Instant::now();
    let mut best = solve(settings.clone(), earlier)?;
    let _limit = monitor.limit_for_now(relative.time_allowed(started.elapsed()));
    let obstacle = loop {
        if relative.is_met(best.headline(), best.rounding()) {
            return Ok(best);
        }
        if !best.stop_reason().is_success() {
            break best.stop_reason();
        }
        let Some(tolerance) = next_tolerance(relative, &best) else { break StopReason::Stalled };
        if best.iterations() >= settings.max_iterations {
            break StopReason::IterationLimit;
        }
        let settings =
            Settings { tolerance: Some(tolerance), starts_cold: false, ..settings.clone() };
        match solve(settings, &Earlier { iterations: best.iterations(), ..best.as_earlier() }) {
            Ok(next) if next.is_certified() => best = next,
            Ok(next) if next.stop_reason().is_success() => break StopReason::OperatorError,
            Ok(next) => {
                let reason = next.stop_reason();
                best = next.improving_on(&best).unwrap_or(best);
                break reason;
            }
            Err(error @ Error::Cluster(_)) => return Err(error),
            // The first solve stands, whatever keeps an operator from doing better.
            Err(_) => break StopReason::Stalled,
        }
    };
    let is_met = relative.is_met(best.headline(), best.rounding());
    Ok(if is_met { best } else { best.missing(relative, obstacle) })
}

/// There is none at the limit of the arithmetic.
fn next_tolerance(relative: RelativeTolerance, best: &Solution) -> Option<f64> {
    let least = 0.5 * best.rounding();
    // The tolerance of exact transport is the whole width of its interval, and not half.
    let share = if best.exact().is_some() { 2.0 * relative.share } else { relative.share };
    let relative = RelativeTolerance { share, ..relative };
    let is_optimal = best.exact().is_some_and(|exact| exact.is_optimal());
    (!is_optimal && best.tolerance() > least)
        .then(|| relative.next_tolerance(best.headline(), best.tolerance()).max(least))
}
