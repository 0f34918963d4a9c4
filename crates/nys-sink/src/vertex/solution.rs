//! An optimal plan, its potentials, and the bounds on its cost.

use numeric_core::sum_terms;

use super::centered::CenteredPotentials;
use super::network::{Flow, Network};
use crate::certify::allowances;
use crate::interval::Interval;
use crate::problem::side::{BySide, Side};

/// A plan between the supports, with potentials that are tight on its entries.
pub(crate) struct Basis {
    pub flows: Vec<Flow>,
    pub flow_costs: Vec<f64>,
    pub potentials: BySide<Vec<f64>>,
    pub centered: CenteredPotentials,
    /// The most by which its cost exceeds the optimum of the network.
    pub gap: f64,
    /// The largest cost that counts. Any larger one is as good as forbidden.
    pub cap: f64,
}

impl Basis {
    /// The cost, and the same without the cancellation that negative entries cause.
    fn cost_and_size(&self, network: &Network) -> [f64; 2] {
        sum_terms(self.flows.len(), |k| {
            let term = network.member_masses.share(self.flows[k].2) * self.flow_costs[k];
            [term, term.abs()]
        })
    }

    pub(super) fn cost(&self, network: &Network) -> f64 {
        self.cost_and_size(network)[0]
    }

    /// The size of the cost, unless a few huge entries make it far more than most.
    pub(super) fn typical_cost(&self, network: &Network) -> f64 {
        let mut sizes: Vec<f64> =
            self.flow_costs.iter().map(|cost| cost.abs()).filter(|&it| it > 0.0).collect();
        if sizes.is_empty() {
            return 0.0;
        }
        let middle = sizes.len() / 2;
        sizes.select_nth_unstable_by(middle, f64::total_cmp).1.min(self.cost_and_size(network)[1])
    }

    pub(super) fn mean_potential(&self, network: &Network) -> f64 {
        let of_side = |side: Side| {
            let weights = &network.supports[side].weights;
            sum_terms(weights.len(), |index| {
                [weights.get(index) * self.potentials[side][index].abs()]
            })[0]
        };
        of_side(Side::Source) + of_side(Side::Target)
    }
}

/// It is of the user's problem, in the user's units.
pub(crate) struct Vertex {
    pub network: Network,
    /// Between the user's rows.
    pub flows: Vec<Flow>,
    /// For each index of the supports.
    pub potentials: BySide<Vec<f64>>,
    pub centered: CenteredPotentials,
    pub interval: Interval,
    /// Whether the plan's own cost is zero to rounding.
    pub is_zero: bool,
    /// The L1 distance of its marginals from the weights.
    pub marginal_error: f64,
}

impl Vertex {
    pub(crate) fn new(network: Network, basis: Basis) -> Self {
        let [value, size] = basis.cost_and_size(&network);
        let masses = &network.member_masses;
        let delivered: u128 = basis.flows.iter().map(|flow| flow.2).sum();
        let dropped = masses.share(masses.total() - delivered);
        let marginal_error = masses.error() + 2.0 * dropped;
        // Around forbidden pairs, mass may have to take a path of many steps, which the potentials add up.
        let potentials = Side::BOTH.into_iter().flat_map(|side| &basis.potentials[side]);
        let longest_move = potentials.fold(basis.cap, |most, potential| potential.abs().max(most));
        let rounding =
            network.costs.rounding(size) + allowances::weighted_sum(basis.flows.len()) * size;
        let slack = rounding + 2.0 * marginal_error * longest_move;
        let lower = (value - slack - basis.gap).max(network.cost_range[0]).min(value);
        Self {
            flows: network.between_rows(basis.flows),
            network,
            potentials: basis.potentials,
            centered: basis.centered,
            interval: Interval { value, lower, upper: value + slack },
            is_zero: value.abs() <= rounding,
            marginal_error,
        }
    }
}
