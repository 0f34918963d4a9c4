//! How much work goes into the plan, the map and the gradients.
//!
//! An *error* here is the relative error that each single marginal of the plan may have.

use super::budget::ErrorBudget;
use super::cost_model::TINY_ENTRIES;
use crate::options::Precision;

/// The error that outputs get by default. The manual states it, so it stays.
pub(crate) const PLAN_ERROR: f64 = 1e-3;

/// A plan is refused if rounding may change a typical entry by more than this, which is what the manual states of its rows.
pub(crate) const MOST_ROUNDING: f64 = 0.01;

/// The error that true entries may declare, for a plan with that error. The largest real one was a fortieth of
/// the declared, on clusters with far outliers.
pub(crate) const COARSEST_ENTRIES: f64 = 40.0 * PLAN_ERROR;

/// The marginals hardly see a drift in a group that exchanges little mass with the rest, but the
/// images of the points in between do. So where it takes only milliseconds, a plan goes on to this
/// error, which resolves groups that exchange 1e-10 of their mass,
pub(crate) const POLISHED_ERROR: f64 = 1e-12;
/// for at most this many visits of an entry,
const POLISHING_VISITS: f64 = 3e7;
/// and at most this many iterations.
const POLISHING_ITERATIONS: usize = 300;

/// A point is unresolved if the operator's residual leaves this share of its mass uncertain, or less in
/// a tighter plan,
const UNCERTAIN_SHARE: f64 = 2.0 * PLAN_ERROR;
/// and if that is this many times the typical share. Otherwise the rank itself is too low.
const TIMES_TYPICAL: f64 = 30.0;
/// Patching some points can make others uncertain. That is followed up this often.
pub(crate) const MAX_PATCHES: usize = 4;

/// The rows, and the columns, that a sampled estimate of the operator's error looks at.
pub(crate) const ESTIMATE_SAMPLE: usize = 256;

/// A dense copy is made this many rows or columns at a time, which is enough for a matrix product.
pub(crate) const DENSE_BLOCK: usize = 32;
/// The rows that forecast the size of a sparse copy.
pub(crate) const SPARSE_SAMPLE: usize = 64;
/// A forecast this many times the budget is trusted. Up to there the copy is tried.
pub(crate) const FORECAST_SLACK: f64 = 2.0;
/// The share of a row that may go unseen when it is read entry by entry. It is below the rounding
/// error of `f32`, and a hundredth of what a sparse copy may leave out.
const MOST_UNSEEN: f64 = 1e-7;
const UNSEEN_OF_OMITTED: f64 = 0.01;

/// This share of what it leaves out need not be listed, only summed. At 1, rounding could tip the sum over.
pub(crate) const LUMPED_OF_OMITTED: f64 = 0.9;
/// A new point is read on its own if eta times its aligned cost to the centre exceeds this, since it
/// would otherwise put a rounding error of 1e-8 on the points that share its tile,
pub(crate) const FAR_EXPONENT: f64 = 1e8;
/// and if that cost is this many times the farthest of the other side.
pub(crate) const FAR_COSTS: f64 = 4.0;

/// An operator built for this many typical costs times the error has products well within the error.
const TOLERANCE_PER_ERROR: f64 = 2.0;
/// For a tightened plan, its entries may be off by this many times the error. Their errors vary
/// quickly along a row, and mostly cancel in the map.
const ENTRY_ERRORS: f64 = 10.0;
/// The tolerance stays this far above rounding error.
const ROUNDING_MARGIN: f64 = 10.0;

/// A divergence's gradients, as a share of their natural scale, are off by up to about five times
/// the error. So this much error for each unit of their size keeps them within 1%.
const ERROR_PER_SIZE: f64 = 2e-3;
/// Each round of tightening divides the error by at least this.
const TIGHTENING: f64 = 10.0;
/// Gradients that a round changes by less than this share are within a third of it afterwards, even
/// if they improved far less than the error did.
const SETTLED_CHANGE: f64 = 0.03;
/// The share of their size that the gradients in the weights may be off by through nearly isolated points.
const ISOLATED_SHARE: f64 = 0.01;
/// The least error that the iteration reaches reliably in `f64`.
pub(crate) const LEAST_ERROR: f64 = 1e-11;

/// The iterations that polishing a plan of this many entries may take, if it is quick enough.
pub(crate) fn polishing_iterations(entries: f64) -> Option<usize> {
    (entries <= TINY_ENTRIES)
        .then(|| POLISHING_ITERATIONS.min((POLISHING_VISITS / entries) as usize))
}

