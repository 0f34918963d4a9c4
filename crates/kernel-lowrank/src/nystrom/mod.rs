//! The Nyström method: features from the kernel's values at a few landmarks.

mod basis;
mod leverage;
mod pool;
mod sampler;
mod union;

use std::fmt;
use std::sync::Arc;

use kernel_exact::{Kernel, Limits, Points};
use linear_operator::Real;
use rand::SeedableRng;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::rngs::ChaCha8Rng;

use self::basis::Basis;
use self::pool::Pool;
pub use self::sampler::Sampler;
use self::union::Union;
use crate::error::positive;
use crate::feature_map::FeatureMap;
use crate::{Error, Factored};

// No bound rests on the numbers below: an operator's residuals are computed at every point,
// whichever landmarks were chosen.

/// Candidates in a pool for each landmark. A judgement: enough to choose from, while the cost of
/// choosing does not grow with the clouds.
const CANDIDATES_PER_LANDMARK: usize = 16;
/// The fewest candidates in a pool. A judgement: so few cost little at any rank.
const SMALLEST_POOL: usize = 1024;
/// The memory that the basis takes while it grows, in candidates for each landmark: its Cholesky
/// factor is copied when it is resized.
const BASIS_COPIES: usize = 2;
/// Points that the typical error is estimated from. A judgement: only its rough size is needed.
const ERROR_SAMPLE: usize = 512;

/// A point counts as missed if its error is above this share of the kernel's scale. A judgement:
/// the landmarks then explain less of it than they leave.
const MISSED_SHARE: f64 = 0.5;
/// A missed point counts as an outlier if its error is this many times the typical one. A
/// judgement: if errors are large everywhere, the rank is too low and a second draw is no better.
const OUTLIER_RATIO: f64 = 100.0;
/// The second draw favours the points whose error is above this share of the largest. A judgement:
/// it takes in the other outliers and no ordinary point.
const FOCUS_SHARE: f64 = 0.5;
/// Doubling stops once the rank asked for is this many times the rank found. A judgement: four
/// doublings have then gone unused, so what is left is rounding error.
const UNUSED_RANK_RATIO: usize = 16;

/// Landmarks for a Nyström approximation, from which [`Factored`] operators are built.
///
/// Landmarks within rounding error of the span of the others are left out, so the rank can be
/// lower than was asked. One seed gives one result on a given machine.
///
/// ```
/// use kernel_exact::{Gaussian, Limits, Points};
/// use kernel_lowrank::Nystrom;
///
/// let line = Points::new((0..200).map(|i| f64::from(i) / 200.0).collect(), 1)?;
/// let mut nystrom = Nystrom::new(Gaussian::new(10.0)?, &line, &line)?.seed(7);
/// let coarse = nystrom.build_at_rank::<f64>(3, &Limits::new())?;
/// assert_eq!(coarse.rank(), 3);
///
/// // Growing keeps those three landmarks, and adds to them.
/// nystrom.grow(12, &Limits::new())?;
/// let fine = nystrom.build::<f64>(&Limits::new())?;
/// assert!(fine.entrywise_error() < coarse.entrywise_error());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Nystrom {
    union: Union,
    basis: Basis,
    sampler: Sampler,
    random: ChaCha8Rng,
    /// The rank that `grow` was last asked for.
    requested: usize,
    /// Where half of the next pool comes from.
    focus: Option<WeightedIndex<f64>>,
}

impl Nystrom {
    /// No landmarks yet, the pivoted sampler, and seed 0.
    ///
    /// # Errors
    /// If the dimensions differ.
    pub fn new(
        kernel: impl Kernel + 'static,
        rows: &Points,
        columns: &Points,
    ) -> Result<Self, Error> {
        let dimension = rows.common_dimension(columns)?;
        let radius = rows.radius().max(columns.radius());
        Ok(Self {
            union: Union { rows: rows.clone(), columns: columns.clone() },
            basis: Basis::new(Arc::new(kernel), dimension, radius),
            sampler: Sampler::default(),
            random: ChaCha8Rng::seed_from_u64(0),
            requested: 0,
            focus: None,
        })
    }

