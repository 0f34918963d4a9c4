//! Sends each column's excess to near columns that lack mass, as far as those go.
//!
//! A sparse model's step leaves errors that are mostly noise, so they cancel among neighbours. Excess and deficit are
//! matched within each leaf of the columns' tree, then within pairs of leaves, and so on up. The upper bound rests on
//! that being a plan between the two. The tree affects only its tightness.

use kernel_exact::Points;
use numeric_core::{map_chunks, squared_distance};

/// The size of the tree's leaves, within which its order means nothing. Splitting them gained under a twentieth.
const LEAF: usize = 64;

/// For each column, its distance from the mean of the columns that its excess goes to. `surpluses` sum to zero.
pub(super) fn distances(points: &Points, surpluses: &[f64]) -> Vec<f64> {
    let dimension = points.dimension();
    let order = points.tree_order();
    let leaves = matched_leaves(points, surpluses);
    let mut distances = vec![0.0; order.len()];
    for (leaf, columns) in leaves.iter().zip(order.chunks(LEAF)) {
        for (&column, point) in columns.iter().zip(points.gather(columns).chunks(dimension)) {
            distances[column] = squared_distance(point, &leaf.destination).sqrt();
        }
    }
    distances
}

fn matched_leaves(points: &Points, surpluses: &[f64]) -> Vec<Leaf> {
    let order = points.tree_order();
    let mut leaves =
        map_chunks(order.len(), LEAF, |range| Leaf::new(points, &order[range], surpluses));
    for level in 0..=leaves.len().next_power_of_two().ilog2() {
        leaves.chunks_mut(1 << level).for_each(match_among);
    }
    leaves
}

/// Its columns all send the same shares of their excess to the same places, and have the same share of their
/// deficit filled.
struct Leaf {
    excess: f64,
    /// The share of that which is not yet matched.
    unsent: f64,
    /// The sum of the places that it has been sent to, each times its share.
    destination: Vec<f64>,
    /// What is not yet filled.
    deficit: f64,
    deficit_centre: Vec<f64>,
}

impl Leaf {
    fn new(points: &Points, columns: &[usize], surpluses: &[f64]) -> Self {
        let dimension = points.dimension();
        let deficits = columns.iter().map(|&column| (-surpluses[column]).max(0.0));
        let positions = points.gather(columns);
        Self {
            excess: columns.iter().map(|&column| surpluses[column].max(0.0)).sum(),
            unsent: 1.0,
            destination: vec![0.0; dimension],
            deficit: deficits.clone().sum(),
            deficit_centre: mean(deficits.zip(positions.chunks(dimension)), dimension),
        }
    }
}

/// Fills as much of these leaves' deficit as their excess can.
fn match_among(leaves: &mut [Leaf]) {
    let excess: f64 = leaves.iter().map(|leaf| leaf.unsent * leaf.excess).sum();
    let deficit: f64 = leaves.iter().map(|leaf| leaf.deficit).sum();
    let matched = excess.min(deficit);
    if matched == 0.0 {
        return;
    }
    let dimension = leaves[0].destination.len();
    let centre = mean(leaves.iter().map(|leaf| (leaf.deficit, &*leaf.deficit_centre)), dimension);
    for leaf in leaves {
        let sent = leaf.unsent * (matched / excess);
        leaf.destination.iter_mut().zip(&centre).for_each(|(sum, x)| *sum += sent * x);
        leaf.unsent -= sent;
        leaf.deficit -= leaf.deficit * (matched / deficit);
    }
}

/// Of weighted points, or the origin if they have no weight.
fn mean<'a>(points: impl Iterator<Item = (f64, &'a [f64])> + Clone, dimension: usize) -> Vec<f64> {
    let total: f64 = points.clone().map(|(weight, _)| weight).sum();
    let mut mean = vec![0.0; dimension];
    for (weight, point) in points.filter(|&(weight, _)| weight > 0.0) {
        let share = weight / total;
        mean.iter_mut().zip(point).for_each(|(sum, x)| *sum += share * x);
    }
    mean
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    /// Leaves of points on a line, the leaves 1,000 apart.
    fn clusters(leaves: usize) -> Points {
        let position = |index: usize| (index / LEAF * 1000 + index % LEAF) as f64;
        Points::new((0..leaves * LEAF).map(position).collect::<Vec<_>>(), 1).unwrap()
    }

    #[test]
    fn an_excess_goes_to_its_own_leaf_first_and_the_rest_of_it_further() {
        let mut surpluses = vec![0.0; 3 * LEAF];
        surpluses[0] = 4.0;
        surpluses[8] = -3.0;
        surpluses[2 * LEAF] = -1.0;
        assert_eq!(distances(&clusters(3), &surpluses)[0], 0.75 * 8.0 + 0.25 * 2000.0);
    }

    /// Any plan between the two moves the mass, as a whole, from the mean of one to that of the other.
    #[test]
    fn the_destinations_add_up_to_the_deficit() {
        for seed in 0..200 {
            let random = &mut ChaCha8Rng::seed_from_u64(seed);
            let points = clusters(random.random_range(1..12));
            let mut surpluses: Vec<f64> = (0..points.len())
                .map(|_| (random.random::<f64>() - 0.5) * 0.1f64.powi(random.random_range(0..9)))
                .collect();
            surpluses[0] -= surpluses.iter().sum::<f64>();
            let leaves = matched_leaves(&points, &surpluses);
            let sent: f64 = leaves.iter().map(|leaf| leaf.excess * leaf.destination[0]).sum();
            let wanted: f64 =
                points.to_vec().iter().zip(&surpluses).map(|(y, it)| y * (-it).max(0.0)).sum();
            assert!((sent - wanted).abs() < 1e-11 * wanted, "seed {seed}");
            assert!(leaves.iter().all(|leaf| leaf.unsent * leaf.excess + leaf.deficit < 1e-13));
        }
    }
}
