//! The operator that stores every entry.

mod entries;
mod rescaled;
mod tabulated;

use std::fmt;

use linear_operator::{Accuracy, LinearOperator, Matrix, Real, Scaled, forward_products};

use self::rescaled::Rescaled;
use crate::{Costs, Error, Gaussian, Kernel, Limits, Points};

/// Allowance: the relative error of a product, in units of the resolution of `T`. A [`Matrix`] adds
/// runs of 64 terms in `T` and goes on in `f64`. Their errors mostly cancel, which leaves about
/// `sqrt(64)` units; the margin of three over that is a judgement.
const PRODUCT_ROUNDING: f64 = 24.0;

/// A kernel matrix with every entry stored in `T`.
///
/// ```
/// use kernel_exact::{Dense, Exponential, Limits, Points};
/// use linear_operator::LinearOperator;
///
/// let points = Points::new(vec![0.0, 1.0, 2.0], 1)?;
/// let halving = Exponential::new(2f64.ln())?;
/// let kernel = Dense::<f32>::new(&halving, &points, &points, &Limits::new())?;
///
/// let mut sums = [0.0; 3];
/// kernel.apply(&[1.0; 3], &mut sums);
/// assert!((sums[0] - (1.0 + 0.5 + 0.25)).abs() < 1e-6);
/// # Ok::<(), kernel_exact::Error>(())
/// ```
pub struct Dense<T> {
    stored: Box<dyn LinearOperator<T>>,
    /// The bound on the error in the logarithm of an entry.
    relative_error: f64,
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
        rows.common_dimension(columns)?;
        let mut matrix = allocate::<T>([rows.len(), columns.len()], limits)?;
        entries::fill(kernel, rows, columns, matrix.as_mut_slice(), limits)?;
        let relative_error = entries::relative_error::<T>(kernel, rows, columns);
        Ok(Self { stored: Box::new(matrix), relative_error })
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
        rows.common_dimension(columns)?;
        let all_finite = column_potentials.iter().all(|potential| potential.is_finite());
        assert!(column_potentials.len() == columns.len() && all_finite, "invalid potentials");
        let rescaled = Rescaled::new(kernel, rows, columns)?;
        let mut matrix = allocate::<T>([rows.len(), columns.len()], limits)?;

        let lifted = rescaled.lift_columns(column_potentials);
        let row_logs = rescaled.fill(&lifted, matrix.as_mut_slice(), limits)?;
        let column_logs = column_potentials.iter().map(|potential| -potential).collect();
        Ok(Self {
            stored: Box::new(Scaled::new(matrix, row_logs, column_logs)),
            relative_error: rescaled.relative_error(&lifted),
        })
    }

    /// As [`rescaled`](Self::rescaled), for the entries `exp(-eta C)` of any costs.
    ///
    /// # Errors
    /// If eta is not finite and positive, the matrix exceeds the budget, or on an interrupt.
    ///
    /// # Panics
    /// Unless there is one potential for each column.
    pub fn from_costs(
        costs: &dyn Costs,
        eta: f64,
        column_potentials: &[f64],
        limits: &Limits<'_>,
    ) -> Result<Self, Error> {
        crate::error::positive("eta", eta)?;
        assert_eq!(column_potentials.len(), costs.shape()[1], "invalid potentials");
        let mut matrix = allocate::<T>(costs.shape(), limits)?;
        let row_logs =
            tabulated::fill(costs, eta, column_potentials, matrix.as_mut_slice(), limits)?;
        let column_logs = column_potentials.iter().map(|potential| -potential).collect();
        Ok(Self {
            stored: Box::new(Scaled::new(matrix, row_logs, column_logs)),
            relative_error: tabulated::relative_error::<T>(costs, eta, column_potentials),
        })
    }
}

/// A matrix of zeros, if it fits the budget.
fn allocate<T: Real>([rows, columns]: [usize; 2], limits: &Limits<'_>) -> Result<Matrix<T>, Error> {
    let needed = rows as f64 * columns as f64 * size_of::<T>() as f64;
    limits.check_memory(needed)?;
    Matrix::try_zeros(rows, columns).ok_or(Error::OutOfMemory { needed })
}

impl<T: Real> LinearOperator<T> for Dense<T> {
    forward_products!(T, self => self.stored);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        let product_error = PRODUCT_ROUNDING * T::RESOLUTION;
        Some(Accuracy::new().with_relative(self.relative_error).with_product(product_error))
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
