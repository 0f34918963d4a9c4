//! An even sample of one side's points, with the weights of all.

use linear_operator::Weights;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::policy::model::SUBSAMPLE_PARTS;

/// The indices that were drawn, and the weights that they stand for.
pub(crate) struct Subsample {
    pub indices: Vec<usize>,
    pub weights: Weights,
}

impl Subsample {
    /// In a random order, since files often have a period.
    pub(crate) fn of(weights: &Weights) -> Option<Self> {
        let random = &mut ChaCha8Rng::seed_from_u64(1);
        let order = rand::seq::index::sample(random, weights.len(), weights.len());
        Self::along(&order.into_vec(), weights)
    }

    /// Heavy points are all taken. Of the others, one is drawn for each equal share of their weight along `order`.
    /// If that keeps neighbours together, each cluster gets its true mass to within two draws. The indices rise.
    pub(crate) fn along(order: &[usize], weights: &Weights) -> Option<Self> {
        let share = weights.total() / weights.len().div_ceil(SUBSAMPLE_PARTS) as f64;
        let chance = |index| (weights.get(index) / share).min(1.0);
        let random = &mut ChaCha8Rng::seed_from_u64(0);
        let mut indices = draw_along(order.iter().copied(), chance, random);
        indices.sort_unstable();
        Self::weighted(indices, weights, chance).ok()
    }

    /// Each of `indices`, which had this `chance` to be drawn, stands for its weight over that chance.
    pub(crate) fn weighted(
        indices: Vec<usize>,
        weights: &Weights,
        chance: impl Fn(usize) -> f64,
    ) -> Result<Self, linear_operator::Error> {
        let raised =
            Weights::new(indices.iter().map(|&it| weights.get(it) / chance(it)).collect())?;
        let scaled = raised.normalized().iter().map(|it| it * weights.total()).collect();
        Ok(Self { indices, weights: Weights::new(scaled)? })
    }
}

/// Draws each index with its own chance, by the pivotal method (Deville and Tillé, 1998). Any run of `order` gets
/// its expected number of draws to within two.
pub(crate) fn draw_along(
    order: impl IntoIterator<Item = usize>,
    chance: impl Fn(usize) -> f64,
    random: &mut ChaCha8Rng,
) -> Vec<usize> {
    let mut drawn = Vec::new();
    // One index is still undecided, and holds the chances that the others have left over.
    let mut undecided = 0;
    let mut held = 0.0;
    for index in order {
        let own = chance(index);
        let both = held + own;
        if own >= 1.0 {
            drawn.push(index);
        } else if both < 1.0 {
            undecided = if random.random::<f64>() * both < own { index } else { undecided };
            held = both;
        } else {
            let takes_undecided = random.random::<f64>() * (2.0 - both) < 1.0 - own;
            drawn.push(if takes_undecided {
                std::mem::replace(&mut undecided, index)
            } else {
                index
            });
            held = both - 1.0;
        }
    }
    drawn.extend((random.random::<f64>() < held).then_some(undecided));
    drawn
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_index_has_its_chance_and_each_run_its_share() {
        const ROUNDS: u64 = 20_000;
        let chances = [0.3, 0.9, 1.0, 0.05, 0.5, 0.5, 0.0, 0.7, 0.2];
        let mut counts = [0.0; 9];
        for seed in 0..ROUNDS {
            let drawn = draw_along(0..9, |it| chances[it], &mut ChaCha8Rng::seed_from_u64(seed));
            drawn.iter().for_each(|&index| counts[index] += 1.0 / ROUNDS as f64);
            for end in 0..9 {
                let count = drawn.iter().filter(|&&index| index <= end).count() as f64;
                assert!((count - chances[..=end].iter().sum::<f64>()).abs() < 1.0);
            }
        }
        assert!(counts.iter().zip(chances).all(|(count, chance)| (count - chance).abs() < 0.015));
    }
}
