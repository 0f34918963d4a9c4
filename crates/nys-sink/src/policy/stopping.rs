//! The stopping rule: whether a stage ends at an iterate, and why.
//!
//! It decides only when to stop. Whether the result is certified is read from the bounds.

use super::budget::ErrorBudget;
use super::schedule::Role;
use crate::stop_reason::StopReason;

/// The marginal error at which a rough stage ends. Raising eta disturbs the marginals far more.
const ROUGH_ERROR: f64 = 5e-3;
/// The same at the problem's own eta, where errors cost more to remove on the next, finer level.
const ROUGH_ERROR_AT_FINAL_ETA: f64 = 0.1 * ROUGH_ERROR;
/// The same on a subsample, at any eta. The chance of its draw disturbs them far more, but the passes are slow to move
/// mass that it left in the wrong cluster. At 0.03, one in nine resamplings of the cytometry took 6 to 13 passes.
const SUBSAMPLE_ERROR: f64 = 0.01;
/// A sparse model corrects this much on its way to the next eta.
const MODELLED_ERROR: f64 = 0.5;
/// But not a light point whose mass is off by more than this, in logarithms. Those that were left so to the last
/// stage had it run for minutes. The cells stay below 20.
const MODELLED_POINTWISE_ERROR: f64 = 30.0;
/// A marginal error leaves a gap of about this many times as many typical costs.
const GAP_PER_ERROR: f64 = 4.0;
/// The relative error allowed to the entries of a rough stage's operator.
const ROUGH_ENTRIES: f64 = 0.1;

/// The share of the tolerance that the finest summary plans with. The rest covers the final stage's error.
const FINEST_SUMMARY_SHARE: f64 = 0.95;
/// A summary's bound exceeds the full value by the cost that it lacks, times this
const SUMMARY_EXCESS: f64 = 1.1;
/// plus this for each unit of eta times that cost.
const SUMMARY_EXCESS_SLOPE: f64 = 2.0;
/// Where no room is left, a gap below this share of the tolerance is not worth reaching.
const LEAST_GAP: f64 = 0.1;
/// Nor is a gap below this share of the lost cost, which the full clouds will undo.
const LEAST_GAP_OF_LOST: f64 = 0.05;

/// The marginal error above which the final stage goes on by default, even if certified.
const LOOSEST_MARGINALS: f64 = 0.05;
/// An unbalanced problem's default is tighter, but not below what `f32` reaches.
const TIGHTEST_MARGINALS: f64 = 1e-6;
/// An operator that takes more than this share of the tolerance leaves the iteration too little.
const MOST_FOR_OPERATOR: f64 = 0.9;
/// With the iteration's gap below this share of the operator's, the scalings have settled, and so
/// the operator's gap will not fall any more.
const SETTLED_SHARE: f64 = 0.3;
/// With no better operator, the iteration still goes down to this share of the tolerance,
const UNCERTIFIED_GAP: f64 = 0.25;
/// or to this share if the bounds may yet close.
const LAST_HOPE_GAP: f64 = 0.001;

/// What is known of an iterate. Gaps are in units of cost.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Observation {
    pub marginal_error: f64,
    pub pointwise_error: f64,
    pub mass: f64,
    /// The part of the upper bound's gap that more iterations would close.
    pub iteration_gap: f64,
    /// The parts of each bound's gap that only a better operator would close.
    pub operator_gap_above: f64,
    pub operator_gap_below: f64,
    /// Whether the best bounds so far meet the tolerance.
    pub is_certified: bool,
}

impl Observation {
    fn has_marginals_within(&self, error: f64) -> bool {
        self.marginal_error <= error * self.mass
    }
}

/// What happens if the operator's own error keeps the bounds apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fallback {
    BetterOperator,
    /// None, and the user accepts that by fixing the rank.
    FixedRank,
    Nothing,
}

/// The rule for one stage on one operator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StoppingRule {
    pub role: Role,
    pub budget: ErrorBudget,
    pub tolerance: f64,
    pub marginal_tolerance: f64,
    pub eta: f64,
    pub is_final_eta: bool,
    /// What the stage's summary lacks; zero on the full clouds.
    pub lost_cost: f64,
    pub is_subsample: bool,
    /// Whether a sparse model finds the steps, and so can raise eta too.
    pub has_model: bool,
    pub fallback: Fallback,
}

impl StoppingRule {
    /// Why to stop at this iterate, if at all.
    pub(crate) fn verdict(&self, seen: &Observation) -> Option<StopReason> {
        match self.role {
            Role::Rough => self.ends_rough_stage(seen).then_some(StopReason::Converged),
            Role::FinestSummary => (seen.iteration_gap <= self.finest_summary_gap(seen))
                .then_some(StopReason::Converged),
            Role::Final => self.final_verdict(seen),
            // The loop has this goal itself, since its steps depend on how near that is.
            Role::Settling { .. } => None,
        }
    }

