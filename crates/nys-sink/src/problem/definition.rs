//! The numbers that define a problem, once a cost has prepared it.

use linear_operator::{Direction, Weights};

use super::marginals::{Marginals, Penalties};
use super::settings::Settings;
use super::side::{BySide, Side};
use super::support::Support;
use crate::certify::allowances;
use crate::certify::kl::divergence;
use crate::error::{Error, positive};
use crate::policy::budget::{ErrorBudget, Scale};
use crate::policy::defaults::Spread;
use crate::policy::memory;

/// What a cost reports on preparing two supports.
///
/// A cost may solve an *aligned* problem in place of the user's: one with the same plan, whose value
/// differs by a known constant.
pub(crate) struct Preparation {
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
    /// At least the aligned cost of the plan `p q^T`.
    pub independent_cost: f64,
    /// Whether the two supports have the same points and weights, in the same order.
    pub is_symmetric: bool,
}

/// A problem without its costs. Values are aligned, unless a field says otherwise.
#[derive(Debug)]
pub(crate) struct Problem {
    pub supports: BySide<Support>,
    pub marginals: Marginals,
    /// Whether it is a cloud against itself, so that both sides have the same potentials.
    pub is_symmetric: bool,
    /// Whether it has the value of the user's problem but not quite its plan.
    pub is_lossy: bool,
    pub eta: f64,
    /// The one that is reported. A solve may aim lower.
    pub tolerance: f64,
    pub budget: ErrorBudget,
    /// What to add to an aligned value to get the user's.
    pub offset: f64,
    /// `regularized_cost - sinkhorn_distance`.
    pub entropy: f64,
    /// A value that the optimum cannot fall below.
    pub floor: f64,
    /// A value that the optimum cannot exceed.
    pub ceiling: f64,
    /// The bytes left for a stored kernel or factor.
    pub operator_memory: usize,
}

impl Problem {
    pub(crate) fn new(
        settings: &Settings,
        supports: BySide<Support>,
        preparation: &Preparation,
    ) -> Result<Self, Error> {
        let eta = preparation.eta;
        let marginals = settings.marginals;
        let masses = BySide::from_fn(|side| supports[side].weights.total());
        let ceiling = ceiling(marginals, masses, preparation);
        let floor = floor(marginals, masses, preparation.least_cost);
        positive("the scale of the objective", ceiling - floor + 1.0 / eta)?;

        let entropies = BySide::from_fn(|side| supports[side].row_weights.normalized().entropy());
        let entropy = (entropies.source + entropies.target) / eta;
        let mass = masses.source.max(masses.target);
        let constants = entropy + masses.source * masses.target / eta;
        let budget = ErrorBudget {
            mass,
            scale: preparation.scale,
            rounding: mass * preparation.rounding + allowances::SUM * constants,
            shrinking: preparation.shrinking,
        };
        let tolerance =
            settings.tolerance.unwrap_or_else(|| preparation.spread.tolerance(&budget, eta));
        Ok(Self {
            operator_memory: operator_memory(settings, &supports),
            supports,
            marginals,
            is_symmetric: preparation.is_symmetric && marginals.source == marginals.target,
            is_lossy: preparation.is_lossy,
            eta,
            tolerance,
            budget,
            offset: preparation.offset,
            entropy,
            floor,
            ceiling,
        })
    }

    /// The product that has one output for each point of `side`.
    pub(crate) fn direction(&self, side: Side) -> Direction {
        direction(&self.supports, side)
    }

    /// The side whose points are the kernel's columns.
    pub(crate) fn column_side(&self) -> Side {
        self.direction(Side::Source).output_input(Side::Target, Side::Source).0
    }

    pub(crate) fn penalties(&self) -> Penalties {
        let columns = self.column_side();
        Penalties { rows: self.marginals[columns.other()], columns: self.marginals[columns] }
    }

    pub(crate) fn weights(&self, side: Side) -> &Weights {
        &self.supports[side].weights
    }
}

/// The larger support gives the rows, since the iteration keeps far more for each column.
pub(crate) fn direction(supports: &BySide<Support>, side: Side) -> Direction {
    let rows =
        if supports.source.len() >= supports.target.len() { Side::Source } else { Side::Target };
    if side == rows { Direction::Forward } else { Direction::Transpose }
}

/// The dual objective of two constant potentials that add up to the least cost. Each side takes a part
/// in proportion to its penalty.
fn floor(marginals: Marginals, masses: BySide<f64>, least_cost: f64) -> f64 {
    let part = |side: Side| match marginals.lone_exact_side() {
        Some(exact) => f64::from(u8::from(side == exact)),
        None => marginals[side].0 / (marginals.source.0 + marginals.target.0),
    };
    let gain = |side: Side| masses[side] * marginals[side].gain(part(side) * least_cost);
    if least_cost < 0.0 {
        allowances::KL_FACTOR * (gain(Side::Source) + gain(Side::Target))
    } else {
        0.0
    }
}

/// The objective of a plan that is always allowed: the independent one, or the empty one.
fn ceiling(marginals: Marginals, masses: BySide<f64>, preparation: &Preparation) -> f64 {
    if marginals.is_balanced() {
        return preparation.independent_cost;
    }
    let reference = masses.source * masses.target;
    let Some(exact) = marginals.lone_exact_side() else {
        let penalties = marginals.source.0 * masses.source + marginals.target.0 * masses.target;
        return reference / preparation.eta + penalties;
    };
    let mass = masses[exact];
    let log_other = masses[exact.other()].ln();
    let divergences = divergence(mass, mass.ln() + log_other) / preparation.eta
        + marginals[exact.other()].0 * divergence(mass, log_other);
    mass * preparation.independent_cost + allowances::KL_FACTOR * divergences
}

fn operator_memory(settings: &Settings, supports: &BySide<Support>) -> usize {
    let input = supports.source.cloud.points.memory() + supports.target.cloud.points.memory();
    let rows = supports.source.len().max(supports.target.len());
    let columns = supports.source.len().min(supports.target.len());
    settings.solve_memory.saturating_sub(input + memory::of_iteration(rows, columns))
}