    /// Chooses the sampler.
    #[must_use]
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { sampler, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { random: ChaCha8Rng::seed_from_u64(seed), ..self }
    }

    /// The number of landmarks so far.
    pub fn rank(&self) -> usize {
        self.basis.rank()
    }

    /// Draws up to `rank` landmarks, unless [`grow`](Self::grow) just did, and builds their
    /// operator.
    ///
    /// # Errors
    /// As [`grow`](Self::grow).
    pub fn build_at_rank<T: Real>(
        &mut self,
        rank: usize,
        limits: &Limits<'_>,
    ) -> Result<Factored<T>, Error> {
        if self.requested != rank || self.rank() == 0 {
            self.basis.clear();
            self.grow(rank, limits)?;
        }
        let operator = self.build(limits)?;
        let error = operator.entrywise_error();
        if self.missed_an_outlier(rank, error) {
            self.focus_above(&operator, FOCUS_SHARE * error);
            // Its memory is needed for the next one.
            drop(operator);
            self.basis.clear();
            self.grow(rank, limits)?;
            return self.build(limits);
        }
        Ok(operator)
    }

    /// Doubles the rank until no entry is off by more than `error`: the paper's AdaptiveNyström.
    ///
    /// # Errors
    /// As [`grow`](Self::grow), and if `error` is not positive or is out of reach in `T`.
    pub fn build_to_error<T: Real>(
        &mut self,
        error: f64,
        limits: &Limits<'_>,
    ) -> Result<Factored<T>, Error> {
        let target = positive("the entrywise error", error)?;
        let mut rank = 2 * self.rank().max(1);
        loop {
            self.grow(rank, limits)?;
            let floor = self.basis.rounding() + T::RESOLUTION * self.basis.scale;
            if floor > target {
                return Err(Error::ErrorOutOfReach { target, reached: floor });
            }
            let operator = self.build(limits)?;
            let reached = operator.entrywise_error();
            if reached <= target {
                return Ok(operator);
            }
            if rank >= self.union.len() || rank > UNUSED_RANK_RATIO * self.rank() {
                return Err(Error::ErrorOutOfReach { target, reached });
            }
            self.focus_above(&operator, target);
            rank *= 2;
        }
    }

    /// Raises the number of landmarks to at most `rank`. The pivoted sampler keeps those it has,
    /// and reads only a sample of the points; the others draw afresh.
    ///
    /// # Errors
    /// If `rank` is zero, if choosing that many exceeds the memory budget, if the kernel is not
    /// positive semidefinite, or on an interrupt.
    pub fn grow(&mut self, rank: usize, limits: &Limits<'_>) -> Result<(), Error> {
        positive("the rank", rank as f64)?;
        self.requested = rank;
        let rank = rank.min(self.union.len());
        let pool_size = self.affordable_pool_size(rank, limits)?;
        let candidates = self.draw_candidates(rank, pool_size, limits)?;
        if self.sampler != Sampler::Pivoted {
            self.basis.clear();
        }
        let mut pool = Pool::new(&mut self.basis, &self.union.gather(candidates.into_iter()));
        pool.extend(&mut self.basis, rank, &mut self.random, limits)
    }

    /// Makes the pivoted sampler's next [`grow`](Self::grow) favour points in proportion to
    /// `importance`, which lists the rows and then the columns. Invalid weights are ignored.
    ///
    /// # Panics
    /// Unless there is one number for each point.
    pub fn focus(&mut self, importance: &[f64]) {
        assert_eq!(importance.len(), self.union.len(), "there must be one number for each point");
        self.focus = WeightedIndex::new(importance).ok();
    }