    /// The iteration's gap at which the stage would end, if that gap is all that keeps it going.
    pub(crate) fn gap_that_would_end(&self, seen: &Observation) -> Option<f64> {
        let goal = match self.role {
            Role::Rough => self.has_rough_marginals(seen).then(|| self.rough_gap())?,
            Role::FinestSummary => {
                seen.has_marginals_within(ROUGH_ERROR).then(|| self.finest_summary_gap(seen))?
            }
            Role::Final
                if seen.is_certified || !seen.has_marginals_within(self.marginal_tolerance) =>
            {
                return None;
            }
            Role::Final => self.tolerance - seen.operator_gap_above - self.budget.shrinking,
            Role::Settling { .. } => return None,
        };
        (0.0 < goal && goal < seen.iteration_gap).then_some(goal)
    }

    /// About the relative marginal error at which the final stage would end, if its gap falls in proportion.
    /// It is zero for other stages.
    pub(crate) fn error_that_would_end(&self, seen: &Observation) -> f64 {
        if self.role != Role::Final {
            return 0.0;
        }
        let room = self.tolerance - seen.operator_gap_above - self.budget.shrinking;
        let for_gap = seen.marginal_error / seen.mass * room / seen.iteration_gap;
        for_gap.max(0.0).min(self.marginal_tolerance)
    }

    fn ends_rough_stage(&self, seen: &Observation) -> bool {
        if self.has_model {
            return seen.has_marginals_within(MODELLED_ERROR)
                && seen.pointwise_error <= MODELLED_POINTWISE_ERROR;
        }
        self.has_rough_marginals(seen) && seen.iteration_gap <= self.rough_gap()
    }

    fn has_rough_marginals(&self, seen: &Observation) -> bool {
        let usual = if self.is_final_eta { ROUGH_ERROR_AT_FINAL_ETA } else { ROUGH_ERROR };
        seen.has_marginals_within(self.rough_error(usual))
    }

    fn rough_error(&self, usual: f64) -> f64 {
        if self.is_subsample { SUBSAMPLE_ERROR } else { usual }
    }

    /// The gap sees light points far out, which the marginal error does not.
    fn rough_gap(&self) -> f64 {
        let error = self.rough_error(ROUGH_ERROR);
        let gap = GAP_PER_ERROR * error * self.budget.mass * self.budget.scale.typical_cost;
        self.tolerance.max(gap)
    }

    fn finest_summary_gap(&self, seen: &Observation) -> f64 {
        let lost = self.lost_cost;
        let excess = (SUMMARY_EXCESS + SUMMARY_EXCESS_SLOPE * self.eta * lost) * lost;
        let room = FINEST_SUMMARY_SHARE * self.tolerance
            - seen.operator_gap_above
            - excess
            - self.budget.shrinking;
        room.max(LEAST_GAP * self.tolerance).max(LEAST_GAP_OF_LOST * lost)
    }

    fn final_verdict(&self, seen: &Observation) -> Option<StopReason> {
        let has_good_marginals = seen.has_marginals_within(self.marginal_tolerance);
        if seen.is_certified {
            return has_good_marginals.then_some(StopReason::Certified);
        }
        let operator_gap = seen.operator_gap_above.max(seen.operator_gap_below)
            + self.budget.rounding_width()
            + self.budget.shrinking;
        if operator_gap <= MOST_FOR_OPERATOR * self.tolerance {
            return None;
        }
        let has_settled = seen.iteration_gap <= SETTLED_SHARE * operator_gap
            && seen.has_marginals_within(LOOSEST_MARGINALS);
        let last_gap = if operator_gap >= self.tolerance { UNCERTIFIED_GAP } else { LAST_HOPE_GAP };
        let is_done = has_good_marginals && seen.iteration_gap <= last_gap * self.tolerance;
        match self.fallback {
            Fallback::BetterOperator => has_settled.then_some(StopReason::OperatorError),
            Fallback::FixedRank => is_done.then_some(StopReason::Converged),
            Fallback::Nothing => is_done.then_some(StopReason::OperatorError),
        }
    }
}

/// The tolerance that a rough stage's operator is built for.
pub(crate) fn rough_tolerance(budget: &ErrorBudget, tolerance: f64, eta: f64) -> f64 {
    let of_products = ROUGH_ERROR * budget.sensitivity(eta);
    let of_entries = ROUGH_ENTRIES * budget.mass / eta;
    tolerance.max(of_products.max(of_entries))
}

