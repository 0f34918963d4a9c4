//! Recursive ridge leverage score sampling (Musco and Musco, "Recursive sampling for the Nyström
//! method", 2017).
//!
//! The points are shuffled, and each *level* is the first half of the one above it. From the
//! smallest level up, the landmarks of one level give the scores by which those of the next are
//! kept.

use faer::{Mat, MatRef, Side};
use kernel_exact::Limits;
use numeric_core::{InParallel, dot};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;

use super::basis::Basis;
use super::union::Union;
use crate::Error;
use crate::feature_map::FeatureMap;

/// Square matrices of the landmarks that exist at once: the kernel's, its weighted and its shifted
/// form, and two copies of the Cholesky factor. The count is an estimate.
const MATRICES_HELD: usize = 5;
/// With a ridge that leaves `k` eigenvalues above it, the scores sum to a small multiple of `k`.
/// Taking that multiple as this, a judgement, keeps a level's landmarks within about the count
/// asked.
const SCORES_PER_EIGENVALUE: f64 = 4.0;
/// Points that one task scores. A judgement: enough for an efficient triangular solve.
const POINTS_PER_TASK: usize = 128;

struct Landmark {
    index: usize,
    /// Its chance of having been kept, which is its weight to the power -2.
    chance: f64,
}

/// `count` distinct indices into the union, of which there must be more than `count`.
pub(super) fn sample(
    template: &Basis,
    union: &Union,
    count: usize,
    random: &mut ChaCha8Rng,
    limits: &Limits<'_>,
) -> Result<Vec<usize>, Error> {
    let bytes_per_pair = MATRICES_HELD * size_of::<f64>();
    limits.check_memory(bytes_per_pair as f64 * (count as f64).powi(2))?;
    let oversampling = (count as f64).ln().max(1.0);
    let kept_eigenvalues = (count as f64 / (SCORES_PER_EIGENVALUE * oversampling)).ceil() as usize;
    let scorer = Scorer { template, union, kept_eigenvalues, limits };

    let mut order: Vec<usize> = (0..union.len()).collect();
    order.shuffle(random);
    let sizes = level_sizes(order.len(), count);
    let smallest = sizes.len() - 1;
    let mut landmarks: Vec<Landmark> =
        order[..sizes[smallest]].iter().map(|&index| Landmark { index, chance: 1.0 }).collect();
    for &size in sizes[1..smallest].iter().rev() {
        let level = &order[..size];
        let scores = scorer.scores(&landmarks, level)?;
        landmarks = keep_by_chance(level, &scores, oversampling, random);
    }
    let scores = scorer.scores(&landmarks, &order)?;
    Ok(draw_without_replacement(&order, &scores, count, random))
}

/// `total`, and its halves down to the first that is at most `count`.
fn level_sizes(total: usize, count: usize) -> Vec<usize> {
    let halve = |&size: &usize| (size > count).then(|| size.div_ceil(2));
    std::iter::successors(Some(total), halve).collect()
}

/// Keeps each point independently, with `oversampling` times its score as its chance.
fn keep_by_chance(
    level: &[usize],
    scores: &[f64],
    oversampling: f64,
    random: &mut ChaCha8Rng,
) -> Vec<Landmark> {
    let mut landmarks: Vec<Landmark> = level
        .iter()
        .zip(scores)
        .map(|(&index, score)| Landmark { index, chance: (oversampling * score).min(1.0) })
        .filter(|landmark| random.random::<f64>() < landmark.chance)
        .collect();
    if landmarks.is_empty() {
        // The next level needs one. After the shuffle, the first point is a uniform draw.
        landmarks.push(Landmark { index: level[0], chance: 1.0 / level.len() as f64 });
    }
    landmarks
}

