//! The three problems of a divergence: each cloud against itself, and against the other.

use std::sync::Arc;

use super::single::{self, Head};
use super::solved::Solved;
use crate::certify::estimate::Estimate;
use crate::engine::monitor::Monitor;
use crate::engine::sampling::Hint;
use crate::error::Error;
use crate::geometry::{self, Input};
use crate::operators::task::CustomBuilder;
use crate::outputs::dual::Dual;
use crate::policy::memory;
use crate::problem::definition::Problem;
use crate::problem::settings::{Needs, Settings};
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;
use crate::warm_start::WarmStart;

/// For equal clouds, all three are one.
#[derive(Clone)]
pub(crate) struct Terms {
    pub cross: Arc<Solved>,
    pub own: BySide<Arc<Solved>>,
}

/// The divergence's error is the first solve's plus half of each other's, so each gets this share.
pub(crate) const TERM_SHARE: f64 = 0.5;

/// `known` holds the problem of a cloud against itself, where that has been [solved](solve_own) before.
pub(crate) fn solve(
    settings: Settings,
    supports: BySide<&Support>,
    monitor: &Monitor,
    custom: Option<CustomBuilder<'_>>,
    known: BySide<Option<&Arc<Solved>>>,
) -> Result<Terms, Error> {
    let posed = geometry::pose(for_one_term(&settings), Input::Clouds(supports))?;
    let tolerance = TERM_SHARE * posed.problem.tolerance;
    if posed.problem.is_symmetric && supports.source.cloud.is_same_as(&supports.target.cloud) {
        let cross = Arc::new(single::solve(posed, tolerance, monitor, custom, Head::default())?);
        return Ok(Terms { own: BySide::from_fn(|_| Arc::clone(&cross)), cross });
    }
    single::check_within_reach(&posed, tolerance)?;

    let settings = Settings {
        eta: Some(posed.problem.eta),
        tolerance: Some(posed.problem.tolerance),
        ..settings
    };
    let own = BySide::try_from_fn(|side| match known[side] {
        Some(solved) => Ok(Arc::clone(solved)),
        None => solve_own(&settings, supports[side], monitor, custom),
    })?;
    let duals = BySide::try_from_fn(|side| own[side].first_dual());
    let hint = duals.ok().map(|duals| hint(&posed.problem, &duals));
    let cross =
        Arc::new(single::solve(posed, tolerance, monitor, custom, Head { hint, iterations: 0 })?);
    Ok(Terms { cross, own })
}

/// A cloud against itself. `settings` are the divergence's, with its eta and tolerance.
pub(crate) fn solve_own(
    settings: &Settings,
    support: &Support,
    monitor: &Monitor,
    custom: Option<CustomBuilder<'_>>,
) -> Result<Arc<Solved>, Error> {
    let warm_start = match settings.warm_start {
        WarmStart::Cold => WarmStart::Cold,
        // The user's potentials belong to the two clouds together.
        WarmStart::Auto | WarmStart::Potentials(_) => WarmStart::Auto,
    };
    let needs = Needs { transport_cost: false, ..settings.needs };
    let settings = Settings { warm_start, needs, ..for_one_term(settings) };
    let posed = geometry::pose(settings, Input::Clouds(BySide::from_fn(|_| support)))?;
    let tolerance = TERM_SHARE * posed.problem.tolerance;
    single::solve(posed, tolerance, monitor, custom, Head::default()).map(Arc::new)
}

fn for_one_term(settings: &Settings) -> Settings {
    let solve_memory = (settings.solve_memory / memory::DIVERGENCE_PARTS).max(1);
    Settings { solve_memory, ..settings.clone() }
}

/// The divergence from its three regularised costs, for clouds whose total weights differ by `mass_gap`.
pub(crate) fn combine(cross: Estimate, own: BySide<Estimate>, mass_gap: f64, eta: f64) -> Estimate {
    let extra = 0.5 * mass_gap.powi(2) / eta;
    let debiased = |xy: f64, x: f64, y: f64| (xy - 0.5 * (x + y) + extra).max(0.0);
    let BySide { source: x, target: y } = own;
    Estimate {
        value: debiased(cross.value, x.value, y.value),
        lower: debiased(cross.lower, x.upper, y.upper),
        upper: debiased(cross.upper, x.lower, y.lower),
    }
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
        let own = BySide::from_fn(|side| self.own[side].outcome.regularized);
        combine(
            self.cross.outcome.regularized,
            own,
            self.mass_gap(Side::Source),
            self.cross.posed.problem.eta,
        )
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
