//! The three problems of a divergence: each cloud against itself, and against the other.

use std::sync::Arc;

use super::single::{self, Head};
use super::solved::Solved;
use crate::certify::estimate::Estimate;
use crate::cloud::Cloud;
use crate::engine::monitor::Monitor;
use crate::engine::sampling::Hint;
use crate::error::Error;
use crate::geometry::{self, Input};
use crate::operators::task::CustomBuilder;
use crate::outputs::dual::Dual;
use crate::policy::memory;
use crate::problem::definition::Problem;
use crate::problem::settings::Settings;
use crate::problem::side::{BySide, Side};
use crate::warm_start::WarmStart;

/// For equal clouds, all three are one.
#[derive(Clone)]
pub(crate) struct Terms {
    pub cross: Arc<Solved>,
    pub own: BySide<Arc<Solved>>,
}

pub(crate) fn solve(
    settings: Settings,
    clouds: BySide<&Cloud>,
    monitor: &Monitor,
    custom: Option<CustomBuilder<'_>>,
) -> Result<Terms, Error> {
    let solve_memory = (settings.solve_memory / memory::DIVERGENCE_PARTS).max(1);
    let posed = geometry::pose(Settings { solve_memory, ..settings }, Input::Clouds(clouds))?;
    // The divergence's error is the first solve's plus half of each other's.
    let tolerance = 0.5 * posed.problem.tolerance;
    if posed.problem.is_symmetric && clouds.source.is_same_as(clouds.target) {
        let cross = Arc::new(single::solve(posed, tolerance, monitor, custom, Head::default())?);
        return Ok(Terms { own: BySide::from_fn(|_| Arc::clone(&cross)), cross });
    }
    single::check_within_reach(&posed, tolerance)?;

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
    let own = BySide::try_from_fn(|side| {
        let posed =
            geometry::pose(own_settings.clone(), Input::Clouds(BySide::from_fn(|_| clouds[side])))?;
        single::solve(posed, tolerance, monitor, custom, Head::default()).map(Arc::new)
    })?;
    let duals = BySide::try_from_fn(|side| own[side].unsettled_dual());
    let hint = duals.ok().map(|duals| hint(&posed.problem, &duals));
    let cross =
        Arc::new(single::solve(posed, tolerance, monitor, custom, Head { hint, iterations: 0 })?);
    Ok(Terms { cross, own })
}

/// Each cloud's potentials against itself, as a start between the two. For near clouds they are
/// nearly right, and free of the drift of `f` against `g` that the marginals hardly see.
pub(super) fn hint(cross: &Problem, own: &BySide<Dual>) -> Hint {
    // The two problems may have set different points aside.
    let of = |side: Side| {
        let support = &own[side].problem().supports.source;
        let by_row = support.expand(own[side].aligned_potentials(Side::Source), 1);
        cross.supports[side].restrict(&by_row, 1).into_owned()
    };
    Hint { rows: of(cross.column_side().other()), columns: of(cross.column_side()) }
}

impl Terms {
    pub(crate) fn estimate(&self) -> Estimate {
        let extra = 0.5 * self.mass_gap(Side::Source).powi(2) / self.cross.posed.problem.eta;
        let combine = |xy: f64, x: f64, y: f64| (xy - 0.5 * (x + y) + extra).max(0.0);
        let xy = self.cross.outcome.regularized;
        let x = self.own.source.outcome.regularized;
        let y = self.own.target.outcome.regularized;
        Estimate {
            value: combine(xy.value, x.value, y.value),
            lower: combine(xy.lower, x.upper, y.upper),
            upper: combine(xy.upper, x.lower, y.lower),
        }
    }

    /// The total weight of `side` minus the other's.
    pub(super) fn mass_gap(&self, side: Side) -> f64 {
        let problem = &self.cross.posed.problem;
        if problem.marginals.is_balanced() {
            0.0
        } else {
            problem.weights(side).total() - problem.weights(side.other()).total()
        }
    }
}
