//! Column generation: the simplex on a few pairs, until a pass over all pairs finds none that is better.
//!
//! Regularised potentials say where the optimal plan lies, so each point starts with its pairs of least
//! reduced cost under those. Two or three passes then find the rest. Memory stays linear in the points.

use std::ops::ControlFlow;

use numeric_core::sum_terms;
use transport_simplex::{Masses, Simplex, Status};

use super::centered::{CenteredPotentials, MeanCosts};
use super::network::{Flow, Network, PricedPair};
use super::search::{self, Found, Search};
use super::solution::Basis;
use crate::certify::allowances;
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::policy::vertex::{
    self, FIRST_PAIRS, LATER_PAIRS, NEGLIGIBLE_VIOLATION, OPTIMAL_WIDTH, PENALTY_PER_PASS,
};
use crate::problem::side::{BySide, Side};

/// Potentials of the supports, in the user's units, that are off by about `error`.
pub(crate) struct Guess<'a> {
    pub potentials: BySide<Vec<f64>>,
    pub error: f64,
    pub search: Search<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    /// The simplex is given every pair, and these potentials of another problem if they help.
    AllPairs(&'a CenteredPotentials),
    Near(&'a Guess<'a>),
}

/// There is no result if the monitor stops the work.
pub(crate) fn solve(
    network: &Network,
    start: Start<'_>,
    monitor: &Monitor,
) -> Result<Option<Basis>, Error> {
    let [supplies, demands] = Side::BOTH.map(|side| network.masses(side).into_owned());
    let masses = Masses::from_counts(supplies, demands)?;
    let mut cap = network.largest_cost();
    let mut feasible = Vec::new();
    loop {
        let generation = Generation { network, masses: &masses, cap, monitor };
        let basis = match start {
            Start::Near(guess) => generation.near(guess, &feasible)?,
            Start::AllPairs(earlier) => generation.over_all_pairs(earlier)?,
        };
        let Some(basis) = basis else { return Ok(None) };
        let used =
            basis.flow_costs.iter().fold(-network.cost_range[0], |used, cost| cost.abs().max(used));
        let Some(lower) = vertex::lower_cap(cap, used) else { return Ok(Some(basis)) };
        cap = lower;
        feasible = basis.flows;
    }
}

struct Generation<'a> {
    network: &'a Network,
    masses: &'a Masses,
    /// Larger costs are lowered to this, which can only lower the optimum.
    cap: f64,
    monitor: &'a Monitor,
}

