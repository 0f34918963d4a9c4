//! The potentials that the simplex starts from when it has all pairs.
//!
//! Each column starts from its mean cost, which takes out the offset between two clouds. Each row takes the least
//! that this leaves in it, and then each column likewise. What the optimal potentials add to those means changes
//! little from one step of an alignment to the next, so it is the warm start of such a problem.

use std::sync::Arc;

use transport_simplex::Masses;

use super::network::PricedPair;
use crate::geometry::pair_costs::widened;
use crate::problem::side::BySide;

/// The columns' optimal potentials less their mean costs. It is empty unless the simplex had all pairs.
#[derive(Clone, Default)]
pub(crate) struct CenteredPotentials(Arc<[f64]>);

/// Of each column, over its allowed pairs.
pub(super) struct MeanCosts(Vec<f64>);

/// Potentials that no pair violates.
pub(super) struct FeasibleDual {
    pub potentials: BySide<Vec<f64>>,
    /// An upper bound.
    pub largest_reduced_cost: f64,
}

impl MeanCosts {
    pub(super) fn of(pairs: &[PricedPair], masses: &Masses) -> Self {
        let mut counts = vec![0.0; masses.demands().len()];
        pairs.iter().for_each(|&(_, j, _)| counts[j] += 1.0);
        let shares: Vec<f64> = counts.into_iter().map(f64::recip).collect();
        let mut means = vec![0.0; shares.len()];
        pairs.iter().for_each(|&(_, j, cost)| means[j] += cost * shares[j]);
        Self(means)
    }

    /// From the means alone, unless adding `earlier` gives a higher objective.
    pub(super) fn start(
        &self,
        pairs: &[PricedPair],
        masses: &Masses,
        earlier: &CenteredPotentials,
    ) -> FeasibleDual {
        let cold = FeasibleDual::new(pairs, masses, self.0.clone());
        if earlier.0.len() != self.0.len() {
            return cold;
        }
        let columns = self.0.iter().zip(&*earlier.0).map(|(mean, rest)| mean + rest).collect();
        let warm = FeasibleDual::new(pairs, masses, columns);
        let objective = warm.objective(masses);
        if objective.is_finite() && objective > cold.objective(masses) { warm } else { cold }
    }

    pub(super) fn center(&self, column_potentials: &[f64]) -> CenteredPotentials {
        CenteredPotentials(
            column_potentials.iter().zip(&self.0).map(|(g, mean)| g - mean).collect(),
        )
    }
}

impl FeasibleDual {
    fn new(pairs: &[PricedPair], masses: &Masses, mut g: Vec<f64>) -> Self {
        let mut f = vec![f64::MAX; masses.supplies().len()];
        let mut tops = vec![f64::MIN; f.len()];
        for run in pairs.chunk_by(|a, b| a.0 == b.0) {
            let i = run[0].0;
            [f[i], tops[i]] =
                run.iter().map(|&(_, j, cost)| cost - g[j]).fold([f[i], tops[i]], widened);
        }
        let largest_reduced_cost =
            tops.iter().zip(&f).fold(0.0, |largest, (top, f)| (top - f).max(largest));
        g.fill(f64::MAX);
        for &(i, j, cost) in pairs {
            g[j] = g[j].min(cost - f[i]);
        }
        Self { potentials: BySide { source: f, target: g }, largest_reduced_cost }
    }

    fn objective(&self, masses: &Masses) -> f64 {
        let of_rows = masses.supplies().iter().zip(&self.potentials.source);
        let of_columns = masses.demands().iter().zip(&self.potentials.target);
        of_rows.chain(of_columns).map(|(mass, potential)| masses.share(mass) * potential).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn earlier_potentials_follow_the_columns_and_are_taken_only_if_they_help() {
        let masses = Masses::new(&[1.0; 4], &[1.0; 4]).unwrap();
        // Points at 0, 1, 2 and 9 against the same, with a further cost for each column.
        let pairs = |extra: [f64; 4]| -> Vec<PricedPair> {
            let places = [0.0f64, 1.0, 2.0, 9.0];
            let pair = |i: usize, j: usize| (i, j, (places[i] - places[j]).powi(2) + extra[j]);
            (0..16).map(|index| pair(index / 4, index % 4)).collect()
        };
        let old = MeanCosts::of(&pairs([0.0; 4]), &masses);
        let new = pairs([3.0, 0.0, 30.0, 11.0]);
        let objective = |earlier: &CenteredPotentials| {
            MeanCosts::of(&new, &masses).start(&new, &masses, earlier).objective(&masses)
        };
        let cold = objective(&CenteredPotentials::default());
        assert!(cold < 10.9 && (objective(&old.center(&[0.0; 4])) - 11.0).abs() < 1e-12);
        assert_eq!(objective(&old.center(&[1e3, 0.0, -1e3, 0.0])), cold);
    }
}
