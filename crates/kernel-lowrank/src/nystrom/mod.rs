mod basis;
mod leverage;
mod pool;

use std::fmt;
use std::sync::Arc;

use faer::Mat;
use kernel_exact::{Kernel, Limits, Points};
use linear_operator::Real;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use self::basis::Basis;
use self::pool::Pool;
use crate::error::positive;
use crate::factored::FeatureMap;
use crate::{Error, Factored};

/// How landmarks are drawn from the union of the two clouds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sampler {
    /// Randomly pivoted Cholesky: each in proportion to the error that the earlier ones leave,
    /// within a random pool of at least 16 candidates for each landmark.
    #[default]
    Pivoted,
    /// Recursive ridge leverage scores, as in the paper.
    Leverage,
    /// Uniformly, without replacement.
    Uniform,
}

impl Sampler {
    /// Every sampler.
    pub const CHOICES: &[Self] = &[Self::Pivoted, Self::Leverage, Self::Uniform];

    /// Its name on the command line, in JSON and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pivoted => "pivoted",
            Self::Leverage => "leverage",
            Self::Uniform => "uniform",
        }
    }
}

/// Landmarks for a Nyström approximation, from which [`Factored`] operators are built.
///
/// Landmarks within rounding error of the span of the others are left out, so the rank can be
/// lower than was asked. One seed gives one result on a given machine.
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

/// Both clouds under one index, rows first.
struct Union {
    rows: Points,
    columns: Points,
}

impl Union {
    fn len(&self) -> usize {
        self.rows.len() + self.columns.len()
    }

    fn gather(&self, indices: impl ExactSizeIterator<Item = usize>) -> Vec<f64> {
        let d = self.rows.dimension();
        let mut coordinates = vec![0.0; indices.len() * d];
        for (point, index) in coordinates.chunks_mut(d).zip(indices) {
            let (cloud, index) = index
                .checked_sub(self.rows.len())
                .map_or((&self.rows, index), |index| (&self.columns, index));
            cloud.read(index..index + 1, point);
        }
        coordinates
    }

    /// `count` indices, as many from one cloud as from the other.
    fn draw(&self, count: usize, random: &mut ChaCha8Rng) -> Vec<usize> {
        let clouds = [0..self.rows.len(), self.rows.len()..self.len()];
        (0..count).map(|index| random.random_range(clouds[index % 2].clone())).collect()
    }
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
        let entry_error = kernel.rounding(dimension, rows.radius().max(columns.radius()));
        let basis = Basis {
            kernel: Arc::new(kernel),
            dimension,
            landmarks: Vec::new(),
            lower: Mat::new(),
            scale: 0.0,
            entry_error,
        };
        let union = Union { rows: rows.clone(), columns: columns.clone() };
        Ok(Self {
            union,
            basis,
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

    /// Draws up to `rank` landmarks, unless [`grow`](Self::grow) just did, and builds their operator.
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
        // A pool can miss rare outliers. They show as errors far above the typical one.
        let error = operator.entrywise_error();
        if self.sampler == Sampler::Pivoted
            && self.pool_size(rank) < self.union.len()
            && error > 0.5 * self.basis.scale
            && error > 100.0 * self.typical_error()
        {
            self.focus_above(&operator, 0.5 * error);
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
            } else if rank >= self.union.len() || rank > 16 * self.rank() {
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
        let (total, rank) = (self.union.len(), rank.min(self.union.len()));
        let bytes_per_candidate = 8 * (rank + self.basis.dimension);
        limits.check_memory(3.0 * rank as f64 * bytes_per_candidate as f64)?;
        let size = self.pool_size(rank).min(limits.max_memory() / bytes_per_candidate - 2 * rank);
        let candidates = match self.sampler {
            _ if rank == total => (0..total).collect(),
            Sampler::Pivoted if size >= total => (0..total).collect(),
            Sampler::Pivoted => {
                let mut candidates = self.union.draw(size, &mut self.random);
                if let Some(focus) = self.focus.take() {
                    candidates[size / 2..].fill_with(|| focus.sample(&mut self.random));
                }
                candidates
            }
            Sampler::Leverage => {
                leverage::sample(&self.basis, &self.union, rank, &mut self.random, limits)?
            }
            Sampler::Uniform => rand::seq::index::sample(&mut self.random, total, rank).into_vec(),
        };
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
    #[doc(hidden)]
    pub fn focus(&mut self, importance: &[f64]) {
        assert_eq!(importance.len(), self.union.len(), "there must be one number for each point");
        self.focus = WeightedIndex::new(importance).ok();
    }

    /// An estimate of the mean bound `s_i t_j` on an entry's error, from a few hundred points.
    #[doc(hidden)]
    pub fn typical_error(&mut self) -> f64 {
        const SAMPLE: usize = 512;
        let points = self.union.gather(self.union.draw(SAMPLE, &mut self.random).into_iter());
        let pool = Pool::new(&mut self.basis, &points);
        let floor = self.basis.rounding();
        (pool.residuals().map(|residual| (residual.max(0.0) + floor).sqrt()).sum::<f64>()
            / SAMPLE as f64)
            .powi(2)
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

    fn pool_size(&self, rank: usize) -> usize {
        rank.saturating_mul(16).max(1024)
    }

    fn focus_above<T: Real>(&mut self, operator: &Factored<T>, error: f64) {
        let (rows, columns) = operator.residuals();
        self.focus(
            &rows
                .iter()
                .chain(columns)
                .map(|s| if s * s > error { s * s } else { 0.0 })
                .collect::<Vec<_>>(),
        );
    }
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
