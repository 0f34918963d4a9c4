/// Why points, a kernel or an operator could not be made.
///
/// ```
/// use kernel_exact::{Error, Points};
///
/// let refused = Points::new(vec![0.0, 1.0, f64::NAN, 3.0], 2);
/// assert!(matches!(refused, Err(Error::InvalidCoordinate { row: 1, column: 0, .. })));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There are no points, or they have no coordinates.
    #[error("the cloud is empty; give at least one point with at least one coordinate")]
    Empty,
    /// The coordinates do not make whole points.
    #[error(
        "{coordinates} coordinates do not divide into points of dimension {dimension}; check the dimension"
    )]
    #[non_exhaustive]
    Ragged {
        /// How many numbers were given.
        coordinates: usize,
        /// The dimension that was given.
        dimension: usize,
    },
    /// A coordinate is NaN, infinite, or so large that its square could overflow.
    #[error(
        "the coordinate in row {row}, column {column} (counting from 0) is {value:e}; \
         remove that point, or rescale the cloud so that all coordinates are finite and below 1e100"
    )]
    #[non_exhaustive]
    InvalidCoordinate {
        /// The point.
        row: usize,
        /// The axis.
        column: usize,
        /// The coordinate.
        value: f64,
    },
    /// An entry of a sparse matrix is not finite, or lies outside it.
    #[error(
        "the entry in row {row}, column {column} (counting from 0) is {value:e}; \
         give finite entries, in columns that the matrix has"
    )]
    #[non_exhaustive]
    InvalidEntry {
        /// Its row.
        row: usize,
        /// Its column.
        column: usize,
        /// Its value.
        value: f64,
    },
    /// The two clouds live in different spaces.
    #[error(
        "one cloud has dimension {rows} and the other {columns}; give both the same coordinates"
    )]
    #[non_exhaustive]
    DimensionMismatch {
        /// The dimension of the points of the rows.
        rows: usize,
        /// The dimension of the points of the columns.
        columns: usize,
    },
    /// The spacings do not fit a lattice's axes.
    #[error("there are {found} spacings for {axes} axes; give one for all axes, or one for each")]
    #[non_exhaustive]
    SpacingCount {
        /// How many were given.
        found: usize,
        /// The number of axes.
        axes: usize,
    },
    /// A setting is NaN, infinite, zero or negative.
    #[error("{name} is {value}; it must be finite and positive")]
    #[non_exhaustive]
    NotPositive {
        /// The setting.
        name: &'static str,
        /// Its value.
        value: f64,
    },
    /// The kernel's exponents are too large to compute with.
    #[error(
        "eta times the largest cost is about {value:e}, too large to resolve; lower eta, or remove far outliers"
    )]
    #[non_exhaustive]
    TooSharp {
        /// About eta times the largest cost.
        value: f64,
    },
    /// An operator, or another large array, would not fit in the memory budget.
    #[error(
        "{subject} needs {:.1} MB but the memory budget leaves {:.1} MB; raise the budget or {remedy}",
        needed / 1e6, *budget as f64 / 1e6
    )]
    #[non_exhaustive]
    OverBudget {
        /// Bytes needed.
        needed: f64,
        /// Bytes allowed.
        budget: usize,
        /// What needs them.
        subject: &'static str,
        /// What else would help.
        remedy: &'static str,
    },
    /// The interrupt in [`Limits`](crate::Limits) asked for a stop.
    #[error("interrupted before the operator was built")]
    Interrupted,
    /// The budget allows the memory, but the system does not.
    #[error("the system will not give this process {:.1} MB more; raise its limit (ulimit), lower the memory budget, or use fewer points", needed / 1e6)]
    #[non_exhaustive]
    OutOfMemory {
        /// Bytes needed.
        needed: f64,
    },
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    numeric_core::finite_positive(value).ok_or(Error::NotPositive { name, value })
}
