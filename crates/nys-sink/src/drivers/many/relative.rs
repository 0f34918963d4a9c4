//! Gives each divergence of a matrix its digits.
//!
//! Its terms are shared between entries, so they are solved again in rounds, each at one tolerance. The
//! tightest round comes first, so that a cloud against itself is seldom solved more than twice.

use std::sync::Arc;
use std::time::Duration;

use super::cloud_set::{CloudNumbers, CloudSet};
use super::entries;
use super::layout::Layout;
use crate::drivers::entry::Entry;
use crate::engine::monitor::Monitor;
use crate::options::Quantity;
use crate::policy::relative;
use crate::problem::settings::Settings;

impl Layout {
    /// A small divergence is a difference of large terms, which may have to be solved again. This gives the tolerance
    /// of the next such round and the places of its pairs, or `None` once all values have their digits.
    ///
    /// # Panics
    /// Unless there is a result for each pair, and the least tolerance that it was `tried` at.
    pub fn next_round(&self, terms: &[Entry], tried: &[f64]) -> Option<(f64, Vec<usize>)> {
        let relative =
            self.settings.relative_tolerance.filter(|_| self.quantity == Quantity::Divergence)?;
        let usual = self.settings.tolerance?;
        let rounding = relative::rounding_at(usual);
        let mut needed = tried.to_vec();
        for (place, pair, entry) in self.between(terms) {
            if entry.stop_reason.is_success() && !relative.is_met(entry.interval, rounding) {
                let tolerance =
                    relative.next_tolerance(entry.interval, tried[place]).max(0.5 * rounding);
                for term in [place, pair.source, pair.target] {
                    needed[term] = needed[term].min(relative::shared_tolerance(tolerance, usual));
                }
            }
        }
        let due = || (0..terms.len()).filter(|&place| needed[place] < tried[place]);
        let tolerance = due().map(|place| needed[place]).reduce(f64::min)?;
        Some((tolerance, due().filter(|&place| needed[place] == tolerance).collect()))
    }

    /// For all those rounds, if there is a limit, after a first solve of every pair that took `time`.
    pub fn time_for_rounds(&self, time: Duration) -> Option<Duration> {
        self.settings.relative_tolerance?.time_allowed(time)
    }
}

/// `terms` has one entry for each of the layout's pairs, and took `time`.
pub(crate) fn tighten(
    layout: &Layout,
    cloud_set: &CloudSet,
    terms: &mut [Entry],
    time: Duration,
    monitor: &Arc<Monitor>,
) {
    let _limit = monitor.limit_for_now(layout.time_for_rounds(time));
    let mut tried = vec![layout.settings.tolerance.unwrap_or(0.0); terms.len()];
    while monitor.poll().is_none()
        && let Some((tolerance, places)) = layout.next_round(terms, &tried)
    {
        let pairs: Vec<CloudNumbers> = places.iter().map(|&place| layout.pairs[place]).collect();
        let settings = Settings { tolerance: Some(tolerance), ..layout.settings.clone() };
        // The earlier results stand, whatever keeps an operator from doing better.
        let found = entries::solve(cloud_set, &pairs, layout.quantity, &settings, monitor)
            .unwrap_or_default();
        for (&place, entry) in
            places.iter().zip(found).filter(|(_, it)| it.stop_reason.is_success())
        {
            terms[place] = entry;
        }
        places.into_iter().for_each(|place| tried[place] = tolerance);
    }
}