/// Draws `count` of the indices in proportion to their scores, as the first to arrive when each
/// waits for an exponential time at the rate of its score. Scores of zero come last.
fn draw_without_replacement(
    indices: &[usize],
    scores: &[f64],
    count: usize,
    random: &mut ChaCha8Rng,
) -> Vec<usize> {
    struct Arrival {
        time: f64,
        index: usize,
    }
    let mut arrivals: Vec<Arrival> = indices
        .iter()
        .zip(scores)
        .map(|(&index, score)| {
            let exponential = -(1.0 - random.random::<f64>()).ln();
            Arrival { time: exponential / score.clamp(f64::MIN_POSITIVE, 1.0), index }
        })
        .collect();
    arrivals.select_nth_unstable_by(count, |a, b| a.time.total_cmp(&b.time));
    arrivals[..count].iter().map(|arrival| arrival.index).collect()
}

/// What all levels share.
struct Scorer<'a> {
    /// Gives the kernel and its allowances. Its landmarks are not used.
    template: &'a Basis,
    union: &'a Union,
    kept_eigenvalues: usize,
    limits: &'a Limits<'a>,
}

impl Scorer<'_> {
    /// Estimates the ridge leverage scores of the points at `indices`: the residual that
    /// `landmarks` leave, over the ridge.
    fn scores(&self, landmarks: &[Landmark], indices: &[usize]) -> Result<Vec<f64>, Error> {
        let size = landmarks.len();
        let mut basis = self.template.clone();
        let coordinates = self.union.gather(landmarks.iter().map(|landmark| landmark.index));
        basis.raise_scale(&coordinates);
        basis.landmarks = coordinates;
        let mut kernel = vec![0.0; size * size];
        basis.evaluate(&basis.landmarks, &mut kernel);
        let kernel = MatRef::from_column_major_slice(&kernel, size, size);

        // The tail can round to zero or below.
        let ridge = self.ridge_from_tail(kernel, landmarks)?.max(basis.rounding());
        let shifted = Mat::from_fn(size, size, |i, j| {
            let shift = if i == j { ridge * landmarks[i].chance + basis.ridge(size) } else { 0.0 };
            kernel[(i, j)] + shift
        });
        basis.lower = shifted.llt(Side::Lower).map_err(|_| Error::InvalidKernel)?.L().to_owned();
        self.residuals_over_ridge(&basis, ridge, indices)
    }

    /// The sum of the weighted kernel matrix's eigenvalues beyond the kept ones, for each kept one.
    fn ridge_from_tail(
        &self,
        kernel: MatRef<'_, f64>,
        landmarks: &[Landmark],
    ) -> Result<f64, Error> {
        let size = landmarks.len();
        let weighted = Mat::from_fn(size, size, |i, j| {
            kernel[(i, j)] / (landmarks[i].chance * landmarks[j].chance).sqrt()
        });
        let ascending =
            weighted.self_adjoint_eigenvalues(Side::Lower).map_err(|_| Error::InvalidKernel)?;
        let tail: f64 = ascending[..size.saturating_sub(self.kept_eigenvalues)].iter().sum();
        Ok(tail / self.kept_eigenvalues as f64)
    }

    fn residuals_over_ridge(
        &self,
        basis: &Basis,
        ridge: f64,
        indices: &[usize],
    ) -> Result<Vec<f64>, Error> {
        let rank = basis.rank();
        let mut scores = vec![0.0; indices.len()];
        let tasks = scores.chunks_mut(POINTS_PER_TASK).zip(indices.chunks(POINTS_PER_TASK));
        tasks.parallel_try(|(scores, indices)| {
            let points = self.union.gather(indices.iter().copied());
            let mut features = vec![0.0; indices.len() * rank];
            basis.features(&points, &mut features);
            for ((score, x), features) in
                scores.iter_mut().zip(points.chunks(basis.dimension)).zip(features.chunks(rank))
            {
                *score = (basis.diagonal(x) - dot(features, features)).max(0.0) / ridge;
            }
            self.limits.check_interrupt()
        })?;
        Ok(scores)
    }
}