impl Generation<'_> {
    fn over_all_pairs(&self, earlier: &CenteredPotentials) -> Result<Option<Basis>, Error> {
        let mut pairs = self.network.pairs(self.cap);
        pairs.extend(self.with_costs(self.network.spare_pairs()));
        let means = MeanCosts::of(&pairs, self.masses);
        let start = means.start(&pairs, self.masses, earlier);
        // A tenth of this penalty takes up to half as long again, and a larger one gains nothing.
        let mut simplex = Simplex::from_potentials(
            self.masses,
            self.cap,
            [&start.potentials.source, &start.potentials.target],
            start.largest_reduced_cost,
        )?;
        simplex.add_pairs(pairs)?;
        loop {
            match self.pivot(&mut simplex, f64::INFINITY) {
                Status::Optimal => break,
                Status::Infeasible => self.drop_undelivered(&mut simplex)?,
                _ => return Ok(None),
            }
        }
        let basis = self.basis(&simplex);
        Ok(Some(Basis { centered: means.center(&basis.potentials.target), ..basis }))
    }

    /// The pairs of a `feasible` plan are there from the start. A search ranks pairs by their true costs, so
    /// under a cap it might not find any.
    fn near(&self, guess: &Guess<'_>, feasible: &[Flow]) -> Result<Option<Basis>, Error> {
        let network = self.network;
        let BySide { source: f, target: g } = &guess.potentials;
        let mut simplex = Simplex::from_potentials(self.masses, self.cap, [f, g], guess.error)?;
        let Some(pairs) = self.first_pairs(guess)? else { return Ok(None) };
        let given = network.spare_pairs().chain(feasible.iter().map(|&(i, j, _)| (i, j)));
        simplex.add_pairs(self.with_costs(pairs.into_iter().chain(given)))?;
        let mut search = guess.search;
        let mut penalty_limit = guess.error;
        loop {
            penalty_limit *= PENALTY_PER_PASS;
            let status = self.pivot(&mut simplex, penalty_limit);
            let basis = self.basis(&simplex);
            let Some(found) = self.price(&simplex, &basis, search)? else { return Ok(None) };
            let violated = self.violated(&simplex, &basis, &found);
            if !violated.is_empty() {
                simplex.add_pairs(self.with_costs(violated.into_iter()))?;
            } else if status == Status::Infeasible {
                self.drop_undelivered(&mut simplex)?;
            } else if status == Status::Optimal {
                let gap = basis.gap + self.violation(&found);
                let is_tight = gap.min(basis.cost(network) - network.cost_range[0])
                    <= OPTIMAL_WIDTH * basis.typical_cost(network);
                if is_tight || matches!(search, Search::Direct) {
                    return Ok(Some(Basis { gap, ..basis }));
                }
                search = Search::Direct;
            }
        }
    }

    fn first_pairs(&self, guess: &Guess<'_>) -> Result<Option<Vec<(usize, usize)>>, Error> {
        let mut pairs = Vec::new();
        for side in Side::BOTH {
            let others = &guess.potentials[side.other()];
            let found = guess.search.run(self.network, side, others, FIRST_PAIRS, self.monitor)?;
            let Some(Found { partners, .. }) = found else { return Ok(None) };
            for (index, partners) in partners.into_iter().enumerate() {
                let as_pair =
                    |(other, _)| if side == Side::Source { (index, other) } else { (other, index) };
                pairs.extend(partners.into_iter().map(as_pair));
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        Ok(Some(pairs))
    }

    /// Those of the pairs that are allowed.
    fn with_costs(&self, pairs: impl Iterator<Item = (usize, usize)>) -> Vec<PricedPair> {
        let mut allowed = Vec::with_capacity(pairs.size_hint().0);
        pairs.for_each(|(i, j)| allowed.extend(self.capped_cost(i, j).map(|cost| (i, j, cost))));
        allowed
    }

    /// There is none for a forbidden pair.
    fn capped_cost(&self, i: usize, j: usize) -> Option<f64> {
        let cost = self.network.cost(Side::Source, i, j);
        cost.is_finite().then(|| cost.min(self.cap))
    }

    fn pivot(&self, simplex: &mut Simplex, penalty_limit: f64) -> Status {
        let observer =
            || self.monitor.poll().map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()));
        simplex.solve_within(penalty_limit, observer)
    }

    /// Refuses the problem, unless the weights miss a feasible plan by no more than their own rounding.
    fn drop_undelivered(&self, simplex: &mut Simplex) -> Result<(), Error> {
        let stranded = self.masses.share(simplex.undelivered());
        let weights = Side::BOTH.map(|side| &self.network.supports[side].cloud.weights);
        if stranded > allowances::stranded_mass(weights.into_iter().flat_map(|it| it.iter())) {
            return Err(Error::Infeasible { stranded });
        }
        simplex.drop_undelivered();
        Ok(())
    }

    fn basis(&self, simplex: &Simplex) -> Basis {
        let flows = simplex.entries();
        let flow_costs: Vec<f64> =
            flows.iter().map(|&(i, j, _)| self.network.cost(Side::Source, i, j)).collect();
        // An entry at the cap pays only in a cycle of a million others, so this is zero in all but huge problems.
        let excesses = flows.iter().zip(&flow_costs).filter(|(_, cost)| **cost > self.cap);
        let above_cap: f64 =
            excesses.map(|(flow, cost)| self.masses.share(flow.2) * (cost - self.cap)).sum();
        let [source, target] = simplex.potentials();
        let gap = above_cap + 2.0 * simplex.resolution();
        let potentials = BySide { source, target };
        let centered = CenteredPotentials::default();
        Basis { flows, flow_costs, potentials, centered, gap, cap: self.cap }
    }

    /// Each row's pairs of least reduced cost, with those. There are none after an interruption.
    fn price(
        &self,
        simplex: &Simplex,
        basis: &Basis,
        search: Search<'_>,
    ) -> Result<Option<Found>, Error> {
        let Self { network, monitor, .. } = *self;
        let BySide { source: f, target: g } = &basis.potentials;
        if let Search::Aligned(_) = search {
            let found = search.run(network, Side::Source, g, LATER_PAIRS, monitor)?;
            return Ok(found.map(|Found { mut partners, error }| {
                for (partners, f) in partners.iter_mut().zip(f) {
                    partners.iter_mut().for_each(|(_, value)| *value -= f);
                }
                Found {
                    partners,
                    error: error + allowances::POTENTIALS * basis.mean_potential(network),
                }
            }));
        }
        // Beside huge costs, potentials in `f64` lose the small ones' digits. So close calls go to the simplex.
        let reduced_cost = |i: usize, j: usize| {
            let Some(cost) = self.capped_cost(i, j) else { return f64::INFINITY };
            let rough = cost - f[i] - g[j];
            let rounding = allowances::POTENTIALS * (cost.abs() + f[i].abs() + g[j].abs());
            if rough > rounding { rough } else { simplex.reduced_cost(i, j, cost) }
        };
        let partners = search::direct(network, Side::Source, LATER_PAIRS, monitor, reduced_cost);
        Ok(monitor.poll().is_none().then_some(Found { partners, error: 0.0 }))
    }

    /// The pairs whose reduced cost is negative, and not negligible. The simplex cannot have them yet.
    fn violated(&self, simplex: &Simplex, basis: &Basis, found: &Found) -> Vec<(usize, usize)> {
        let typical_cost = basis.typical_cost(self.network);
        let is_violated = |&(i, j): &(usize, usize)| {
            let is_below = |cost: f64| {
                simplex.reduced_cost(i, j, cost)
                    < -NEGLIGIBLE_VIOLATION * cost.abs().min(typical_cost)
            };
            self.capped_cost(i, j).is_some_and(is_below)
        };
        let rows = found.partners.iter().enumerate();
        rows.flat_map(|(i, partners)| partners.iter().map(move |&(j, _)| (i, j)))
            .filter(is_violated)
            .collect()
    }

    /// The most by which the dual objective falls when the rows' potentials are lowered to be feasible.
    fn violation(&self, found: &Found) -> f64 {
        let [excess] = sum_terms(found.partners.len(), |i| {
            let least = found.partners[i].first().map_or(0.0, |&(_, reduced_cost)| reduced_cost);
            [self.masses.share(self.masses.supplies().get(i)) * (-least).max(0.0)]
        });
        excess + found.error
    }
}
