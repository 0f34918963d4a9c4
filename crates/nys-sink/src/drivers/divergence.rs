//! The three terms of a divergence: each cloud against itself, and against the other.
//!
//! A single call, a batch and a matrix all solve their terms with [`solve_term`], and put them together
//! with [`combine`]. They differ only in how many pairs share the term of a cloud against itself.

use std::sync::Arc;

use super::earlier::Earlier;
use super::entry::Entry;
use super::single;
use super::solved::Solved;
use crate::engine::monitor::Monitor;
use crate::engine::state::State;
use crate::error::Error;
use crate::geometry::posed::Posed;
use crate::geometry::{self, Input};
use crate::interval::Interval;
use crate::operators::task::CustomBuilder;
use crate::options::Method;
use crate::outputs::dual::Dual;
use crate::policy::memory;
use crate::problem::settings::{Needs, Settings};
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

/// For equal clouds, all three are one.
#[derive(Clone)]
pub(crate) struct DivergenceTerms {
    pub cross: Arc<Solved>,
    pub own: BySide<Arc<Solved>>,
}

/// The divergence's error is the first solve's plus half of each other's, so each gets this share.
const TERM_SHARE: f64 = 0.5;

pub(crate) fn solve(
    settings: Settings,
    supports: BySide<&Support>,
    monitor: &Monitor,
    custom: Option<CustomBuilder<'_>>,
    earlier: &Earlier,
) -> Result<DivergenceTerms, Error> {
    let posed = geometry::pose(for_one_term(&settings), Input::Clouds(supports))?;
    let mut states = earlier.states(&posed)?;
    let problem = &posed.problem;
    if problem.is_symmetric && supports.source.cloud.is_same_as(&supports.target.cloud) {
        let cross = Arc::new(solve_term(posed, monitor, custom, states, earlier.iterations)?);
        return Ok(DivergenceTerms { own: BySide::from_fn(|_| Arc::clone(&cross)), cross });
    }
    single::check_within_reach(&posed, TERM_SHARE * problem.tolerance)?;

    let settings =
        Settings { eta: Some(problem.eta), tolerance: Some(problem.tolerance), ..settings };
    let own = BySide::try_from_fn(|side| {
        solve_own(&settings, supports[side], monitor, custom, earlier.own[side].as_deref())
    })?;
    let duals = BySide::try_from_fn(|side| {
        own[side]
            .outcome
            .checkpoint
            .as_ref()
            .map(|it| Dual::new(&own[side].posed, &it.finished))
            .ok_or(())
    });
    states.extend(duals.map(|duals| guess_from_own_terms(&posed, &duals)));
    Ok(DivergenceTerms {
        cross: Arc::new(solve_term(posed, monitor, custom, states, earlier.iterations)?),
        own,
    })
}

/// One term, of a problem that has the divergence's tolerance.
pub(crate) fn solve_term(
    posed: Arc<Posed>,
    monitor: &Monitor,
    custom: Option<CustomBuilder<'_>>,
    states: Vec<State>,
    spent: usize,
) -> Result<Solved, Error> {
    let tolerance = TERM_SHARE * posed.problem.tolerance;
    single::solve(posed, tolerance, monitor, custom, states, spent)
}

/// A cloud against itself. `settings` are the divergence's, with its eta and tolerance. An `earlier` term
/// is taken as it is if it is this very one, and is otherwise a warm start.
pub(crate) fn solve_own(
    settings: &Settings,
    support: &Support,
    monitor: &Monitor,
    custom: Option<CustomBuilder<'_>>,
    earlier: Option<&Solved>,
) -> Result<Arc<Solved>, Error> {
    let needs = Needs { transport_cost: false, ..settings.needs };
    let settings = Settings { needs, ..for_one_term(settings) };
    if let Some(known) = earlier.filter(|known| is_same_term(known, &settings, support)) {
        return Ok(Arc::new(known.under(settings)));
    }
    let posed = geometry::pose(settings, Input::Clouds(BySide::from_fn(|_| support)))?;
    let states = Vec::from_iter(earlier.and_then(Solved::state));
    solve_term(posed, monitor, custom, states, 0).map(Arc::new)
}

/// Whether solving `support` against itself would give nothing better than `known`.
fn is_same_term(known: &Solved, settings: &Settings, support: &Support) -> bool {
    let Posed { settings: old, problem, .. } = &*known.posed;
    let is_same_problem = old.cost == settings.cost
        && Some(problem.eta) == settings.eta
        && old.marginals == settings.marginals
        && problem.supports.source.cloud.is_same_as(&support.cloud);
    // The user's operator cannot be compared, and an operator on a cluster needs that cluster.
    let is_same_operator = (old.operator.method, old.operator.precision, old.operator.rank)
        == (settings.operator.method, settings.operator.precision, settings.operator.rank)
        && settings.operator.method != Method::Custom
        && !known.outcome.used_cluster;
    let reason = known.outcome.stop_reason;
    let had_its_chance = reason.is_success()
        || (!reason.is_cut_short() && old.max_iterations >= settings.max_iterations);
    let is_accurate = settings.tolerance.is_some_and(|tolerance| {
        problem.tolerance <= tolerance
            || known.outcome.regularized.is_within(TERM_SHARE * tolerance)
    });
    is_same_problem
        && is_same_operator
        && had_its_chance
        && is_accurate
        && old.marginal_tolerance == settings.marginal_tolerance
}

fn for_one_term(settings: &Settings) -> Settings {
    let solve_memory = (settings.solve_memory / memory::DIVERGENCE_PARTS).max(1);
    Settings { solve_memory, ..settings.clone() }
}

/// The divergence from its three regularised costs, for clouds whose total weights differ by `mass_gap`.
pub(crate) fn combine(cross: Entry, own: BySide<Entry>, mass_gap: f64, eta: f64) -> Entry {
    let stop_reason = cross.stop_reason.worse(own.target.stop_reason).worse(own.source.stop_reason);
    let extra = 0.5 * mass_gap.powi(2) / eta;
    let debiased = |xy: f64, x: f64, y: f64| (xy - 0.5 * (x + y) + extra).max(0.0);
    let [xy, x, y] = [cross, own.source, own.target].map(|entry| entry.interval);
    let interval = Interval {
        value: debiased(xy.value, x.value, y.value),
        lower: debiased(xy.lower, x.upper, y.upper),
        upper: debiased(xy.upper, x.lower, y.lower),
    };
    Entry::bounded(interval, stop_reason)
}

/// Each cloud's potentials against itself, as a start between the two. For near clouds they are
/// nearly right, and free of the drift of `f` against `g` that the marginals hardly see.
pub(super) fn guess_from_own_terms(cross: &Arc<Posed>, own: &BySide<Dual>) -> State {
    // The two problems may have set different points aside.
    let of = |side: Side| {
        let support = &own[side].problem().supports.source;
        let by_row = support.expand(own[side].aligned_potentials(Side::Source), 1);
        cross.problem.supports[side].restrict(&by_row, 1).into_owned()
    };
    State::guess(cross, BySide::from_fn(of))
}

impl DivergenceTerms {
    pub(crate) fn combined(&self) -> Entry {
        let own = BySide::from_fn(|side| Entry::of(&self.own[side].outcome));
        let eta = self.cross.posed.problem.eta;
        let entry = combine(Entry::of(&self.cross.outcome), own, self.mass_gap(Side::Source), eta);
        // The errors of one solve cancel.
        let is_one_solve =
            Arc::ptr_eq(&self.cross, &self.own.source) && entry.stop_reason.is_success();
        if is_one_solve { Entry { interval: Interval::ZERO, ..entry } } else { entry }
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
