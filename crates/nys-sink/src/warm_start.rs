use crate::potentials::Potentials;

/// Where the iteration on the full problem starts.
///
/// ```
/// use nys_sink::{Cloud, Solver, WarmStart};
///
/// let source = Cloud::new(vec![0.0, 1.0, 3.0], 1)?;
/// let target = Cloud::new(vec![0.5, 2.0], 1)?;
/// let first = Solver::new().tolerance(1e-9).solve(&source, &target)?;
/// let start = WarmStart::Potentials(first.potentials()?);
/// assert_eq!(Solver::new().warm_start(start).solve(&source, &target)?.iterations(), 1);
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
}
