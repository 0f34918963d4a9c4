mod row_pass;

use std::sync::Mutex;

use faer::{MatMut, MatRef};

use self::row_pass::{RowPass, pass_over_rows};
use crate::{Direction, FusedProducts, LinearOperator, Real, RowScaler};
use numeric_core::InParallel;
use numeric_core::{Buffer, multiply, share_length};

/// A stored row-major matrix, with vectorised products on all cores.
#[derive(Debug)]
pub struct Matrix<T> {
    rows: usize,
    columns: usize,
    entries: Buffer<T>,
    /// Each share's column sums, kept between products so that iterating does not allocate them.
    partial_sums: Mutex<Vec<f64>>,
}

impl<T: Real> Matrix<T> {
    /// A matrix of zeros.
    ///
    /// # Panics
    /// If the number of entries overflows.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let len = rows.checked_mul(columns).expect("the matrix is too large");
        Self { rows, columns, entries: Buffer::zeros(len), partial_sums: Mutex::default() }
    }

    /// The matrix with `entry(row, column)` in each place.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for (index, value) in matrix.entries.iter_mut().enumerate() {
            *value = entry(index / columns, index % columns);
        }
        matrix
    }

    /// The entries of any operator, found by one product for each of its columns.
    pub fn from_operator(operator: &(impl LinearOperator<T> + ?Sized)) -> Self {
        let columns = operator.columns();
        let identity =
            Self::from_fn(
                columns,
                columns,
                |row, column| if row == column { T::ONE } else { T::ZERO },
            );
        let mut matrix = Self::zeros(operator.rows(), columns);
        operator.apply_matrix(Direction::Forward, &identity.entries, columns, &mut matrix.entries);
        matrix
    }

    /// One entry.
    ///
    /// # Panics
    /// If the position is outside the matrix.
    pub fn get(&self, row: usize, column: usize) -> T {
        self.entries[row * self.columns..][..self.columns][column]
    }

    /// The entries, row after row.
    pub fn as_slice(&self) -> &[T] {
        &self.entries
    }

    /// The entries, row after row, to be changed.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.entries
    }

    /// Runs `pass` over shares of the rows, and adds the shares' column sums in a fixed order.
    fn run(&self, pass: RowPass<'_, T>, products: &mut [T], output: &mut [T]) {
        if self.entries.is_empty() {
            products.fill(T::ZERO);
            return output.fill(T::ZERO);
        }
        let share = share_length(self.rows, self.columns);
        let shares = self.rows.div_ceil(share);
        let mut sums =
            self.partial_sums.lock().map(|mut kept| std::mem::take(&mut *kept)).unwrap_or_default();
        sums.resize(shares * self.columns, 0.0);
        let mut products = products.chunks_mut(share);
        let work: Vec<_> = sums
            .chunks_mut(self.columns)
            .map(|sums| (products.next().unwrap_or_default(), sums))
            .collect();
        work.into_iter().zip(self.entries.chunks(share * self.columns)).enumerate().parallel_each(
            |(index, ((products, sums), entries))| {
                pass_over_rows(entries, index * share, pass, products, sums)
            },
        );
        let (total, others) = sums.split_at_mut(self.columns);
        for other in others.chunks(self.columns) {
            total[..output.len()].iter_mut().zip(other).for_each(|(total, part)| *total += part);
        }
        output.iter_mut().zip(total).for_each(|(entry, total)| *entry = T::narrow(*total));
        if let Ok(mut kept) = self.partial_sums.lock() {
            *kept = sums;
        }
    }
}

impl<T: Real> Clone for Matrix<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.rows, self.columns);
        copy.entries.copy_from_slice(&self.entries);
        copy
    }
}

impl<T: Real> LinearOperator<T> for Matrix<T> {
    fn rows(&self) -> usize {
        self.rows
    }

    fn columns(&self) -> usize {
        self.columns
    }

    crate::products_from_apply_matrix!(T);

    fn apply_matrix(&self, direction: Direction, input: &[T], width: usize, output: &mut [T]) {
        let (outputs, inputs) = direction.output_input(self.rows, self.columns);
        assert_eq!(
            (input.len(), output.len()),
            (inputs * width, outputs * width),
            "wrong matrix shape"
        );
        match (width, direction) {
            (0, _) => {}
            (1, Direction::Forward) => self.run(RowPass::Gather(input), output, &mut []),
            (1, Direction::Transpose) => self.run(RowPass::Spread(input), &mut [], output),
            _ => {
                let matrix = MatRef::from_row_major_slice(&self.entries, self.rows, self.columns);
                let matrix = direction.output_input(matrix, matrix.transpose()).0;
                let input = MatRef::from_row_major_slice(input, inputs, width);
                let share = share_length(outputs, inputs * width);
                output.chunks_mut(share * width).enumerate().parallel_each(|(index, output)| {
                    let rows = output.len() / width;
                    let output = MatMut::from_row_major_slice_mut(output, rows, width);
                    multiply(output, matrix.subrows(index * share, rows), input);
                });
            }
        }
    }

    fn fused(&self) -> Option<&dyn FusedProducts<T>> {
        Some(self)
    }
}

impl<T: Real> FusedProducts<T> for Matrix<T> {
    fn apply_fused(
        &self,
        input: &[T],
        scaler: &RowScaler<'_>,
        products: &mut [T],
        output: &mut [T],
    ) -> Option<f64> {
        assert_eq!(
            [input.len(), products.len(), output.len()],
            [self.columns, self.rows, self.columns],
            "wrong length"
        );
        self.run(RowPass::Fused(input, scaler), products, output);
        None
    }
}
