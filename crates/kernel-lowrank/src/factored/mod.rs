//! The operator that is a product of two thin factors.

mod factor;
mod moments;
mod recomputed;
mod tiling;

use std::fmt;
use std::sync::Arc;

use kernel_exact::{Limits, Points};
use linear_operator::{
    Accuracy, Direction, FusedProducts, LinearOperator, Real, RowScaler, products_from_apply_matrix,
};
use numeric_core::{dot, largest};

use self::factor::{Factor, FeatureStorage};
use crate::Error;
use crate::feature_map::FeatureMap;

/// A kernel matrix in the form `F G^T`, where `F` and `G` hold the features of the two clouds.
///
/// Features are computed in `f64` and stored in `T`. A factor that exceeds the memory budget is
/// recomputed tile by tile in each product. Entries can be negative where the kernel is small.
///
/// ```
/// use kernel_exact::{Gaussian, Limits, Points};
/// use kernel_lowrank::{Factored, Nystrom};
/// use linear_operator::LinearOperator;
///
/// let line = Points::new((0..100).map(|i| f64::from(i) / 100.0).collect(), 1)?;
/// let origin = Points::new(vec![0.0], 1)?;
/// let mut nystrom = Nystrom::new(Gaussian::new(1.0)?, &line, &origin)?;
/// let kernel: Factored<f64> = nystrom.build_to_error(1e-6, &Limits::new())?;
///
/// let mut column = [0.0; 100];
/// kernel.apply(&[1.0], &mut column);
/// assert!((column[50] - (-0.25f64).exp()).abs() <= kernel.entrywise_error());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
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
        let plan = StoragePlan::new(bytes(rows), bytes(columns), limits.max_memory() as f64);
        Ok(Self {
            rows: Factor::new(&map, rows, plan.rows, limits)?,
            columns: Factor::new(&map, columns, plan.columns, limits)?,
        })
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

    /// The same operator, with both factors recomputed in each product.
    #[must_use]
    pub fn without_storage(&self) -> Self {
        Self { rows: self.rows.without_storage(), columns: self.columns.without_storage() }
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
    pub fn scaled_inner_product(&self, row_logs: &[f64], column_logs: &[f64]) -> f64 {
        let rows = self.rows.moments(row_logs);
        let columns = self.columns.moments(column_logs);
        // In two halves, since the whole scale may overflow where the result does not.
        let half = (0.5 * (rows.log_scale + columns.log_scale)).exp();
        dot(&rows.matrix, &columns.matrix) * half * half
    }

    /// The residual of each row, and then of each column.
    pub(crate) fn residuals(&self) -> impl Iterator<Item = f64> + '_ {
        self.rows.residuals().iter().chain(self.columns.residuals()).copied()
    }
}

/// Which of the two factors are stored.
struct StoragePlan {
    rows: FeatureStorage,
    columns: FeatureStorage,
}

impl StoragePlan {
    fn new(row_bytes: f64, column_bytes: f64, budget: f64) -> Self {
        let rows_fit = row_bytes <= budget;
        let columns_fit = column_bytes <= budget;
        // If either factor fits but not both, storing the larger saves more work.
        let prefer_rows = row_bytes >= column_bytes || !columns_fit;
        if row_bytes + column_bytes <= budget {
            Self { rows: FeatureStorage::Stored, columns: FeatureStorage::Stored }
        } else if rows_fit && prefer_rows {
            Self { rows: FeatureStorage::Stored, columns: FeatureStorage::Recomputed }
        } else if columns_fit {
            Self { rows: FeatureStorage::Recomputed, columns: FeatureStorage::Stored }
        } else {
            Self { rows: FeatureStorage::Recomputed, columns: FeatureStorage::Recomputed }
        }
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
        let mut column_summary = vec![T::ZERO; self.rank()];
        let mut row_summary = vec![T::ZERO; self.rank()];
        self.column_factor().apply_transpose(input, &mut column_summary);
        self.rows.fused().apply_fused(&column_summary, scaler, products, &mut row_summary);
        if !scaler.interrupted() {
            self.column_factor().apply(&row_summary, output);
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
