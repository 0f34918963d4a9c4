//! One cloud, and samples of it.
//!
//! Points are drawn by weight and by cost, so that a light cluster far out is not missed. They are drawn evenly
//! along the cloud's tree, so that each cluster gets its true mass: the value has a kink where two of those match.

use std::sync::Arc;

use kernel_exact::Points;
use linear_operator::Weights;
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::cloud::Cloud;
use crate::error::Error;
use crate::geometry::posed::Posed;
use crate::geometry::subsample::{Subsample, draw_along};
use crate::operators::pair::Measure;
use crate::problem::side::Side;

/// Where some chances reach 1, the others are raised this many times towards the size that was asked for.
const RAISINGS: usize = 4;

pub(super) struct Population {
    /// In the user's coordinates.
    pub points: Points,
    weights: Weights,
    order: Arc<[usize]>,
    /// They sum to 1, of which half goes by weight and half by weight times cost.
    importances: Vec<f64>,
}

pub(super) struct Draw {
    /// In the order of the tree.
    pub sample: Subsample,
    /// The chance that each of its points had.
    pub chances: Vec<f64>,
    /// That of the sampled weights, summed over all points. For equal ones it is `1/size - 1/len`.
    pub variance: f64,
}

impl Population {
    pub(super) fn new(posed: &Posed, side: Side) -> Result<Self, Error> {
        let support = &posed.problem.supports[side];
        let aligned = posed.placement.aligned_points(side).ok_or(Error::NoPoints)?;
        let measure = Measure::new(aligned.clone(), support.weights.normalized());
        let mean_cost = measure.second_moment.max(f64::MIN_POSITIVE);
        let importance = |(share, norm): (f64, &f64)| 0.5 * share * (1.0 + norm * norm / mean_cost);
        Ok(Self {
            points: support.points(),
            weights: support.weights.clone(),
            order: aligned.tree_order(),
            importances: measure.weights.iter().zip(measure.norms()).map(importance).collect(),
        })
    }

    pub(super) fn len(&self) -> usize {
        self.weights.len()
    }

    /// About `size` points.
    pub(super) fn draw(&self, size: usize, seed: u64) -> Result<Draw, Error> {
        let scale = self.scale_for(size);
        let chance = |index: usize| (scale * self.importances[index]).clamp(f64::MIN_POSITIVE, 1.0);
        let chance = |index| if size < self.len() { chance(index) } else { 1.0 };
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let indices = draw_along(self.order.iter().copied(), chance, random);
        let of_point = |index: usize| {
            let share = self.weights.get(index) / self.weights.total();
            share * (share / chance(index) - share)
        };
        Ok(Draw {
            chances: indices.iter().map(|&index| chance(index)).collect(),
            variance: (0..self.len()).map(of_point).sum(),
            sample: Subsample::weighted(indices, &self.weights, chance)?,
        })
    }

    pub(super) fn cloud(&self, sample: &Subsample) -> Cloud {
        Cloud { points: self.points.select(&sample.indices), weights: sample.weights.clone() }
    }

    fn scale_for(&self, size: usize) -> f64 {
        let expected =
            |scale: f64| self.importances.iter().map(|it| (scale * it).min(1.0)).sum::<f64>();
        (0..RAISINGS).fold(size as f64, |scale, _| scale * size as f64 / expected(scale))
    }
}

/// What a draw says of a value that every point has.
#[derive(Clone, Copy)]
pub(super) struct Total {
    /// Its weighted sum,
    pub sum: f64,
    /// the variance of that as an estimate for all points,
    pub variance: f64,
    /// and the weighted sum of its squared deviations from the mean.
    pub scatter: f64,
}

impl Draw {
    /// Neighbours along the tree tell how much one point of a stratum differs from another.
    pub(super) fn total(&self, values: &[f64]) -> Total {
        let weights = &self.sample.weights;
        let weighted = || weights.iter().zip(values);
        let sum: f64 = weighted().map(|(weight, value)| weight * value).sum();
        let mean = sum / weights.total();
        let by_chance = (0..values.len()).filter(|&k| self.chances[k] < 1.0);
        let deviations: Vec<f64> = by_chance
            .map(|k| (1.0 - self.chances[k]).sqrt() * weights.get(k) * (values[k] - mean))
            .collect();
        Total {
            sum,
            variance: deviations.windows(2).map(|pair| 0.5 * (pair[1] - pair[0]).powi(2)).sum(),
            scatter: weighted().map(|(weight, value)| weight * (value - mean).powi(2)).sum(),
        }
    }
}
