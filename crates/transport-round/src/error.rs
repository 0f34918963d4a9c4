/// Why an operator cannot be rounded.
///
/// ```
/// use linear_operator::{Matrix, Weights};
/// use transport_round::{Error, round};
///
/// let negative = Matrix::from_fn(2, 2, |row, _| if row == 0 { 1.0f64 } else { -1.0 });
/// let weights = Weights::uniform(2)?;
/// let outcome = round(negative, &weights, &weights);
/// assert!(matches!(outcome, Err(Error::InvalidSum { line: "row", index: 1, .. })));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The numbers of weights differ from the operator's shape.
    #[error(
        "the operator's shape is {operator:?} but the weights number {weights:?}; give one for each row and column"
    )]
    #[non_exhaustive]
    ShapeMismatch {
        /// The operator's rows and columns.
        operator: (usize, usize),
        /// The numbers of row and column weights.
        weights: (usize, usize),
    },
    /// No plan has marginals of different mass.
    #[error(
        "the row weights sum to {rows} and the column weights to {columns}; scale them to the same total"
    )]
    #[non_exhaustive]
    UnequalMass {
        /// The sum of the row weights.
        rows: f64,
        /// The sum of the column weights.
        columns: f64,
    },
    /// A row or column sums to a negative or non-finite number.
    #[error(
        "{line} {index} of the operator sums to {value:e}; raise its rank or use an operator without negative entries"
    )]
    #[non_exhaustive]
    InvalidSum {
        /// `"row"` or `"column"`.
        line: &'static str,
        /// Which one.
        index: usize,
        /// Its sum.
        value: f64,
    },
}
