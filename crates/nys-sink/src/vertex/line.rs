//! On a line, the optimal plan keeps the points in order, for every cost that is convex in the distance.

use numeric_core::join;

use super::centered::CenteredPotentials;
use super::network::Network;
use super::solution::Basis;
use crate::geometry::pair_costs::PointCosts;
use crate::problem::side::Side;

/// The points of one side in rising order, with their potentials as they are found.
struct Sorted {
    /// Each point's [`key`] and its index.
    points: Vec<(i64, usize)>,
    /// By index.
    masses: Vec<u128>,
    /// Reading masses in the order of the points takes a tenth of the time, which equal ones spare.
    has_equal_masses: bool,
    potentials: Vec<f64>,
}

/// An integer that sorts as the float with these bits does, and sooner. It is its own inverse.
fn key(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

impl Sorted {
    fn new(network: &Network, costs: &PointCosts, side: Side) -> Self {
        let keys =
            network.rows[side].iter().map(|&row| key(costs.point(side, row)[0].to_bits() as i64));
        let mut points: Vec<(i64, usize)> = keys.zip(0..).collect();
        points.sort_unstable_by_key(|&(key, _)| key);
        let masses = network.masses(side);
        let has_equal_masses = masses.iter().all(|&mass| mass == masses[0]);
        Self { potentials: Vec::with_capacity(points.len()), points, masses, has_equal_masses }
    }

    /// The coordinate, the index and the mass of the first point without a potential.
    fn next(&self) -> Option<(f64, usize, u128)> {
        let &(bits, index) = self.points.get(self.potentials.len())?;
        let mass = self.masses[if self.has_equal_masses { 0 } else { index }];
        Some((f64::from_bits(key(bits) as u64), index, mass))
    }

    fn potentials_by_index(self) -> Vec<f64> {
        let mut potentials = vec![0.0; self.points.len()];
        self.points
            .iter()
            .zip(self.potentials)
            .for_each(|(&(_, index), it)| potentials[index] = it);
        potentials
    }
}

/// There is none unless the problem is between points of one coordinate.
pub(crate) fn solve(network: &Network) -> Option<Basis> {
    let costs = network.costs.points().filter(|points| points.dimension == 1)?;
    let sorted = |side| Sorted::new(network, costs, side);
    let (mut sources, mut targets) = join(|| sorted(Side::Source), || sorted(Side::Target));

    let mut flows = Vec::with_capacity(sources.points.len().max(targets.points.len()));
    let mut flow_costs = Vec::with_capacity(flows.capacity());
    let (mut y, mut j, mut demand) = targets.next()?;
    let mut g = 0.0;
    targets.potentials.push(g);
    let mut previous: Option<(f64, f64)> = None;
    // Potentials that are tight along a staircase through all pairs with mass are feasible.
    while let Some((x, i, mut supply)) = sources.next() {
        let mut f = costs.between(&[x], &[y]) - g;
        if let Some((previous_x, previous_f)) = previous.filter(|_| demand == 0) {
            // No mass crosses here, so the staircase may turn either way, and any potential between those two
            // will do. The smallest keeps the digits of the points that follow an outlier.
            (y, j, demand) = targets.next()?;
            let cost = costs.between(&[x], &[y]);
            let least = cost - costs.between(&[previous_x], &[y]) + previous_f;
            f = f.min(least.max(0.0));
            g = cost - f;
            targets.potentials.push(g);
        }
        sources.potentials.push(f);
        previous = Some((x, f));
        while supply > 0 {
            if demand == 0 {
                (y, j, demand) = targets.next()?;
                g = costs.between(&[x], &[y]) - f;
                targets.potentials.push(g);
            }
            let mass = supply.min(demand);
            flows.push((i, j, mass));
            flow_costs.push(costs.between(&[x], &[y]));
            supply -= mass;
            demand -= mass;
        }
    }
    let potentials =
        join(|| sources.potentials_by_index(), || targets.potentials_by_index()).into();
    let centered = CenteredPotentials::default();
    Some(Basis { flows, flow_costs, potentials, centered, gap: 0.0, cap: network.largest_cost() })
}
