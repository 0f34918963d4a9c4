/// Why an operator cannot be rounded.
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
