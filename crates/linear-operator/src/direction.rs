/// Which of an operator's two products is meant.
///
/// ```
/// use linear_operator::Direction;
///
/// let (outputs, inputs) = Direction::Transpose.output_input("rows", "columns");
/// assert_eq!(outputs, "columns");
/// assert_eq!(inputs, "rows");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// `A x`: one input for each column, one output for each row.
    Forward,
    /// `A^T x`: one input for each row, one output for each column.
    Transpose,
}

impl Direction {
    /// Orders a thing of the rows and a thing of the columns as `(output side, input side)`.
    pub fn output_input<S>(self, rows: S, columns: S) -> (S, S) {
        match self {
            Self::Forward => (rows, columns),
            Self::Transpose => (columns, rows),
        }
    }

    /// The other direction.
    #[must_use]
    pub fn reversed(self) -> Self {
        match self {
            Self::Forward => Self::Transpose,
            Self::Transpose => Self::Forward,
        }
    }

    /// What one output is the sum of, for messages.
    pub(crate) fn line(self) -> &'static str {
        match self {
            Self::Forward => "row",
            Self::Transpose => "column",
        }
    }
}
