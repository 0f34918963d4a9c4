/// Why a low-rank operator could not be built.
///
/// ```
/// use kernel_exact::{Gaussian, Points};
/// use kernel_lowrank::{Error, GridLayout};
///
/// let points = Points::new(vec![0.0; 4], 4)?;
/// let refused = GridLayout::new(Gaussian::new(1.0)?, &points, &points, 1e-3);
/// assert!(matches!(refused, Err(Error::GridDimension { dimension: 4, .. })));
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is NaN, infinite, zero or negative.
    #[error("{name} is {value}; it must be finite and positive")]
    #[non_exhaustive]
    NotPositive {
        /// The setting.
        name: &'static str,
        /// Its value.
        value: f64,
    },
    /// More rank no longer lowers the error.
    #[error(
        "an entrywise kernel error of {target:.1e} is out of reach: rounding and sampling leave {reached:.1e}; \
         allow a larger error, or use f64 and the pivoted sampler"
    )]
    #[non_exhaustive]
    ErrorOutOfReach {
        /// The error asked for.
        target: f64,
        /// The least error that was, or could be, reached.
        reached: f64,
    },
    /// The kernel gave values that no positive semidefinite kernel has.
    #[error(
        "the kernel is zero, not finite or not positive semidefinite on these points; check the kernel, or lower eta"
    )]
    InvalidKernel,
    /// Grid features exist only in low dimension.
    #[error(
        "grid features need dimension 1, 2 or 3, but the points have {dimension}; use another method"
    )]
    #[non_exhaustive]
    GridDimension {
        /// The dimension of the points.
        dimension: usize,
    },
    /// There would be too many features to compute with.
    #[error(
        "this accuracy needs about {needed:.1e} features, and the limit is {limit}; lower eta or use another method"
    )]
    #[non_exhaustive]
    TooManyFeatures {
        /// How many it would take.
        needed: f64,
        /// How many are supported.
        limit: usize,
    },
    /// The clouds reach beyond what a grid was laid out for.
    #[error("the clouds reach outside the grid's layout; make the layout from these clouds")]
    OutsideLayout,
    /// The points or limits were at fault.
    #[error(transparent)]
    Kernel(#[from] kernel_exact::Error),
    /// A local grid exists only in low dimension.
    #[error(
        "a local grid needs dimension 1 to 4, but the points have {dimension}; use another method"
    )]
    #[non_exhaustive]
    LocalGridDimension {
        /// The dimension of the points.
        dimension: usize,
    },
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    numeric_core::finite_positive(value).ok_or(Error::NotPositive { name, value })
}
