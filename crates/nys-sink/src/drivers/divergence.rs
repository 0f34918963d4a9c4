//! The three problems of a divergence: the clouds against each other, and each against itself.

use super::single;
use super::solved::Solved;
use crate::cloud::Cloud;
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::geometry;
use crate::operators::task::CustomBuilder;
use crate::policy::memory;
use crate::problem::settings::Settings;
use crate::problem::side::BySide;
use crate::warm_start::WarmStart;

pub(crate) struct Terms {
    pub cross: Solved,
    pub own: BySide<Solved>,
}

pub(crate) fn solve(
    settings: Settings,
    clouds: BySide<&Cloud>,
    monitor: &Monitor,
    custom: Option<CustomBuilder<'_>>,
) -> Result<Terms, Error> {
    let solve_memory = (settings.solve_memory / memory::DIVERGENCE_PARTS).max(1);
    let posed = geometry::pose(Settings { solve_memory, ..settings }, clouds)?;
    // The divergence's error is the first solve's plus half of each other's.
    let tolerance = 0.5 * posed.problem.tolerance;
    let warm_start = match posed.settings.warm_start {
        WarmStart::Cold => WarmStart::Cold,
        // The user's potentials belong to the two clouds together.
        WarmStart::Auto | WarmStart::Potentials(_) => WarmStart::Auto,
    };
    let own_settings = Settings {
        eta: Some(posed.problem.eta),
        tolerance: Some(posed.problem.tolerance),
        warm_start,
        ..posed.settings.clone()
    };
    let cross = single::solve(posed, tolerance, monitor, custom)?;
    let own = BySide::try_from_fn(|side| {
        let posed = geometry::pose(own_settings.clone(), BySide::from_fn(|_| clouds[side]))?;
        single::solve(posed, tolerance, monitor, custom)
    })?;
    Ok(Terms { cross, own })
}
