//! A transport problem in whole units of mass, between the supports.

use std::borrow::Cow;

use numeric_core::join;
use transport_simplex::{Counts, Masses};

use crate::error::Error;
use crate::geometry::pair_costs::{PairCosts, widened};
use crate::problem::side::{BySide, Side};
use crate::problem::support::Support;

/// A source, a target, and the mass between them.
pub(crate) type Flow = (usize, usize, u128);

/// A source, a target, and the cost between them.
pub(super) type PricedPair = (usize, usize, f64);

/// A further row or column, after the last. It takes the mass of the points that an assignment leaves alone.
#[derive(Clone, Copy)]
pub(crate) struct SpareLine {
    pub weight: f64,
    /// With each point of the other side. Between two spare lines there is none.
    pub cost: f64,
}

pub(crate) struct Network {
    pub supports: BySide<Support>,
    pub costs: PairCosts,
    /// For each index of a support, one of the user's rows.
    pub rows: BySide<Vec<usize>>,
    pub spares: BySide<Option<SpareLine>>,
    /// Bounds on the allowed costs.
    pub cost_range: [f64; 2],
    /// Those of the user's rows that take part, in their order, and then of a spare line.
    pub member_masses: Masses,
}

impl Network {
    pub(crate) fn new(supports: BySide<Support>, costs: PairCosts) -> Result<Self, Error> {
        let rows = BySide::from_fn(|side| {
            (0..supports[side].len()).map(|it| supports[side].row(it)).collect()
        });
        // As they were given: scaling them to a sum of 1 would round them.
        let weights = |support: &Support| -> Vec<f64> {
            support.members().map(|member| support.cloud.weights.get(member.row)).collect()
        };
        let masses = || Masses::new(&weights(&supports.source), &weights(&supports.target));
        let (member_masses, cost_range) = join(masses, || costs.range(&rows));
        let member_masses = member_masses?;
        Ok(Self { cost_range, supports, costs, rows, spares: BySide::default(), member_masses })
    }

    /// With these, and a weight of 1 on each of the user's rows.
    pub(crate) fn with_spares(self, spares: BySide<Option<SpareLine>>) -> Result<Self, Error> {
        let weights: BySide<Vec<f64>> = BySide::from_fn(|side| {
            let ones = self.supports[side].members().map(|_| 1.0);
            ones.chain(spares[side].map(|spare| spare.weight)).collect()
        });
        let costs = spares.source.into_iter().chain(spares.target).map(|spare| spare.cost);
        let member_masses = Masses::new(&weights.source, &weights.target)?;
        Ok(Self { cost_range: costs.fold(self.cost_range, widened), spares, member_masses, ..self })
    }

    /// The sizes of the supports.
    pub(crate) fn shape(&self) -> [usize; 2] {
        Side::BOTH.map(|side| self.rows[side].len())
    }

    /// All that are allowed between the supports, with their costs up to `cap`.
    pub(super) fn pairs(&self, cap: f64) -> Vec<PricedPair> {
        let Some(listed) = self.costs.listed(Side::Source) else {
            let mut pairs = Vec::with_capacity(self.shape().iter().product());
            for (i, &row) in self.rows.source.iter().enumerate() {
                let costs = self.costs.row(row, &self.rows.target).into_iter().enumerate();
                let allowed = costs.filter(|(_, cost)| cost.is_finite());
                pairs.extend(allowed.map(|(j, cost)| (i, j, cost.min(cap))));
            }
            return pairs;
        };
        let BySide { source, target } = &self.supports;
        let of_supports = |(row, column, cost): PricedPair| {
            Some((source.index(row)?, target.index(column)?, cost.min(cap)))
        };
        listed.entries().filter_map(of_supports).collect()
    }

    /// Those with a spare line.
    pub(crate) fn spare_pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        let [rows, columns] = self.shape();
        let width = columns + usize::from(self.spares.target.is_some());
        let of_row = self.spares.source.map(|_| (0..width).map(move |j| (rows, j)));
        let of_column = self.spares.target.map(|_| (0..rows).map(move |i| (i, columns)));
        of_row.into_iter().flatten().chain(of_column.into_iter().flatten())
    }

    pub(crate) fn largest_cost(&self) -> f64 {
        self.cost_range[1].max(-self.cost_range[0])
    }

    /// Between two indices of the supports, or spare lines.
    #[inline]
    pub(crate) fn cost(&self, side: Side, index: usize, other: usize) -> f64 {
        let of_spare = |side: Side| self.spares[side].map_or(f64::INFINITY, |spare| spare.cost);
        match (self.rows[side].get(index), self.rows[side.other()].get(other)) {
            (Some(&row), Some(&other)) => self.costs.get(side, row, other),
            (None, Some(_)) => of_spare(side),
            (Some(_), None) => of_spare(side.other()),
            (None, None) => 0.0,
        }
    }

    fn masses_of_members(&self, side: Side) -> &Counts {
        match side {
            Side::Source => self.member_masses.supplies(),
            Side::Target => self.member_masses.demands(),
        }
    }

    /// The user's rows that take part, each with its index in the support and its mass.
    fn members(&self, side: Side) -> impl Iterator<Item = (usize, usize, u128)> {
        let members = self.supports[side].members().zip(self.masses_of_members(side).iter());
        members.map(|(member, mass)| (member.row, member.index, mass))
    }

    /// The mass of each index of a support, and then of a spare line.
    pub(crate) fn masses(&self, side: Side) -> Cow<'_, Counts> {
        let of_members = self.masses_of_members(side);
        if self.supports[side].is_whole() {
            return Cow::Borrowed(of_members);
        }
        let mut masses = vec![0; self.rows[side].len()];
        self.members(side).for_each(|(_, index, mass)| masses[index] += mass);
        masses.extend(self.spares[side].map(|_| of_members.get(of_members.len() - 1)));
        Cow::Owned(masses.into())
    }

    /// Flows between the supports as flows between the user's rows. Equal points that were merged take
    /// their flows one after another, so the plan stays a vertex.
    pub(crate) fn between_rows(&self, mut flows: Vec<Flow>) -> Vec<Flow> {
        let [rows, columns] = self.shape();
        if Side::BOTH.into_iter().any(|side| self.spares[side].is_some()) {
            flows.retain(|&(i, j, _)| i < rows && j < columns);
        }
        if Side::BOTH.into_iter().all(|side| self.supports[side].is_whole()) {
            return flows;
        }
        let mut waiting = BySide::from_fn(|side| {
            let mut waiting = vec![Vec::new(); self.rows[side].len()];
            self.members(side).for_each(|(row, index, mass)| waiting[index].push((row, mass)));
            waiting
        });
        let mut split = Vec::new();
        for (i, j, mut left) in flows {
            let BySide { source, target } = &mut waiting;
            while left > 0
                && let (Some(from), Some(to)) = (source[i].last_mut(), target[j].last_mut())
            {
                let mass = left.min(from.1).min(to.1);
                split.push((from.0, to.0, mass));
                left -= mass;
                from.1 -= mass;
                to.1 -= mass;
                source[i].pop_if(|(_, mass)| *mass == 0);
                target[j].pop_if(|(_, mass)| *mass == 0);
            }
        }
        split
    }
}
