//! The Gaussian's entries with column potentials absorbed, computed in `T` by one matrix product.
//!
//! In units where eta is 1, and with the potential `g`, an exponent is
//! `<(2 x, 1), (y, g - |y|^2)> - |x|^2`. The two vectors are the *lifted* points, and `g - |y|^2`
//! is the column's *offset*. Dividing each row by its largest entry takes `|x|^2` out.

use faer::{MatMut, MatRef};
use linear_operator::Real;
use numeric_core::{InParallel, dot, exp_in_place, largest, multiply, vectorize};

use super::entries::TILE_ROWS;
use crate::rounding::entry_allowance;
use crate::{Error, Gaussian, Limits, Points};

/// Offsets are raised to this many [visible ranges](Rescaled::visible_range) below the top one, so
/// that they are finite in `T`. Any factor well above 1 leaves their entries at zero.
const DEEPEST_OFFSET: f64 = 2.0;

/// What the entries are computed from.
pub(super) struct Rescaled<'a> {
    eta: f64,
    rows: &'a Points,
    columns: &'a Points,
    /// No term `2 <x, y>` is larger in magnitude.
    cross_term: f64,
}

/// The columns' side of the matrix product.
pub(super) struct LiftedColumns<T> {
    /// Column-major, a row for each point. The offsets in it are relative to the top one.
    matrix: Vec<T>,
    top_offset: f64,
    lowest_offset: f64,
}

impl<'a> Rescaled<'a> {
    pub(super) fn new(
        kernel: &Gaussian,
        rows: &'a Points,
        columns: &'a Points,
    ) -> Result<Self, Error> {
        let row_sharpness = kernel.sharpness(rows.radius())?;
        let column_sharpness = kernel.sharpness(columns.radius())?;
        let cross_term = 2.0 * (row_sharpness * column_sharpness).sqrt();
        Ok(Self { eta: kernel.eta(), rows, columns, cross_term })
    }

    /// How far an offset can lie below the top one and still give an entry in the range of `T`:
    /// its own cross term may be at its highest where that of the top one is at its lowest.
    fn visible_range<T: Real>(&self) -> f64 {
        2.0 * self.cross_term - T::SMALLEST.ln()
    }

    pub(super) fn lift_columns<T: Real>(&self, potentials: &[f64]) -> LiftedColumns<T> {
        let d = self.columns.dimension();
        let width = self.columns.len();
        let scale = self.eta.sqrt();
        let mut offsets = potentials.to_vec();
        let mut matrix = vec![T::ZERO; width * (d + 1)];
        self.columns.for_each_tile(0..width, |start, tile| {
            for (index, y) in (start..).zip(tile.chunks(d)) {
                offsets[index] -= self.eta * dot(y, y);
                for (axis, y) in y.iter().enumerate() {
                    matrix[axis * width + index] = T::narrow(scale * y);
                }
            }
        });
        let top_offset = largest(&offsets);
        let lowest_offset = offsets.iter().copied().fold(top_offset, f64::min);
        let floor = -DEEPEST_OFFSET * self.visible_range::<T>();
        for (entry, offset) in matrix[d * width..].iter_mut().zip(&offsets) {
            *entry = T::narrow((offset - top_offset).max(floor));
        }
        LiftedColumns { matrix, top_offset, lowest_offset }
    }

    /// The vectors `(2 x, 1)` of row-major points, one after another.
    fn lift_rows<T: Real>(&self, points: &[f64]) -> Vec<T> {
        let factor = 2.0 * self.eta.sqrt();
        points
            .chunks(self.rows.dimension())
            .flat_map(|x| x.iter().map(|x| T::narrow(factor * x)).chain([T::ONE]))
            .collect()
    }

    /// Writes the entries, row-major, and returns the logarithm of what each row was divided by.
    pub(super) fn fill<T: Real>(
        &self,
        lifted: &LiftedColumns<T>,
        entries: &mut [T],
        limits: &Limits<'_>,
    ) -> Result<Vec<f64>, Error> {
        let d = self.rows.dimension();
        let width = self.columns.len();
        let mut row_logs = vec![0.0; self.rows.len()];
        let tasks = entries.chunks_mut(TILE_ROWS * width).zip(row_logs.chunks_mut(TILE_ROWS));
        tasks.enumerate().parallel_try(|(task, (entries, logs))| {
            let first_row = task * TILE_ROWS;
            let height = logs.len();
            let mut x = vec![0.0; height * d];
            self.rows.read(first_row..first_row + height, &mut x);
            multiply(
                MatMut::from_column_major_slice_mut(entries, width, height),
                MatRef::from_column_major_slice(&lifted.matrix, width, d + 1),
                MatRef::from_column_major_slice(&self.lift_rows(&x), d + 1, height),
            );
            for ((row, log), x) in entries.chunks_mut(width).zip(logs).zip(x.chunks(d)) {
                let peak = largest(row);
                vectorize!(|| row.iter_mut().for_each(|exponent| *exponent -= peak));
                exp_in_place(row);
                *log = peak.widen() + lifted.top_offset - self.eta * dot(x, x);
            }
            limits.check_interrupt()
        })?;
        Ok(row_logs)
    }

    /// Allowance: the error in the logarithm of an entry that is in range. Each of the two
    /// precisions errs in proportion to the terms that it adds, and these are taken at their
    /// largest.
    pub(super) fn relative_error<T: Real>(&self, lifted: &LiftedColumns<T>) -> f64 {
        let offset_spread = lifted.top_offset - lifted.lowest_offset;
        let narrow_terms = self.cross_term + offset_spread.min(self.visible_range::<T>());

        let farthest = self.rows.radius() + self.columns.radius();
        let largest_offset = lifted.top_offset.abs().max(lifted.lowest_offset.abs());
        let wide_terms = self.eta * farthest.powi(2) + largest_offset;

        entry_allowance(self.rows.dimension())
            * (T::RESOLUTION * (1.0 + narrow_terms) + f64::EPSILON * wide_terms)
    }
}