/// The share of its mass that may be uncertain before a point counts as unresolved, in a plan of this `error`.
pub(crate) fn most_uncertainty(typical: f64, error: f64) -> f64 {
    (TIMES_TYPICAL * typical).max(UNCERTAIN_SHARE.min(ENTRY_ERRORS * error))
}

/// The share of a row that may go unseen in finding the entries that hold the share `mass` of it.
pub(crate) fn unseen_share(mass: f64) -> f64 {
    (UNSEEN_OF_OMITTED * (1.0 - mass)).min(MOST_UNSEEN)
}

/// Up to this dimension, a search in a tree rules out more of a row than a pass gains.
pub(crate) const TREE_DIMENSIONS: usize = 4;
/// The share of a row that a gradient may miss. It is below the error that plans are polished to.
pub(crate) const UNSEEN_BY_GRADIENTS: f64 = 0.1 * POLISHED_ERROR;

/// Whether rows with this many entries in all are worth a pass, if each needs its `count` largest.
pub(crate) fn scans_rows(entries: f64, count: usize) -> bool {
    /// A pass compares this many peaks after each group of entries, which then takes as long as the group.
    const MOST_PEAKS: usize = 256;
    entries > TINY_ENTRIES && count <= MOST_PEAKS
}

/// The tolerance to build an operator for, if its plan is to reach `error`.
pub(crate) fn tolerance_for(budget: &ErrorBudget, eta: f64, error: f64, is_tightened: bool) -> f64 {
    let for_products = TOLERANCE_PER_ERROR * error * budget.scale.typical_cost;
    let for_entries = if is_tightened { ENTRY_ERRORS * error / eta } else { f64::INFINITY };
    let least = ROUNDING_MARGIN * budget.least_tolerance(Precision::F64, eta);
    (budget.mass * for_products.min(for_entries)).max(least)
}

/// The tolerance for extending a plan to new points, with this many entries between them and the other
/// side. Where that takes only milliseconds, it is as exact as it can be.
pub(crate) fn extension_tolerance(
    budget: &ErrorBudget,
    tolerance: f64,
    eta: f64,
    entries: f64,
) -> f64 {
    let least = ROUNDING_MARGIN * budget.least_tolerance(Precision::F64, eta);
    if entries <= TINY_ENTRIES { tolerance.min(least) } else { tolerance }
}

/// Whether an operator with these relative errors will do for a plan tightened to `error`.
pub(crate) fn is_sharp_enough(of_entries: f64, of_products: f64, error: f64) -> bool {
    of_entries <= ENTRY_ERRORS * error && of_products <= error
}

/// What to do about the gradients of a divergence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Tightening {
    Done,
    /// Settle the three plans to this error, and look again.
    Tighten(f64),
    /// They still change, but the plans are as good as `f64` allows.
    GiveUp,
    /// Those in the coordinates stand still, but some point is too isolated for those in the weights.
    GiveUpWeights,
    /// They stand still, but on a fixed operator whose uncertainty could swamp them.
    Uncertain,
}

/// A number for the gradients in the coordinates, and one for those in the weights.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ByKind {
    pub coordinates: f64,
    pub weights: f64,
}

/// What is known of a divergence's gradients, from plans with this `error`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GradientEvidence {
    pub error: f64,
    /// The largest share of any point that the plans' operators leave uncertain.
    pub uncertainty: f64,
    pub has_fixed_operator: bool,
    /// Their size, as a share of their natural scale.
    pub size: ByKind,
    /// The error at which nearly isolated points would put as much into them as they are.
    pub isolation_error: f64,
    /// The share by which the last round moved them, if there was one.
    pub change: Option<ByKind>,
}

impl GradientEvidence {
    /// Whether the operators' uncertainty is too small to show in the gradients.
    pub(crate) fn is_resolved(&self) -> bool {
        self.uncertainty
            <= ENTRY_ERRORS * ERROR_PER_SIZE * self.size.coordinates.min(self.size.weights)
    }
}