/// Bounds can close while the plan is still poor: through a summary, or because an unbalanced gap
/// is of second order. Unless the user set a limit, the iteration goes on to this modest one.
pub(crate) fn default_marginal_tolerance(
    budget: &ErrorBudget,
    tolerance: f64,
    is_balanced: bool,
) -> f64 {
    if is_balanced {
        return LOOSEST_MARGINALS;
    }
    let first_order = tolerance / (budget.mass * budget.scale.typical_cost);
    first_order.clamp(TIGHTEST_MARGINALS, LOOSEST_MARGINALS)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::budget::tests::UNIT;

    const FINAL: StoppingRule = StoppingRule {
        role: Role::Final,
        budget: UNIT,
        tolerance: 1e-3,
        marginal_tolerance: 1e-2,
        eta: 20.0,
        is_final_eta: true,
        lost_cost: 0.0,
        is_subsample: false,
        has_model: false,
        fallback: Fallback::Nothing,
    };
    const CONVERGED: Observation = Observation {
        marginal_error: 1e-9,
        pointwise_error: 1e-9,
        mass: 1.0,
        iteration_gap: 1e-9,
        operator_gap_above: 1e-6,
        operator_gap_below: 1e-6,
        is_certified: false,
    };

    #[test]
    fn a_certified_value_waits_for_the_marginals() {
        let certified = Observation { is_certified: true, ..CONVERGED };
        assert_eq!(FINAL.verdict(&certified), Some(StopReason::Certified));
        assert_eq!(FINAL.verdict(&Observation { marginal_error: 0.02, ..certified }), None);
    }

    #[test]
    fn an_operator_that_leaves_room_is_never_blamed() {
        for fallback in [Fallback::BetterOperator, Fallback::FixedRank, Fallback::Nothing] {
            assert_eq!(StoppingRule { fallback, ..FINAL }.verdict(&CONVERGED), None);
        }
    }

    #[test]
    fn a_poor_operator_is_left_early_only_if_there_is_a_better_one() {
        let poor = Observation { operator_gap_below: 0.1, ..CONVERGED };
        let halfway = Observation { iteration_gap: 0.01, ..poor };
        let rule = |fallback| StoppingRule { fallback, ..FINAL };
        assert_eq!(
            rule(Fallback::BetterOperator).verdict(&halfway),
            Some(StopReason::OperatorError)
        );
        assert_eq!(rule(Fallback::Nothing).verdict(&halfway), None);
        assert_eq!(rule(Fallback::Nothing).verdict(&poor), Some(StopReason::OperatorError));
        assert_eq!(rule(Fallback::FixedRank).verdict(&poor), Some(StopReason::Converged));
    }

    #[test]
    fn a_modelled_stage_does_not_leave_a_light_point_far_off() {
        let rule = StoppingRule { role: Role::Rough, has_model: true, ..FINAL };
        let rough = Observation { marginal_error: 0.4, pointwise_error: 5.0, ..CONVERGED };
        assert_eq!(rule.verdict(&rough), Some(StopReason::Converged));
        assert_eq!(rule.verdict(&Observation { pointwise_error: 300.0, ..rough }), None);
    }

    #[test]
    fn a_rough_stage_waits_for_both_the_marginals_and_the_gap() {
        let rule = StoppingRule { role: Role::Rough, is_final_eta: false, ..FINAL };
        let rough = Observation { marginal_error: 4e-3, iteration_gap: 0.01, ..CONVERGED };
        assert_eq!(rule.verdict(&rough), Some(StopReason::Converged));
        assert_eq!(rule.verdict(&Observation { iteration_gap: 0.1, ..rough }), None);
        assert_eq!(StoppingRule { is_final_eta: true, ..rule }.verdict(&rough), None);
    }

    #[test]
    fn a_subsample_ends_sooner_than_other_rough_stages() {
        let rule = StoppingRule { role: Role::Rough, is_subsample: true, ..FINAL };
        let rough = Observation { marginal_error: 0.008, iteration_gap: 0.03, ..CONVERGED };
        assert_eq!(rule.verdict(&rough), Some(StopReason::Converged));
        assert_eq!(rule.verdict(&Observation { iteration_gap: 1.0, ..rough }), None);
        assert_eq!(StoppingRule { is_subsample: false, ..rule }.verdict(&rough), None);
    }

    #[test]
    fn the_finest_summary_leaves_room_for_what_its_summary_lacks_but_always_ends() {
        let ends = |lost_cost, iteration_gap| {
            let rule = StoppingRule { role: Role::FinestSummary, lost_cost, ..FINAL };
            rule.verdict(&Observation { iteration_gap, ..CONVERGED }).is_some()
        };
        assert!(ends(1e-4, 8e-4));
        assert!(!ends(5e-4, 8e-4));
        assert!(ends(5e-3, 2e-4));
    }
}
