/// Why scaling gave no result.
///
/// ```
/// use linear_operator::{Matrix, Weights};
/// use sinkhorn_scaling::{Error, Sinkhorn};
///
/// let kernel = Matrix::from_fn(2, 3, |_, _| 1.0f64);
/// let weights = Weights::uniform(2)?;
/// let outcome = Sinkhorn::new().solve(&kernel, &weights, &weights);
/// assert!(matches!(outcome, Err(Error::WrongLength { found: 2, expected: 3, .. })));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number of weights or potentials differs from the operator's shape.
    #[error("there are {found} {what} but the operator needs {expected}")]
    #[non_exhaustive]
    WrongLength {
        /// What was counted.
        what: &'static str,
        /// How many were given.
        found: usize,
        /// How many the operator's shape calls for.
        expected: usize,
    },
    /// A setting is outside its range.
    #[error("{name} is {value}; it must be {requirement}")]
    #[non_exhaustive]
    InvalidSetting {
        /// The setting.
        name: &'static str,
        /// Its value.
        value: f64,
        /// Its range, in words.
        requirement: &'static str,
    },
    /// No plan has marginals of different mass.
    #[error(
        "the row weights sum to {rows} and the column weights to {columns}; \
         scale them to the same total, or set an unbalanced penalty"
    )]
    #[non_exhaustive]
    UnequalMass {
        /// The sum of the row weights.
        rows: f64,
        /// The sum of the column weights.
        columns: f64,
    },
    /// The iterate left the range of `f64`.
    #[error(
        "the scalings overflowed; rescale the kernel or the weights, or start from other potentials"
    )]
    Overflow,
    /// The operator failed on a plain Sinkhorn step, or was interrupted in the first.
    #[error(transparent)]
    Operator(#[from] linear_operator::Error),
}
