//! One value and its bounds for each pair of clouds, with nothing else kept.

use std::sync::Arc;

use super::cloud_set::{CloudNumbers, CloudSet};
use super::scheduler::Scheduler;
use crate::drivers::divergence;
use crate::drivers::earlier::Earlier;
use crate::drivers::entry::Entry;
use crate::drivers::goal::{self, Goal};
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::geometry;
use crate::interval::Interval;
use crate::options::Quantity;
use crate::problem::settings::{Needs, Settings};

/// For a divergence, each entry is one term. `settings` must have the call's eta and tolerance.
pub(crate) fn solve(
    cloud_set: &CloudSet,
    pairs: &[CloudNumbers],
    quantity: Quantity,
    settings: &Settings,
    monitor: &Arc<Monitor>,
) -> Result<Vec<Entry>, Error> {
    let needs = Needs { transport_cost: quantity == Quantity::TransportCost, ..Needs::ALL };
    let goal = if quantity == Quantity::ExactCost { Goal::Exact } else { Goal::Regularized };
    Scheduler { cloud_set, settings, monitor }.run(pairs, |pair, settings, monitor| {
        if let Some(reason) = monitor.poll() {
            return Ok(Entry::unknown(reason));
        }
        let relative_tolerance =
            settings.relative_tolerance.filter(|_| quantity.has_relative_tolerance());
        let settings = Settings { needs, relative_tolerance, ..settings };
        let input = cloud_set.input(pair);
        if quantity == Quantity::Divergence {
            let posed = geometry::pose(settings, input)?;
            return Ok(Entry::of(
                &divergence::solve_term(posed, monitor, None, Vec::new(), 0)?.outcome,
            ));
        }
        let solution = goal::solve(goal, settings, input, monitor, None, &Earlier::default())?;
        let interval = match quantity {
            Quantity::Divergence | Quantity::RegularizedCost => solution.regularized(),
            Quantity::ExactCost => solution.exact().map_or(Interval::UNKNOWN, |it| it.interval),
            Quantity::SinkhornDistance => solution.distance(),
            Quantity::TransportCost => solution.transport_interval(),
        };
        let needed_memory = solution.exact().and_then(|it| it.needed_memory);
        Ok(Entry { interval, stop_reason: solution.stop_reason(), needed_memory })
    })
}
