use crate::direction::Direction;

/// Why weights were refused, or a product has no logarithm.
///
/// ```
/// use linear_operator::{Error, Weights};
///
/// let outcome = Weights::new(vec![1.0, -2.0]);
/// assert!(matches!(outcome, Err(Error::InvalidWeight { index: 1, .. })));
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There are no weights.
    #[error("there are no weights; give at least one")]
    NoWeights,
    /// A weight is negative, infinite or NaN.
    #[error(
        "the weight in row {index} (counting from 0) is {value}; weights must be finite and not negative"
    )]
    #[non_exhaustive]
    InvalidWeight {
        /// Its position.
        index: usize,
        /// The weight.
        value: f64,
    },
    /// Every weight is zero.
    #[error("all weights are zero; at least one must be positive")]
    ZeroWeights,
    /// The operator maps a positive vector to one with a negative or non-finite entry.
    #[error(
        "{} {index} of the kernel sums to {value:e}, where a positive number is needed; \
         raise the rank or use another operator", direction.line()
    )]
    NotPositive {
        /// Which of the two products failed.
        direction: Direction,
        /// The entry of the product.
        index: usize,
        /// Its value, for an input whose largest entry is 1.
        value: f64,
    },
    /// An entry of a product is too small for the scalar type to resolve.
    #[error(
        "{} {index} of the kernel is too small for this precision; \
         use f64, a smaller eta or an operator that works in the log domain", direction.line()
    )]
    Underflow {
        /// Which of the two products failed.
        direction: Direction,
        /// The entry of the product.
        index: usize,
    },
    /// The [`Interrupt`](crate::Interrupt) asked for a stop.
    #[error("the product was interrupted before it finished")]
    Interrupted,
    /// An operator from another crate failed in a way of its own.
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
}
