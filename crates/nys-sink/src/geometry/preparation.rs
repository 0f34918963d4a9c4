//! From what a cost has found out about two clouds to the numbers that define the problem.

use numeric_core::sum_terms;

use crate::certify::{allowances, initial};
use crate::error::{Error, positive};
use crate::policy::budget::{ErrorBudget, Scale};
use crate::policy::defaults::Spread;
use crate::policy::memory;
use crate::problem::definition::Problem;
use crate::problem::marginals::Marginals;
use crate::problem::settings::Settings;
use crate::problem::side::{BySide, Side};
use crate::problem::support::{Support, points_memory};

/// What a cost reports on preparing two supports.
///
/// A cost may solve an *aligned* problem in place of the user's: one with the same plan, whose value
/// differs by a known constant.
pub(super) struct Preparation {
    pub eta: f64,
    pub spread: Spread,
    /// The sizes of the aligned costs.
    pub scale: Scale,
    /// What to add to an aligned value to get the user's.
    pub offset: f64,
    /// How far rounding in the alignment may move a value, for each unit of mass.
    pub rounding: f64,
    /// How far the points and axes that were left out may move it.
    pub shrinking: f64,
    /// Whether leaving them out changes the plan.
    pub is_lossy: bool,
    /// At most the least aligned cost, and at most zero. It is zero in a balanced problem.
    pub least_cost: f64,
    /// Whether some of the user's own costs are below zero.
    pub has_negative_costs: bool,
    /// At least the aligned cost of the plan `p q^T`.
    pub independent_cost: f64,
    /// Whether the two supports have the same points and weights, in the same order.
    pub is_symmetric: bool,
}

impl Preparation {
    pub(super) fn into_problem(
        self,
        settings: &Settings,
        supports: BySide<Support>,
    ) -> Result<Problem, Error> {
        let eta = self.eta;
        let marginals = settings.marginals;
        Side::BOTH.into_iter().try_for_each(|side| marginals[side].check(eta))?;
        let masses = BySide::from_fn(|side| supports[side].weights.total());
        let ceiling = initial::ceiling(marginals, masses, self.independent_cost, eta);
        let floor = initial::floor(marginals, masses, self.least_cost);
        positive("the scale of the objective", ceiling - floor + 1.0 / eta)?;

        let entropies = BySide::from_fn(|side| supports[side].row_weights.normalized().entropy());
        let entropy = (entropies.source + entropies.target) / eta;
        let mass = masses.source.max(masses.target);
        let forfeit = forfeit(&supports, marginals, eta);
        let constants = entropy + masses.source * masses.target / eta + forfeit;
        let budget = ErrorBudget {
            mass,
            scale: self.scale,
            rounding: mass * self.rounding + allowances::SUM * constants,
            shrinking: self.shrinking,
        };
        let tolerance = settings.tolerance.unwrap_or_else(|| self.spread.tolerance(&budget, eta));
        Ok(Problem {
            operator_memory: operator_memory(settings, &supports),
            supports,
            marginals,
            is_symmetric: self.is_symmetric && marginals.source == marginals.target,
            is_lossy: self.is_lossy,
            has_negative_costs: self.has_negative_costs,
            eta,
            tolerance,
            budget,
            offset: self.offset + forfeit,
            forfeit,
            entropy,
            floor,
            ceiling,
        })
    }
}

/// What the points under a penalty that take no part add to the objective: the penalty on their whole weight,
/// and their share of the constant `|a| |b| / eta` in the KL term.
fn forfeit(supports: &BySide<Support>, marginals: Marginals, eta: f64) -> f64 {
    let lost = BySide::from_fn(|side| {
        let support = &supports[side];
        let rows = if marginals[side].is_exact() || support.is_whole() {
            Vec::new()
        } else {
            support.left_out()
        };
        sum_terms(rows.len(), |k| [support.row_weights.get(rows[k])])[0]
    });
    let of_side = |side: Side| {
        let other_mass = supports[side.other()].weights.total() + 0.5 * lost[side.other()];
        lost[side] * (marginals[side].0 + other_mass / eta)
    };
    Side::BOTH.into_iter().filter(|&side| lost[side] > 0.0).map(of_side).sum()
}

fn operator_memory(settings: &Settings, supports: &BySide<Support>) -> usize {
    let input = points_memory(supports.as_ref());
    let rows = supports.source.len().max(supports.target.len());
    let columns = supports.source.len().min(supports.target.len());
    settings.solve_memory.saturating_sub(input + memory::of_iteration(rows, columns))
}
