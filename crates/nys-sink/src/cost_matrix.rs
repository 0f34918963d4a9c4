use std::sync::Arc;

use linear_operator::{Real, Weights};
use numeric_core::{InParallel, vectorize};

use crate::error::{Error, one_each, positive};
use crate::problem::side::{BySide, Side};
use crate::sparse_costs::SparseCosts;

/// Entries that one task checks.
const ENTRIES_PER_CHECK: usize = 1 << 18;

/// Your own costs, with a row for each source and a column for each target, and the weights of both.
/// Clones share the storage.
///
/// Entries may be negative, and infinity forbids a pair. The gradient of the regularised cost in the
/// matrix is the plan.
///
/// ```
/// use nys_sink::{CostMatrix, Solver};
///
/// let costs = CostMatrix::new(vec![-1.0, f64::INFINITY, 0.0, 3.0], 2)?;
/// let solution = Solver::new().exact(true).solve_matrix(&costs)?;
/// assert!((solution.exact().unwrap().value() - 1.0).abs() <= solution.tolerance());
/// assert_eq!(solution.plan()?.to_dense()?[1], 0.0);
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CostMatrix {
    pub(crate) entries: Arc<MatrixEntries>,
    /// The side whose lines are stored one after another.
    pub(crate) major: Side,
    pub(crate) weights: BySide<Weights>,
}

#[derive(Debug)]
pub(crate) enum MatrixEntries {
    Single(Vec<f32>),
    Double(Vec<f64>),
    /// With each side's lines as the rows.
    Sparse(BySide<SparseCosts>),
}

impl CostMatrix {
    /// Takes row-major `f32` or `f64` entries without copying them. Each side has equal weights.
    ///
    /// # Errors
    /// If there are none, if they do not divide into rows, or if one is NaN or minus infinity.
    pub fn new<T: Real>(entries: Vec<T>, columns: usize) -> Result<Self, Error> {
        Self::of_lines(entries, columns, Side::Source)
    }