    /// An estimate of the mean bound `s_i t_j` on an entry's error, from a few hundred points.
    pub fn typical_error(&mut self) -> f64 {
        let sample = self.union.draw(ERROR_SAMPLE, &mut self.random);
        let pool = Pool::new(&mut self.basis, &self.union.gather(sample.into_iter()));
        let floor = self.basis.rounding();
        let roots = pool.residuals().map(|residual| (residual.max(0.0) + floor).sqrt());
        let mean_root = roots.sum::<f64>() / ERROR_SAMPLE as f64;
        mean_root.powi(2)
    }

    /// The operator of the landmarks so far. A factor beyond the memory budget is recomputed in
    /// each product.
    ///
    /// # Errors
    /// If there are no landmarks, if the kernel is not positive semidefinite, or on an interrupt.
    pub fn build<T: Real>(&self, limits: &Limits<'_>) -> Result<Factored<T>, Error> {
        positive("the rank", self.rank() as f64)?;
        Factored::new(Arc::new(self.basis.clone()), &self.union.rows, &self.union.columns, limits)
    }

    /// The size of the pool for `rank` landmarks, cut to the budget. It fails unless there is room
    /// for the basis and one candidate for each landmark.
    fn affordable_pool_size(&self, rank: usize, limits: &Limits<'_>) -> Result<usize, Error> {
        let bytes_per_candidate = size_of::<f64>() * (rank + self.basis.dimension);
        let basis_size = BASIS_COPIES * rank;
        limits.check_memory((basis_size + rank) as f64 * bytes_per_candidate as f64)?;
        let affordable =
            (limits.max_memory() / bytes_per_candidate).saturating_sub(basis_size).max(rank);
        Ok(pool_size(rank).min(affordable))
    }

    /// The indices of the points among which `rank` landmarks are to be found.
    fn draw_candidates(
        &mut self,
        rank: usize,
        pool_size: usize,
        limits: &Limits<'_>,
    ) -> Result<Vec<usize>, Error> {
        let total = self.union.len();
        if rank == total {
            return Ok((0..total).collect());
        }
        Ok(match self.sampler {
            Sampler::Pivoted if pool_size >= total => (0..total).collect(),
            Sampler::Pivoted => {
                let mut candidates = self.union.draw(pool_size, &mut self.random);
                if let Some(focus) = self.focus.take() {
                    candidates[pool_size / 2..].fill_with(|| focus.sample(&mut self.random));
                }
                candidates
            }
            Sampler::Leverage => {
                leverage::sample(&self.basis, &self.union, rank, &mut self.random, limits)?
            }
            Sampler::Uniform => rand::seq::index::sample(&mut self.random, total, rank).into_vec(),
        })
    }

    /// Whether an entrywise `error` shows that the pool left out a rare, distant point.
    fn missed_an_outlier(&mut self, rank: usize, error: f64) -> bool {
        let pool_was_a_sample =
            self.sampler == Sampler::Pivoted && pool_size(rank) < self.union.len();
        // The typical error comes last, since estimating it draws random numbers.
        pool_was_a_sample
            && error > MISSED_SHARE * self.basis.scale
            && error > OUTLIER_RATIO * self.typical_error()
    }

    /// Makes the next pool favour the points where `operator` may err by more than `threshold`.
    fn focus_above<T: Real>(&mut self, operator: &Factored<T>, threshold: f64) {
        let errors = operator.residuals().map(|residual| residual * residual);
        let importance: Vec<f64> =
            errors.map(|error| if error > threshold { error } else { 0.0 }).collect();
        self.focus(&importance);
    }
}

/// The candidates for `rank` landmarks, where memory allows.
fn pool_size(rank: usize) -> usize {
    rank.saturating_mul(CANDIDATES_PER_LANDMARK).max(SMALLEST_POOL)
}

impl fmt::Debug for Nystrom {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Nystrom")
            .field("sampler", &self.sampler)
            .field("rank", &self.rank())
            .finish_non_exhaustive()
    }
}