/// The gradients are differences of nearly equal terms where the clouds are near, so the smaller
/// they are, the better the plans must be. A nearly isolated point stands still long before it is
/// right, so it sets a limit of its own. So does an uncertain point, which no round moves until the
/// operator is replaced.
pub(crate) fn tightening(seen: GradientEvidence) -> Tightening {
    let GradientEvidence { error, size, change, .. } = seen;
    let for_isolated = ISOLATED_SHARE * seen.isolation_error;
    // No round could correct the gradients in the weights then, unless they are zero anyway.
    let are_weights_lost =
        for_isolated < LEAST_ERROR && ERROR_PER_SIZE * size.weights >= LEAST_ERROR;
    let (size, change) = if are_weights_lost {
        (size.coordinates, change.map(|it| it.coordinates))
    } else {
        (size.coordinates.min(size.weights), change.map(|it| it.coordinates.max(it.weights)))
    };
    let wanted = ERROR_PER_SIZE * size;
    let is_settled = change.map_or(error <= wanted, |change| change <= SETTLED_CHANGE);
    let is_resolved = seen.uncertainty <= ENTRY_ERRORS * wanted;
    let needs_better_operator = !is_resolved && !seen.has_fixed_operator;
    let is_still = is_settled && error <= TIGHTENING * wanted && !needs_better_operator;
    let tighten = |goal: f64| Tightening::Tighten(goal.min(error / TIGHTENING).max(LEAST_ERROR));
    if is_still && error <= for_isolated {
        if is_resolved { Tightening::Done } else { Tightening::Uncertain }
    } else if is_still && for_isolated >= LEAST_ERROR {
        tighten(for_isolated)
    } else if !is_still && error > LEAST_ERROR {
        tighten(wanted)
    } else if are_weights_lost && is_still && is_resolved {
        Tightening::GiveUpWeights
    } else if wanted < LEAST_ERROR && !are_weights_lost {
        // They are zero, to within what can be computed.
        Tightening::Done
    } else {
        Tightening::GiveUp
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const fn both(number: f64) -> ByKind {
        ByKind { coordinates: number, weights: number }
    }

    const STILL: GradientEvidence = GradientEvidence {
        error: 1e-7,
        uncertainty: 0.0,
        has_fixed_operator: false,
        size: both(1e-3),
        change: Some(both(0.0)),
        isolation_error: 1.0,
    };

    fn tightening(error: f64, size: f64, change: Option<f64>) -> Tightening {
        let size = both(size);
        let change = change.map(both);
        super::tightening(GradientEvidence {
            error,
            size,
            change,
            isolation_error: f64::INFINITY,
            ..STILL
        })
    }

    #[test]
    fn an_isolated_point_is_followed_up_if_it_can_be_and_otherwise_owned_up_to() {
        let with =
            |isolation_error| super::tightening(GradientEvidence { isolation_error, ..STILL });
        assert_eq!(with(1.0), Tightening::Done);
        assert!(matches!(with(1e-7), Tightening::Tighten(error) if error < 2e-9));
        assert_eq!(with(1e-20), Tightening::GiveUpWeights);
    }

    #[test]
    fn gradients_that_stand_still_are_not_done_while_a_point_is_uncertain() {
        let with = |error, uncertainty| {
            super::tightening(GradientEvidence { error, uncertainty, ..STILL })
        };
        assert_eq!(with(1e-7, 1e-5), Tightening::Done);
        assert!(matches!(with(1e-7, 1e-4), Tightening::Tighten(_)));
        assert_eq!(with(LEAST_ERROR, 1e-4), Tightening::GiveUp);
        let fixed = GradientEvidence { uncertainty: 1e-4, has_fixed_operator: true, ..STILL };
        assert_eq!(super::tightening(fixed), Tightening::Uncertain);
    }

    #[test]
    fn large_gradients_need_no_second_look() {
        assert_eq!(tightening(PLAN_ERROR, 1.0, None), Tightening::Done);
    }

    #[test]
    fn small_gradients_are_tightened_until_they_stand_still() {
        assert_eq!(tightening(PLAN_ERROR, 1e-3, None), Tightening::Tighten(2e-6));
        assert!(
            matches!(tightening(2e-6, 1e-3, Some(0.5)), Tightening::Tighten(error) if error < 3e-7)
        );
        assert_eq!(tightening(2e-7, 1e-3, Some(0.01)), Tightening::Done);
    }

    #[test]
    fn tightening_ends_at_the_limit_of_the_arithmetic() {
        assert_eq!(tightening(PLAN_ERROR, 0.0, None), Tightening::Tighten(LEAST_ERROR));
        assert_eq!(tightening(LEAST_ERROR, 1e-12, Some(1.0)), Tightening::Done);
        assert_eq!(tightening(LEAST_ERROR, 1e-3, Some(1.0)), Tightening::GiveUp);
    }
}