    /// The same for entries that come one column after another.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn column_major<T: Real>(entries: Vec<T>, rows: usize) -> Result<Self, Error> {
        Self::of_lines(entries, rows, Side::Target)
    }

    /// From the row, the column and the cost of each allowed pair, in any order. All other pairs are
    /// forbidden, and a cost of zero is free. Memory and time follow the entries.
    ///
    /// ```
    /// use nys_sink::{CostMatrix, Solver};
    ///
    /// let costs = CostMatrix::sparse([2, 2], vec![(0, 1, 0.0), (1, 0, 5.0), (1, 1, 1.0)])?;
    /// assert_eq!(Solver::new().assignment_matrix(&costs, None)?.columns(), [1, 0]);
    /// # Ok::<(), nys_sink::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `shape` has no rows or no columns, if a pair lies outside it or comes twice, or if a cost is NaN
    /// or minus infinity.
    pub fn sparse(shape: [usize; 2], mut entries: Vec<(usize, usize, f64)>) -> Result<Self, Error> {
        let [rows, columns] = shape;
        positive("the smaller of the numbers of rows and of columns", rows.min(columns) as f64)?;
        entries.sort_unstable_by_key(|&(row, column, _)| (row, column));
        let mut previous = None;
        for &(row, column, value) in &entries {
            if row >= rows || column >= columns {
                return Err(Error::InvalidPair { row, column, fault: "lies outside the matrix" });
            } else if previous.replace((row, column)) == Some((row, column)) {
                return Err(Error::InvalidPair { row, column, fault: "is listed twice" });
            } else if value.is_nan() || value == f64::NEG_INFINITY {
                return Err(Error::InvalidCost { row, column, value });
            }
        }
        entries.retain(|(.., cost)| cost.is_finite());
        let by_row = SparseCosts::new(shape, || entries.iter().copied());
        drop(entries);
        let lines = BySide { target: by_row.transposed(), source: by_row };
        let weights =
            BySide { source: Weights::uniform(rows)?, target: Weights::uniform(columns)? };
        Ok(Self { entries: Arc::new(MatrixEntries::Sparse(lines)), major: Side::Source, weights })
    }

    fn of_lines<T: Real>(entries: Vec<T>, length: usize, major: Side) -> Result<Self, Error> {
        if entries.is_empty() || length == 0 || !entries.len().is_multiple_of(length) {
            return Err(Error::InvalidSetting {
                name: "the number of costs",
                value: entries.len() as f64,
                requirement: "positive, and the product of the numbers of rows and columns",
            });
        }
        let by_side = |line: usize, place: usize| {
            BySide::from_fn(|side| if side == major { line } else { place })
        };
        if let Some(index) = first_invalid(&entries) {
            let BySide { source: row, target: column } = by_side(index / length, index % length);
            return Err(Error::InvalidCost { row, column, value: entries[index].widen() });
        }
        let sizes = by_side(entries.len() / length, length);
        // `Real` is sealed, so the size tells the type, and neither cast copies.
        let entries = if size_of::<T>() == size_of::<f32>() {
            MatrixEntries::Single(bytemuck::cast_vec(entries))
        } else {
            MatrixEntries::Double(bytemuck::cast_vec(entries))
        };
        let weights = BySide::try_from_fn(|side| Weights::uniform(sizes[side]))?;
        Ok(Self { entries: Arc::new(entries), major, weights })
    }

    /// Gives the rows weights, as [`Cloud::with_weights`](crate::Cloud::with_weights) does.
    ///
    /// # Errors
    /// Unless there is one for each row, all are finite and not negative, and one is positive.
    pub fn with_source_weights(self, weights: Vec<f64>) -> Result<Self, Error> {
        self.with_weights(Side::Source, weights)
    }

    /// The same for the columns.
    ///
    /// # Errors
    /// As [`with_source_weights`](Self::with_source_weights).
    pub fn with_target_weights(self, weights: Vec<f64>) -> Result<Self, Error> {
        self.with_weights(Side::Target, weights)
    }

    pub(crate) fn with_weights(mut self, side: Side, weights: Vec<f64>) -> Result<Self, Error> {
        one_each("weights", weights.len(), self.weights[side].len())?;
        self.weights[side] = Weights::new(weights)?;
        Ok(self)
    }

    /// The number of sources.
    pub fn rows(&self) -> usize {
        self.weights.source.len()
    }

    /// The number of targets.
    pub fn columns(&self) -> usize {
        self.weights.target.len()
    }

    /// All entries, row-major, with infinity for the forbidden pairs.
    pub fn to_vec(&self) -> Vec<f64> {
        (0..self.rows())
            .flat_map(|row| (0..self.columns()).map(move |column| self.get(row, column)))
            .collect()
    }

    /// The row, the column and the cost of each allowed pair, if it is [`sparse`](Self::sparse).
    pub fn sparse_entries(&self) -> Option<Vec<(usize, usize, f64)>> {
        Some(self.listed(Side::Source)?.entries().collect())
    }

    /// If it is sparse, its entries with the lines of `side` as the rows.
    pub(crate) fn listed(&self, side: Side) -> Option<&SparseCosts> {
        let MatrixEntries::Sparse(lines) = &*self.entries else { return None };
        Some(&lines[side])
    }

    /// The place of an entry in dense storage.
    #[inline]
    fn place(&self, row: usize, column: usize) -> usize {
        match self.major {
            Side::Source => row * self.columns() + column,
            Side::Target => column * self.rows() + row,
        }
    }

    #[inline]
    pub(crate) fn get(&self, row: usize, column: usize) -> f64 {
        match &*self.entries {
            MatrixEntries::Single(values) => f64::from(values[self.place(row, column)]),
            MatrixEntries::Double(values) => values[self.place(row, column)],
            MatrixEntries::Sparse(lines) => lines.source.get(row, column),
        }
    }

    /// Those of one row at these columns. The storage is told apart once, and not for each entry.
    pub(crate) fn row(&self, row: usize, columns: &[usize]) -> Vec<f64> {
        let places = columns.iter().map(|&column| self.place(row, column));
        match &*self.entries {
            MatrixEntries::Single(values) => places.map(|it| f64::from(values[it])).collect(),
            MatrixEntries::Double(values) => places.map(|it| values[it]).collect(),
            MatrixEntries::Sparse(_) => columns.iter().map(|&it| self.get(row, it)).collect(),
        }
    }

    pub(crate) fn memory(&self) -> usize {
        match &*self.entries {
            MatrixEntries::Single(values) => size_of_val(&values[..]),
            MatrixEntries::Double(values) => size_of_val(&values[..]),
            MatrixEntries::Sparse(lines) => lines.source.memory() + lines.target.memory(),
        }
    }
}

fn first_invalid<T: Real>(entries: &[T]) -> Option<usize> {
    let is_valid = |entry: &T| *entry > T::neg_infinity();
    // A pass that cannot stop early vectorises. Only bad data pays for the search after it.
    let chunks = entries.chunks(ENTRIES_PER_CHECK);
    let are_valid = chunks
        .parallel_map(|chunk| vectorize!(|| chunk.iter().fold(true, |all, it| all & is_valid(it))));
    are_valid.contains(&false).then(|| entries.iter().position(|entry| !is_valid(entry))).flatten()
}
