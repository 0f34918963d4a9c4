mod row_pass;

use std::sync::Mutex;

use faer::{MatMut, MatRef};
use numeric_core::{Buffer, InParallel, Real, multiply, share_length};

use self::row_pass::{RowPass, pass_over_rows};
use crate::direction::Direction;
use crate::fused::{FusedProducts, RowScaler};
use crate::operator::LinearOperator;

/// A stored row-major matrix, with vectorised products on all cores.
///
/// ```
/// use linear_operator::{LinearOperator, Matrix};
///
/// let matrix = Matrix::from_fn(2, 3, |row, column| (3 * row + column) as f32);
/// let mut column_sums = [0.0; 3];
/// matrix.apply_transpose(&[1.0, 1.0], &mut column_sums);
/// assert_eq!(column_sums, [3.0, 5.0, 7.0]);
/// ```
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

    /// As [`zeros`](Self::zeros), unless the system refuses the memory.
    pub fn try_zeros(rows: usize, columns: usize) -> Option<Self> {
        let entries = Buffer::try_zeros(rows.checked_mul(columns)?)?;
        Some(Self { rows, columns, entries, partial_sums: Mutex::default() })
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
        let identity_entry = |row, column| if row == column { T::ONE } else { T::ZERO };
        let identity = Self::from_fn(columns, columns, identity_entry);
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
    ///
    /// `products` gets one number for each row and `output` one for each column. The one that the
    /// pass does not compute is empty.
    fn run(&self, pass: RowPass<'_, T>, products: &mut [T], output: &mut [T]) {
        if self.entries.is_empty() {
            products.fill(T::ZERO);
            output.fill(T::ZERO);
            return;
        }
        let share = share_length(self.rows, self.columns);
        let mut sums = self.take_partial_sums();
        sums.resize(self.rows.div_ceil(share) * self.columns, 0.0);

        let mut products = products.chunks_mut(share);
        let shares = self.entries.chunks(share * self.columns).zip(sums.chunks_mut(self.columns));
        let shares = shares.enumerate().map(|(index, (entries, sums))| Share {
            first_row: index * share,
            entries,
            products: products.next().unwrap_or_default(),
            sums,
        });
        shares.parallel_each(|Share { first_row, entries, products, sums }| {
            pass_over_rows(entries, first_row, pass, products, sums);
        });

        let (total, others) = sums.split_at_mut(self.columns);
        for other in others.chunks(self.columns) {
            total[..output.len()].iter_mut().zip(other).for_each(|(total, part)| *total += part);
        }
        output.iter_mut().zip(total).for_each(|(entry, total)| *entry = T::narrow(*total));
        self.keep_partial_sums(sums);
    }

    /// The lock is not held during a product, so products may run at once: all but one allocate.
    fn take_partial_sums(&self) -> Vec<f64> {
        self.partial_sums.lock().map(|mut kept| std::mem::take(&mut *kept)).unwrap_or_default()
    }

    fn keep_partial_sums(&self, sums: Vec<f64>) {
        if let Ok(mut kept) = self.partial_sums.lock() {
            *kept = sums;
        }
    }

    /// The product with several columns, for which faer's matrix product is the faster.
    fn multiply_wide(&self, direction: Direction, input: &[T], width: usize, output: &mut [T]) {
        let stored = MatRef::from_row_major_slice(&self.entries, self.rows, self.columns);
        let matrix = match direction {
            Direction::Forward => stored,
            Direction::Transpose => stored.transpose(),
        };
        let input = MatRef::from_row_major_slice(input, matrix.ncols(), width);
        let share = share_length(matrix.nrows(), matrix.ncols() * width);
        output.chunks_mut(share * width).enumerate().parallel_each(|(index, output)| {
            let rows = output.len() / width;
            let output = MatMut::from_row_major_slice_mut(output, rows, width);
            multiply(output, matrix.subrows(index * share, rows), input);
        });
    }
}

/// The rows of one task, and where its results go.
struct Share<'a, T> {
    first_row: usize,
    entries: &'a [T],
    products: &'a mut [T],
    sums: &'a mut [f64],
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
        assert_eq!(input.len(), inputs * width, "the input has the wrong shape");
        assert_eq!(output.len(), outputs * width, "the output has the wrong shape");
        match (width, direction) {
            (0, _) => {}
            (1, Direction::Forward) => self.run(RowPass::Gather { input }, output, &mut []),
            (1, Direction::Transpose) => {
                self.run(RowPass::Spread { weights: input }, &mut [], output)
            }
            (2.., _) => self.multiply_wide(direction, input, width, output),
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
        assert_eq!(input.len(), self.columns, "the input has the wrong length");
        assert_eq!(products.len(), self.rows, "the products have the wrong length");
        assert_eq!(output.len(), self.columns, "the output has the wrong length");
        self.run(RowPass::Fused { input, scaler }, products, output);
        None
    }
}
