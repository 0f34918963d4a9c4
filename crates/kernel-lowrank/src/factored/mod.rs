mod factor;
mod recomputed;

use std::fmt;
use std::sync::Arc;

use faer::{MatMut, MatRef};
use kernel_exact::{Limits, Points};
use linear_operator::{
    Accuracy, Direction, FusedProducts, LinearOperator, Real, RowScaler, products_from_apply_matrix,
};
use numeric_core::{dot, largest};

use self::factor::Factor;
use crate::Error;

/// Features `phi(x) = L^-1 v(x)` such that `K(x, y) - <phi(x), phi(y)>` is positive semidefinite.
pub(crate) trait FeatureMap: Send + Sync {
    fn rank(&self) -> usize;
    /// Writes `v(x)` for each point, one after another.
    fn evaluate(&self, points: &[f64], output: &mut [f64]);
    /// `L`, unless it is the identity.
    fn lower(&self) -> Option<MatRef<'_, f64>> {
        None
    }
    /// `K(x, x)`.
    fn diagonal(&self, point: &[f64]) -> f64;
    /// What rounding in `f64` may add to the squared residual.
    fn rounding(&self) -> f64;

    /// Applies `L^-1`, or `L^-T`, to the columns of a matrix.
    fn whiten(&self, direction: Direction, matrix: MatMut<'_, f64>) {
        match (self.lower(), direction) {
            (None, _) => {}
            (Some(lower), Direction::Forward) => lower.solve_lower_triangular_in_place(matrix),
            (Some(lower), Direction::Transpose) => {
                lower.transpose().solve_upper_triangular_in_place(matrix)
            }
        }
    }

    /// Writes `phi(x)` for each point, one after another.
    fn features(&self, points: &[f64], output: &mut [f64]) {
        self.evaluate(points, output);
        let (rank, count) = (self.rank(), output.len() / self.rank().max(1));
        self.whiten(Direction::Forward, MatMut::from_column_major_slice_mut(output, rank, count));
    }
}

/// A kernel matrix in the form `F G^T`, where `F` and `G` hold the features of the two clouds.
///
/// Features are computed in `f64` and stored in `T`. A factor that exceeds the memory budget is
/// recomputed tile by tile in each product. Entries can be negative where the kernel is small.
pub struct Factored<T> {
    rows: Factor<T>,
    columns: Factor<T>,
}

impl<T: Real> Factored<T> {
    pub(crate) fn new(
        map: Arc<dyn FeatureMap>,
        rows: &Points,
        columns: &Points,
        limits: &Limits<'_>,
    ) -> Result<Self, Error> {
        let bytes = |points: &Points| points.len() as f64 * (map.rank() * size_of::<T>()) as f64;
        // If only one factor fits, storing the larger saves more work.
        let (budget, row_bytes, column_bytes) =
            (limits.max_memory() as f64, bytes(rows), bytes(columns));
        let store_rows = row_bytes <= budget
            && (row_bytes >= column_bytes
                || column_bytes > budget
                || row_bytes + column_bytes <= budget);
        let store_columns = column_bytes + if store_rows { row_bytes } else { 0.0 } <= budget;
        let rows = Factor::new(&map, rows, store_rows, limits)?;
        Ok(Self { rows, columns: Factor::new(&map, columns, store_columns, limits)? })
    }

    /// The number of features.
    pub fn rank(&self) -> usize {
        self.row_factor().columns()
    }

    /// The largest `K(x, x) - K~(x, x)` over both clouds, plus an allowance for rounding. No entry
    /// is off by more.
    pub fn entrywise_error(&self) -> f64 {
        largest(self.rows.residuals()).max(largest(self.columns.residuals())).powi(2)
    }

    /// Whether both factors are stored.
    pub fn is_stored(&self) -> bool {
        self.rows.is_stored() && self.columns.is_stored()
    }

    /// `F`: its transpose takes the rows' points to [`rank`](Self::rank) numbers, and it takes
    /// those numbers back to the points.
    pub fn row_factor(&self) -> &dyn LinearOperator<T> {
        self.rows.operator()
    }

    /// `G`, the same for the columns' points.
    pub fn column_factor(&self) -> &dyn LinearOperator<T> {
        self.columns.operator()
    }

    /// `sum_ij u_i K~_ij v_j <x_i, y_j>` for `u = exp(row_logs)` and `v = exp(column_logs)`, in one
    /// pass over each cloud. With the marginals, it gives a plan's squared Euclidean cost.
    ///
    /// # Panics
    /// If a length differs from the operator's shape.
    #[doc(hidden)]
    pub fn scaled_inner_product(&self, row_logs: &[f64], column_logs: &[f64]) -> f64 {
        let ((left, left_log), (right, right_log)) =
            (self.rows.moments(row_logs), self.columns.moments(column_logs));
        let half = (0.5 * (left_log + right_log)).exp();
        dot(&left, &right) * half * half
    }

    pub(crate) fn residuals(&self) -> (&[f64], &[f64]) {
        (self.rows.residuals(), self.columns.residuals())
    }
}

impl<T: Real> LinearOperator<T> for Factored<T> {
    fn rows(&self) -> usize {
        self.row_factor().rows()
    }

    fn columns(&self) -> usize {
        self.column_factor().rows()
    }

    products_from_apply_matrix!(T);

    fn apply_matrix(&self, direction: Direction, input: &[T], width: usize, output: &mut [T]) {
        let (expand, compress) = direction.output_input(self.row_factor(), self.column_factor());
        let mut summary = vec![T::ZERO; self.rank() * width];
        compress.apply_matrix(Direction::Transpose, input, width, &mut summary);
        expand.apply_matrix(Direction::Forward, &summary, width, output);
    }

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        Some(Accuracy::new().with_residuals(self.rows.residuals(), self.columns.residuals()))
    }

    fn fused(&self) -> Option<&dyn FusedProducts<T>> {
        Some(self)
    }
}

impl<T: Real> FusedProducts<T> for Factored<T> {
    fn apply_fused(
        &self,
        input: &[T],
        scaler: &RowScaler<'_>,
        products: &mut [T],
        output: &mut [T],
    ) -> Option<f64> {
        let (mut there, mut back) = (vec![T::ZERO; self.rank()], vec![T::ZERO; self.rank()]);
        self.column_factor().apply_transpose(input, &mut there);
        self.rows.fused().apply_fused(&there, scaler, products, &mut back);
        if !scaler.interrupted() {
            self.column_factor().apply(&back, output);
        }
        None
    }
}

impl<T: Real> fmt::Debug for Factored<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = (self.rows(), self.columns());
        formatter
            .debug_struct("Factored")
            .field("shape", &shape)
            .field("rank", &self.rank())
            .finish_non_exhaustive()
    }
}
