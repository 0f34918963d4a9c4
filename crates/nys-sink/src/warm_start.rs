use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::drivers::earlier::Earlier;
use crate::engine::state::Origin;
use crate::error::Error;
use crate::potentials::Potentials;
use crate::solution::Solution;

/// Where a solve starts. It changes the time, and never what the bounds promise.
///
/// A solution or potentials are tested on a sample of the new problem first. If they would not help,
/// the solve starts as under [`Auto`](Self::Auto).
///
/// ```
/// use nys_sink::{Cloud, Solver, WarmStart};
///
/// let source = Cloud::new(vec![0.0, 1.0, 3.0], 1)?;
/// let first = Solver::new().tolerance(1e-9).solve(&source, &Cloud::new(vec![0.5, 2.0], 1)?)?;
/// let moved = Cloud::new(vec![10.5, 12.0], 1)?;
/// let second = Solver::new().warm_start(WarmStart::from(&first)).solve(&source, &moved)?;
/// assert_eq!(second.iterations(), 1);
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum WarmStart {
    /// From easier problems: voxel summaries of the clouds, and smaller values of eta.
    #[default]
    Auto,
    /// From zero potentials, as in the paper.
    Cold,
    /// From the potentials of a similar problem with the same numbers of points.
    Potentials(Potentials),
    /// From the solution of a similar problem, with any numbers of points: `WarmStart::from(&solution)`.
    /// In a divergence, the term of an unchanged cloud against itself is not solved again.
    Solution(Snapshot),
    /// One start for each problem of a [batch](crate::Solver::solve_batch). None of them may be
    /// [`Cold`](Self::Cold), or a list itself.
    Each(Vec<WarmStart>),
}

/// A solution as it stood when it became a [`WarmStart`]. It shares that solution's memory, and keeps
/// nothing of the solutions before it.
#[derive(Clone)]
// It is only read, and what it reads is never left half changed.
pub struct Snapshot(Arc<AssertUnwindSafe<Earlier>>);

impl From<&Solution> for WarmStart {
    /// It takes no work: a plan that has not been settled stays as it is.
    fn from(solution: &Solution) -> Self {
        Self::of(solution.as_earlier())
    }
}

impl WarmStart {
    /// From the potentials of a [`Resumption`](crate::Resumption), which are taken without a test.
    pub fn stored(potentials: Potentials) -> Self {
        Self::of(Earlier { potentials: Some((potentials, Origin::Stored)), ..Earlier::default() })
    }

    fn of(earlier: Earlier) -> Self {
        Self::Solution(Snapshot(Arc::new(AssertUnwindSafe(earlier))))
    }

    /// Whether it comes from earlier work.
    pub(crate) fn is_given(&self) -> bool {
        !matches!(self, Self::Auto | Self::Cold)
    }

    /// For a single problem.
    pub(crate) fn earlier(&self) -> Result<Earlier, Error> {
        match self {
            Self::Auto | Self::Cold => Ok(Earlier::default()),
            Self::Potentials(given) => Ok(Earlier {
                potentials: Some((given.clone(), Origin::Guess)),
                ..Earlier::default()
            }),
            Self::Solution(snapshot) => Ok(snapshot.0.0.clone()),
            Self::Each(_) => Err(Error::ConflictingSettings {
                reason: "a list of warm starts is for a batch; give one problem one start",
            }),
        }
    }

    /// For a batch of this many problems. A single solution starts them all.
    pub(crate) fn earlier_of_each(&self, problems: usize) -> Result<Vec<Earlier>, Error> {
        let conflict = |reason| Err(Error::ConflictingSettings { reason });
        match self {
            Self::Auto | Self::Cold | Self::Solution(_) => Ok(vec![self.earlier()?; problems]),
            Self::Potentials(_) => conflict(
                "potentials belong to one problem, so they cannot start many; give a list of warm starts",
            ),
            Self::Each(starts) if starts.len() != problems => Err(Error::InvalidSetting {
                name: "the number of warm starts",
                value: starts.len() as f64,
                requirement: "that of the problems",
            }),
            Self::Each(starts) if starts.iter().any(|start| matches!(start, Self::Cold)) => {
                conflict("a cold start is for a whole batch; give it in place of the list")
            }
            Self::Each(starts) => starts.iter().map(Self::earlier).collect(),
        }
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Snapshot").finish_non_exhaustive()
    }
}
