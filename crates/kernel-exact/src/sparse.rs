//! The operator that stores some entries.

use std::ops::Range;

use linear_operator::{FusedProducts, LinearOperator, Real, RowScaler};
use numeric_core::InParallel;

use crate::error::Error;

/// A task of the transposed product has sums of its own, so it gets at least this many entries for each
/// column, and at least [`LEAST_TASK`]. Both are judgements, on which no result depends beyond rounding.
const ENTRIES_PER_COLUMN: usize = 8;
const LEAST_TASK: usize = 1 << 15;
/// Independent sums along a row, so that no addition waits for the one before.
const RUNNING_SUMS: usize = 4;

/// A matrix in compressed sparse rows. Its sums are taken in `f64`.
///
/// It cannot know what it leaves out of a kernel, so it vouches for no accuracy.
///
/// ```
/// use kernel_exact::Sparse;
/// use linear_operator::LinearOperator;
///
/// let matrix = Sparse::from_rows(3, [vec![(0, 1.0f32), (2, 2.0)], vec![(1, 3.0)]])?;
/// let mut sums = [0.0; 2];
/// matrix.apply(&[1.0, 10.0, 100.0], &mut sums);
/// assert_eq!(sums, [201.0, 30.0]);
/// # Ok::<(), kernel_exact::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sparse<T> {
    columns: usize,
    row_starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<T>,
}

fn is_entry<T: Real>(index: u32, value: T, columns: usize) -> bool {
    (index as usize) < columns && value.is_finite()
}

impl<T: Real> Sparse<T> {
    /// Takes each row as pairs of a column and a value, in any order. Repeated columns add up.
    ///
    /// # Errors
    /// If a value is not finite, or its column is not below both `columns` and 2^32.
    pub fn from_rows(
        columns: usize,
        rows: impl IntoIterator<Item: IntoIterator<Item = (usize, T)>>,
    ) -> Result<Self, Error> {
        let mut matrix =
            Self { columns, row_starts: vec![0], indices: Vec::new(), values: Vec::new() };
        for (row, entries) in rows.into_iter().enumerate() {
            for (column, value) in entries {
                let index = u32::try_from(column).ok().filter(|&it| is_entry(it, value, columns));
                let invalid = Error::InvalidEntry { row, column, value: value.widen() };
                matrix.indices.push(index.ok_or(invalid)?);
                matrix.values.push(value);
            }
            matrix.row_starts.push(matrix.values.len());
        }
        Ok(matrix)
    }

    /// From compressed rows, without a copy.
    ///
    /// # Errors
    /// As [`from_rows`](Self::from_rows).
    ///
    /// # Panics
    /// Unless `row_starts` rises from zero to the number of both `indices` and `values`.
    pub fn from_compressed(
        columns: usize,
        row_starts: Vec<usize>,
        indices: Vec<u32>,
        values: Vec<T>,
    ) -> Result<Self, Error> {
        let has_ends = row_starts.first() == Some(&0) && row_starts.last() == Some(&values.len());
        assert!(has_ends && row_starts.is_sorted() && indices.len() == values.len(), "wrong shape");
        let mut entries = indices.iter().zip(&values);
        match entries.position(|(&index, &value)| !is_entry(index, value, columns)) {
            Some(entry) => Err(Error::InvalidEntry {
                row: row_starts.partition_point(|&start| start <= entry) - 1,
                column: indices[entry] as usize,
                value: values[entry].widen(),
            }),
            None => Ok(Self { columns, row_starts, indices, values }),
        }
    }

    /// The number of entries that are stored.
    pub fn entries(&self) -> usize {
        self.values.len()
    }

    fn rows_per_task(&self) -> usize {
        let tasks = self.entries() / (ENTRIES_PER_COLUMN * self.columns).max(LEAST_TASK);
        self.rows().div_ceil(tasks.max(1)).max(1)
    }

    fn range(&self, row: usize) -> Range<usize> {
        self.row_starts[row]..self.row_starts[row + 1]
    }

    fn gather(&self, row: usize, input: &[T]) -> T {
        let term = |index: u32, value: T| value.widen() * input[index as usize].widen();
        let (indices, last_indices) = self.indices[self.range(row)].as_chunks::<RUNNING_SUMS>();
        let (values, last_values) = self.values[self.range(row)].as_chunks::<RUNNING_SUMS>();
        let mut sums = [0.0; RUNNING_SUMS];
        for (indices, values) in indices.iter().zip(values) {
            (0..RUNNING_SUMS).for_each(|lane| sums[lane] += term(indices[lane], values[lane]));
        }
        let rest = last_indices.iter().zip(last_values).map(|(&index, &value)| term(index, value));
        T::narrow(rest.chain(sums).sum())
    }

    fn scatter(&self, row: usize, scaling: T, sums: &mut [f64]) {
        for (&index, value) in
            self.indices[self.range(row)].iter().zip(&self.values[self.range(row)])
        {
            sums[index as usize] += scaling.widen() * value.widen();
        }
    }

    fn add_up(&self, parts: &[Vec<f64>], output: &mut [T]) {
        assert_eq!(output.len(), self.columns, "the output has the wrong length");
        for (column, entry) in output.iter_mut().enumerate() {
            *entry = T::narrow(parts.iter().map(|part| part[column]).sum());
        }
    }
}

impl<T: Real> LinearOperator<T> for Sparse<T> {
    fn rows(&self) -> usize {
        self.row_starts.len() - 1
    }

    fn columns(&self) -> usize {
        self.columns
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        assert_eq!([input.len(), output.len()], [self.columns, self.rows()], "wrong shape");
        let length = self.rows_per_task();
        output.chunks_mut(length).enumerate().parallel_each(|(task, output)| {
            (task * length..).zip(output).for_each(|(row, entry)| *entry = self.gather(row, input));
        });
    }

    fn apply_transpose(&self, input: &[T], output: &mut [T]) {
        assert_eq!(input.len(), self.rows(), "the input has the wrong length");
        let length = self.rows_per_task();
        let parts = input.chunks(length).enumerate().parallel_map(|(task, input)| {
            let mut sums = vec![0.0; self.columns];
            (task * length..).zip(input).for_each(|(row, &x)| self.scatter(row, x, &mut sums));
            sums
        });
        self.add_up(&parts, output);
    }

    fn fused(&self) -> Option<&dyn FusedProducts<T>> {
        Some(self)
    }
}

impl<T: Real> FusedProducts<T> for Sparse<T> {
    fn apply_fused(
        &self,
        input: &[T],
        scaler: &RowScaler<'_>,
        products: &mut [T],
        output: &mut [T],
    ) -> Option<f64> {
        let length = self.rows_per_task();
        let parts = products.chunks_mut(length).enumerate().parallel_map(|(task, products)| {
            let mut sums = vec![0.0; self.columns];
            for (row, product) in (task * length..).zip(products) {
                *product = self.gather(row, input);
                let mut scaling = [T::ZERO];
                scaler.scale(row, &[*product], &mut scaling);
                self.scatter(row, scaling[0], &mut sums);
            }
            sums
        });
        self.add_up(&parts, output);
        None
    }
}
