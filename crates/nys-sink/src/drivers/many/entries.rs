//! One value and its bounds for each pair of clouds, with nothing else kept.

use std::sync::Arc;

use super::lanes::Lanes;
use super::roster::{Pair, Roster};
use crate::certify::estimate::Estimate;
use crate::drivers::divergence::TERM_SHARE;
use crate::drivers::goal::{self, Aids, Goal};
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::options::Quantity;
use crate::problem::settings::{Needs, Settings};
use crate::stop_reason::StopReason;

/// What one solve adds to a matrix. For a divergence, that is one of its regularised costs.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub(crate) estimate: Estimate,
    pub(crate) stop_reason: StopReason,
}

impl Entry {
    /// From the value and its two bounds.
    pub fn new([value, lower, upper]: [f64; 3], stop_reason: StopReason) -> Self {
        Self { estimate: Estimate { value, lower, upper }, stop_reason }
    }

    /// That of a problem which was never started, for this reason.
    pub fn unknown(stop_reason: StopReason) -> Self {
        Self { estimate: Estimate::UNKNOWN, stop_reason }
    }

    /// The value and its two bounds.
    pub fn numbers(self) -> [f64; 3] {
        [self.estimate.value, self.estimate.lower, self.estimate.upper]
    }

    /// Why its solve ended.
    pub fn stop_reason(self) -> StopReason {
        self.stop_reason
    }
}

/// `settings` must have the call's eta and tolerance.
pub(crate) fn solve(
    roster: &Roster,
    pairs: &[Pair],
    quantity: Quantity,
    settings: &Settings,
    monitor: &Arc<Monitor>,
) -> Result<Vec<Entry>, Error> {
    let needs = Needs { transport_cost: quantity == Quantity::TransportCost, ..Needs::ALL };
    let share = if quantity == Quantity::Divergence { TERM_SHARE } else { 1.0 };
    let goal = if quantity == Quantity::ExactCost { Goal::Exact } else { Goal::Regularized };
    Lanes { roster, settings, monitor }.run(pairs, |pair, settings, monitor| {
        if let Some(reason) = monitor.poll() {
            return Ok(Entry::unknown(reason));
        }
        let tolerance = settings.tolerance.map(|tolerance| share * tolerance);
        let settings = Settings { needs, tolerance, ..settings };
        let solution = goal::solve(goal, settings, roster.input(pair), monitor, Aids::default())?;
        let estimate = match quantity {
            Quantity::Divergence | Quantity::RegularizedCost => solution.regularized(),
            Quantity::ExactCost => solution.exact().map_or(Estimate::UNKNOWN, |it| it.estimate),
            Quantity::SinkhornDistance => solution.distance(),
            Quantity::TransportCost => solution.transport_estimate(),
        };
        Ok(Entry { estimate, stop_reason: solution.stop_reason() })
    })
}
