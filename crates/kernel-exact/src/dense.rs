use std::fmt;

use faer::{MatMut, MatRef};
use linear_operator::{Accuracy, LinearOperator, Matrix, Real, Scaled, forward_products};
use numeric_core::InParallel;
use numeric_core::{Vector, dot, largest, multiply, simd_function};

use crate::tile::summation_allowance;
use crate::{Error, Gaussian, Kernel, Limits, Points};

/// Rows and columns computed at a time.
const TILE: (usize, usize) = (64, 512);

/// A kernel matrix with every entry stored in `T`.
pub struct Dense<T> {
    stored: Box<dyn LinearOperator<T>>,
    relative: f64,
}

impl<T: Real> Dense<T> {
    /// The matrix of `kernel`, with a row for each of `rows` and a column for each of `columns`.
    ///
    /// # Errors
    /// If the dimensions differ, if the matrix exceeds the budget (before anything is allocated),
    /// or on an interrupt.
    pub fn new(
        kernel: &(impl Kernel + ?Sized),
        rows: &Points,
        columns: &Points,
        limits: &Limits<'_>,
    ) -> Result<Self, Error> {
        let (d, width) = (rows.common_dimension(columns)?, columns.len());
        let mut matrix = allocate::<T>(rows, columns, limits)?;
        let y = columns.to_vec();
        matrix.as_mut_slice().chunks_mut(TILE.0 * width).enumerate().parallel_try(
            |(index, entries)| {
                let (height, mut x, mut tile) = (
                    entries.len() / width,
                    vec![0.0; TILE.0 * d],
                    vec![0.0; TILE.0 * TILE.1.min(width)],
                );
                let x = rows.read(index * TILE.0..index * TILE.0 + height, &mut x);
                for (strip, y) in y.chunks(TILE.1 * d).enumerate() {
                    let tile = &mut tile[..height * y.len() / d];
                    kernel.evaluate_tile(x, y, d, tile);
                    for (row, values) in entries.chunks_mut(width).zip(tile.chunks(y.len() / d)) {
                        row[strip * TILE.1..]
                            .iter_mut()
                            .zip(values)
                            .for_each(|(entry, value)| *entry = T::narrow(*value));
                    }
                }
                limits.check_interrupt()
            },
        )?;
        let rounding = kernel.rounding(d, rows.radius().max(columns.radius()));
        Ok(Self {
            stored: Box::new(matrix),
            relative: rounding * (1.0 - T::SMALLEST.ln()) + T::RESOLUTION,
        })
    }

