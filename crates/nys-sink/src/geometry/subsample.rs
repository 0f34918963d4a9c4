//! An even sample of one side's points, with the weights of all.

use linear_operator::Weights;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::policy::model::SUBSAMPLE_PARTS;

/// The indices that were drawn, in rising order, and their weights.
pub(crate) struct Subsample {
    pub indices: Vec<usize>,
    pub weights: Weights,
}

impl Subsample {
    /// Heavy points are all taken. Of the others, one is drawn for each equal share of their weight.
    pub(crate) fn of(weights: &Weights) -> Option<Self> {
        let share = weights.total() / weights.len().div_ceil(SUBSAMPLE_PARTS) as f64;
        // In a random order, since files often have a period.
        let random = &mut ChaCha8Rng::seed_from_u64(0);
        let mut drawn = vec![false; weights.len()];
        let mut credit = 0.5 * share;
        for index in rand::seq::index::sample(random, weights.len(), weights.len()) {
            credit += weights.get(index).min(share);
            drawn[index] = credit >= share;
            credit -= if drawn[index] { share } else { 0.0 };
        }
        let indices: Vec<usize> = (0..weights.len()).filter(|&index| drawn[index]).collect();
        let raised =
            Weights::new(indices.iter().map(|&index| weights.get(index).max(share)).collect());
        let scaled = raised.ok()?.normalized().iter().map(|it| it * weights.total()).collect();
        Some(Self { indices, weights: Weights::new(scaled).ok()? })
    }
}
