use std::fmt;

use kernel_exact::Points;
use numeric_core::squared_distance;

use crate::cloud::Cloud;
use crate::error::Error;
use crate::interval::Interval;
use crate::solution::Solution;
use crate::stop_reason::StopReason;

/// The values of a problem, with an estimate of their error. Nothing in it is proved.
///
/// ```
/// use nys_sink::{Cloud, Solver};
///
/// let source = Cloud::new(vec![0.0, 1.0], 1)?;
/// let target = Cloud::new(vec![3.0], 1)?;
/// let estimate = Solver::new().estimate(&source, &target)?;
///
/// assert!((estimate.regularized_cost() - 6.5).abs() <= 3.0 * estimate.estimated_error());
/// // So small a problem is solved in full.
/// assert_eq!(estimate.sample_size(), None);
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone)]
pub struct Estimate {
    pub(crate) regularized_cost: f64,
    pub(crate) divergence: Option<f64>,
    pub(crate) error: f64,
    pub(crate) tolerance: f64,
    pub(crate) shortfall: Option<StopReason>,
    pub(crate) meets_relative_tolerance: bool,
    /// Between the last samples, or else between the clouds.
    pub(crate) solution: Solution,
    pub(crate) samples: Option<Samples>,
}

/// What the map needs beside the last samples' solution.
#[derive(Clone)]
pub(crate) struct Samples {
    pub size: usize,
    pub source: Points,
    /// The solution between the samples before,
    pub previous: Solution,
    /// and the last ones' share of the variance of any difference from it.
    pub variance_share: f64,
    /// The source points at which the two are compared.
    pub probes: Cloud,
}

impl Estimate {
    pub(crate) fn in_full(solution: Solution) -> Self {
        let divergence = solution.divergence().map(|it| it.interval());
        let error = |it: Interval| (it.value - it.lower).max(it.upper - it.value);
        Self {
            regularized_cost: solution.regularized_cost(),
            divergence: divergence.map(|it| it.value),
            error: error(solution.regularized()).max(divergence.map_or(0.0, error)),
            tolerance: solution.tolerance(),
            shortfall: Some(solution.stop_reason()).filter(|reason| !reason.is_success()),
            meets_relative_tolerance: solution.meets_relative_tolerance(),
            solution,
            samples: None,
        }
    }

    /// The value that was asked for, give or take the error.
    pub(crate) fn headline(&self) -> Interval {
        let value = self.divergence.unwrap_or(self.regularized_cost);
        Interval { value, lower: value - self.error, upper: value + self.error }
    }

    /// About [`Solution::regularized_cost`].
    pub fn regularized_cost(&self) -> f64 {
        self.regularized_cost
    }

    /// About the debiased divergence, if it was asked for.
    pub fn divergence(&self) -> Option<f64> {
        self.divergence
    }

    /// About how far either of those may be off. Three times this has covered 99% of the problems tried.
    pub fn estimated_error(&self) -> f64 {
        self.error
    }

    /// The error that was aimed for.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// Why the estimated error exceeds that, if it does.
    pub fn shortfall(&self) -> Option<StopReason> {
        self.shortfall
    }

    /// Whether the value seems to have two digits, or those that a
    /// [relative tolerance](crate::Solver::relative_tolerance) calls for. Samples seek them only if one is given.
    pub fn meets_relative_tolerance(&self) -> bool {
        self.meets_relative_tolerance
    }

    /// What a person should be told of those two, if anything.
    pub fn warning(&self) -> Option<String> {
        let error = self.error;
        match self.shortfall {
            Some(reason) => Some(format!("the estimated error is still {error:.1e}: {reason}")),
            None if self.meets_relative_tolerance => None,
            None => Some(format!(
                "the estimated error of {error:.1e} leaves the value fewer than two digits; for more, set the relative tolerance to 0.01"
            )),
        }
    }

    /// The eta that was used.
    pub fn eta(&self) -> f64 {
        self.solution.eta()
    }

    /// The points in the larger of the last two samples. It is `None` if the problem was solved in full.
    pub fn sample_size(&self) -> Option<usize> {
        self.samples.as_ref().map(|samples| samples.size)
    }

    /// The mean of the sampled targets that each source point would be sent to, row-major.
    ///
    /// # Errors
    /// As [`Plan::barycentric_map`](crate::Plan::barycentric_map).
    pub fn barycentric_map(&self) -> Result<Vec<f64>, Error> {
        let plan = self.solution.plan()?;
        self.samples
            .as_ref()
            .map_or_else(|| plan.barycentric_map(), |it| plan.map_points(&it.source))
    }

    /// About the root mean square distance of that map from the true one. It falls with the root of the tolerance,
    /// and is `None` if the problem was solved in full.
    ///
    /// # Errors
    /// As [`barycentric_map`](Self::barycentric_map).
    pub fn estimated_map_error(&self) -> Result<Option<f64>, Error> {
        let Some(Samples { previous, variance_share, probes, .. }) = &self.samples else {
            return Ok(None);
        };
        let last = self.solution.plan()?.map_points(&probes.points)?;
        let before = previous.plan()?.map_points(&probes.points)?;
        let images = last.chunks(probes.dimension()).zip(before.chunks(probes.dimension()));
        let squares = images.map(|(last, before)| squared_distance(last, before));
        let mean: f64 =
            squares.zip(probes.weights.normalized().iter()).map(|(it, share)| share * it).sum();
        Ok(Some((variance_share * mean).sqrt()))
    }
}

impl fmt::Debug for Estimate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Estimate")
            .field("regularized_cost", &self.regularized_cost)
            .field("divergence", &self.divergence)
            .field("estimated_error", &self.error)
            .field("sample_size", &self.sample_size())
            .finish_non_exhaustive()
    }
}