    /// The Gaussian's matrix, stored with column `j` times `exp(column_potentials[j])` and each row
    /// divided by its largest entry. Products undo the scaling. Given potentials near those of a
    /// Sinkhorn solution, the entries that matter stay in range at any eta; zeros do for a start.
    ///
    /// It computes in `T` throughout, so it builds faster than [`new`](Self::new), and loses
    /// accuracy for clouds far from the origin.
    ///
    /// # Errors
    /// As [`new`](Self::new), and if the exponents are too large to resolve.
    ///
    /// # Panics
    /// Unless there is one finite potential for each column.
    pub fn rescaled(
        kernel: &Gaussian,
        rows: &Points,
        columns: &Points,
        column_potentials: &[f64],
        limits: &Limits<'_>,
    ) -> Result<Self, Error> {
        let (d, width, scale) =
            (rows.common_dimension(columns)?, columns.len(), kernel.eta().sqrt());
        assert!(
            column_potentials.len() == width && column_potentials.iter().all(|g| g.is_finite()),
            "invalid potentials"
        );
        let cross = (kernel.sharpness(rows.radius())? * kernel.sharpness(columns.radius())?).sqrt();
        let mut matrix = allocate::<T>(rows, columns, limits)?;

        // The exponent is <(2x, 1), (y, g - |y|^2)> - |x|^2, in units where eta is 1.
        let mut offsets = column_potentials.to_vec();
        let mut lifted = vec![T::ZERO; width * (d + 1)];
        columns.for_each_tile(0..width, |start, tile| {
            for (index, y) in (start..).zip(tile.chunks(d)) {
                offsets[index] -= kernel.eta() * dot(y, y);
                y.iter()
                    .enumerate()
                    .for_each(|(axis, y)| lifted[axis * width + index] = T::narrow(scale * y));
            }
        });
        let top = largest(&offsets);
        // Lower offsets give entries of zero all the same.
        let lowest = T::SMALLEST.ln() * 2.0 - 8.0 * cross;
        lifted[d * width..]
            .iter_mut()
            .zip(&offsets)
            .for_each(|(entry, offset)| *entry = T::narrow((offset - top).max(lowest)));

        let mut row_logs = vec![0.0; rows.len()];
        let tiles =
            matrix.as_mut_slice().chunks_mut(TILE.0 * width).zip(row_logs.chunks_mut(TILE.0));
        tiles.enumerate().parallel_try(|(index, (entries, logs))| {
            let mut x = vec![0.0; logs.len() * d];
            rows.read(index * TILE.0..index * TILE.0 + logs.len(), &mut x);
            let doubled: Vec<T> = x
                .chunks(d)
                .flat_map(|x| x.iter().map(|x| T::narrow(2.0 * scale * x)).chain([T::ONE]))
                .collect();
            multiply(
                MatMut::from_column_major_slice_mut(entries, width, logs.len()),
                MatRef::from_column_major_slice(&lifted, width, d + 1),
                MatRef::from_column_major_slice(&doubled, d + 1, logs.len()),
            );
            for ((row, log), x) in entries.chunks_mut(width).zip(logs).zip(x.chunks(d)) {
                let peak = largest(row);
                exp_below(row, peak);
                *log = peak.widen() + top - kernel.eta() * dot(x, x);
            }
            limits.check_interrupt()
        })?;

        // An entry that is in range has an offset within `4 cross` and the range of the top one.
        let lowest_offset = offsets.iter().fold(top, |lowest, &offset| lowest.min(offset));
        let exponents = 2.0 * cross + (top - lowest_offset).min(4.0 * cross - T::SMALLEST.ln());
        let outside = kernel.eta() * (rows.radius() + columns.radius()).powi(2)
            + top.abs().max(lowest_offset.abs());
        let relative = (2.0 + summation_allowance(d))
            * (T::RESOLUTION * (1.0 + exponents) + f64::EPSILON * outside);
        let column_logs = column_potentials.iter().map(|potential| -potential).collect();
        Ok(Self { stored: Box::new(Scaled::new(matrix, row_logs, column_logs)), relative })
    }
}

fn allocate<T: Real>(
    rows: &Points,
    columns: &Points,
    limits: &Limits<'_>,
) -> Result<Matrix<T>, Error> {
    limits.check_memory(rows.len() as f64 * columns.len() as f64 * size_of::<T>() as f64)?;
    Ok(Matrix::zeros(rows.len(), columns.len()))
}

simd_function! {
    /// Replaces each value by `exp(value - peak)`.
    fn exp_below(simd, values: &'a mut [T], peak: T) {
        let peak = Vector::repeat(simd, peak);
        let mut chunks = values.chunks_exact_mut(Vector::<T, S>::LANES);
        for chunk in &mut chunks {
            (Vector::load(simd, chunk) - peak).exp().store(chunk);
        }
        let rest = chunks.into_remainder();
        (Vector::load_some(simd, rest) - peak).exp().store_some(rest);
    }
}

impl<T: Real> LinearOperator<T> for Dense<T> {
    forward_products!(T, self => self.stored);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        Some(Accuracy::new().with_relative(self.relative).with_product(24.0 * T::RESOLUTION))
    }
}

impl<T: Real> fmt::Debug for Dense<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Dense")
            .field("rows", &self.rows())
            .field("columns", &self.columns())
            .finish_non_exhaustive()
    }
}
