//! On a line, the optimal plan keeps the points in order, for every cost that is convex in the distance.

use std::borrow::Cow;
use std::cmp::Ordering;

use numeric_core::join;
use transport_simplex::Counts;

use super::centered::CenteredPotentials;
use super::network::{Flow, Network};
use super::solution::Basis;
use crate::geometry::pair_costs::PointCosts;
use crate::problem::side::{BySide, Side};

/// An integer that sorts as the float does, and sooner.
fn key(number: f64) -> u64 {
    let bits = number.to_bits();
    if number.is_sign_negative() { !bits } else { bits | 1 << 63 }
}

/// The indices below `count`, by rising key.
///
/// Single words sort in two thirds of the time of pairs. So each holds the leading digits of a key and then its index, and
/// only those that agree in these digits are compared in full.
fn sorted_indices(count: usize, key: impl Fn(usize) -> u64) -> Vec<u64> {
    let mut words: Vec<u64> = (0..count).map(&key).collect();
    let least = words.iter().fold(u64::MAX, |least, &word| least.min(word));
    let span = words.iter().fold(1, |span, &word| span | (word - least));
    let index_mask = (count as u64).next_power_of_two() - 1;
    for (word, index) in words.iter_mut().zip(0..) {
        *word = (*word - least) << span.leading_zeros() & !index_mask | index;
    }
    words.sort_unstable();
    for tied in words.chunk_by_mut(|first, second| first ^ second <= index_mask) {
        tied.iter_mut().for_each(|word| *word &= index_mask);
        tied.sort_unstable_by_key(|&index| key(index as usize));
    }
    words
}

/// The points of one side in rising order. A *rank* counts them in this order.
struct Sorted<'a> {
    indices: Vec<u64>,
    /// By index.
    masses: Cow<'a, Counts>,
}

impl<'a> Sorted<'a> {
    /// It comes with the coordinates, by rank.
    fn new(network: &'a Network, costs: &PointCosts, side: Side) -> (Self, Vec<f64>) {
        let support = &network.supports[side];
        let coordinate = |index| costs.point(side, support.row(index))[0];
        let indices = sorted_indices(support.len(), |index| key(coordinate(index)));
        let coordinates = indices.iter().map(|&index| coordinate(index as usize)).collect();
        (Self { indices, masses: network.masses(side) }, coordinates)
    }

    fn index(&self, rank: usize) -> usize {
        self.indices[rank] as usize
    }

    /// The rank and the mass of each point.
    fn masses(&self) -> impl Iterator<Item = (usize, u128)> {
        self.indices.iter().map(|&index| self.masses.get(index as usize)).enumerate()
    }

    fn by_index(&self, by_rank: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; by_rank.len()];
        by_rank.iter().enumerate().for_each(|(rank, &value)| values[self.index(rank)] = value);
        values
    }
}

/// The north-west corner rule, between ranks: each source in turn fills the first targets that have room.
fn staircase(sorted: &BySide<Sorted<'_>>) -> impl Iterator<Item = Flow> {
    let mut sources = sorted.source.masses();
    let mut targets = sorted.target.masses();
    let mut source = sources.next();
    let mut target = targets.next();
    std::iter::from_fn(move || {
        let ((i, supply), (j, demand)) = source.zip(target)?;
        (source, target) = match supply.cmp(&demand) {
            Ordering::Less => (sources.next(), Some((j, demand - supply))),
            Ordering::Greater => (Some((i, supply - demand)), targets.next()),
            Ordering::Equal => (sources.next(), targets.next()),
        };
        Some((i, j, supply.min(demand)))
    })
}

/// Each point is on some step of the staircase.
fn least_steps(sorted: &BySide<Sorted<'_>>) -> usize {
    sorted.source.indices.len().max(sorted.target.indices.len())
}

/// The steps of the staircase, between indices.
fn flows(sorted: &BySide<Sorted<'_>>) -> Vec<Flow> {
    let BySide { source, target } = sorted;
    let mut flows = Vec::with_capacity(least_steps(sorted));
    flows.extend(staircase(sorted).map(|(i, j, mass)| (source.index(i), target.index(j), mass)));
    flows
}

/// The cost of each step, and by rank, potentials that are tight on all steps, and so feasible.
fn costs_and_potentials(
    sorted: &BySide<Sorted<'_>>,
    coordinates: BySide<Vec<f64>>,
    cost: impl Fn(f64, f64) -> f64,
) -> (Vec<f64>, BySide<Vec<f64>>) {
    // Each potential takes the place of its point's coordinate, since fresh memory is slow.
    let mut values = coordinates;
    let mut flow_costs = Vec::with_capacity(least_steps(sorted));
    let mut ranks = (0, 0);
    let mut x = values.source[0];
    let mut y = values.target[0];
    let mut f = cost(x, y);
    let mut g = 0.0;
    for (i, j, _) in staircase(sorted) {
        let previous_x = x;
        if i > ranks.0 {
            x = values.source[i];
            let previous_f = std::mem::replace(&mut f, cost(x, y) - g);
            if j > ranks.1 {
                // No mass crosses here, so the staircase may turn either way, and any potential between those two
                // will do. The smallest keeps the digits of the points that follow an outlier.
                let next_y = values.target[j];
                f = f.min((cost(x, next_y) - cost(previous_x, next_y) + previous_f).max(0.0));
            }
        }
        if j > ranks.1 {
            y = values.target[j];
            g = cost(x, y) - f;
        }
        values.source[i] = f;
        values.target[j] = g;
        flow_costs.push(cost(x, y));
        ranks = (i, j);
    }
    (flow_costs, values)
}

/// There is none unless the problem is between points of one coordinate.
pub(crate) fn solve(network: &Network) -> Option<Basis> {
    let costs = network.costs.points().filter(|points| points.dimension == 1)?;
    let sort = |side| Sorted::new(network, costs, side);
    let ((source, xs), (target, ys)) = join(|| sort(Side::Source), || sort(Side::Target));
    let sorted = BySide { source, target };
    let prices = || {
        let cost = |x, y| costs.between(&[x], &[y]);
        let (flow_costs, by_rank) = costs_and_potentials(&sorted, (xs, ys).into(), cost);
        let by_index = |side: Side| sorted[side].by_index(&by_rank[side]);
        (flow_costs, join(|| by_index(Side::Source), || by_index(Side::Target)).into())
    };
    let (flows, (flow_costs, potentials)) = join(|| flows(&sorted), prices);
    let centered = CenteredPotentials::default();
    Some(Basis { flows, flow_costs, potentials, centered, gap: 0.0, cap: network.largest_cost() })
}
