use std::sync::Arc;

use numeric_core::Real;

use crate::accuracy::Accuracy;
use crate::direction::Direction;
use crate::error::Error;
use crate::fused::{self, FusedProducts};
use crate::log_domain;
use crate::weights::Weights;
use crate::workspace::Workspace;

/// A rectangular matrix `A`, known by its products.
///
/// Four methods are required. The others have defaults built on those, and exist so that an
/// operator can offer more speed or more range. Logarithms are `f64` whatever `T` is.
///
/// # Panics
/// Every method may panic on a slice of the wrong length.
///
/// # Examples
/// ```
/// use linear_operator::{Direction, LinearOperator, Workspace};
///
/// /// A matrix of ones, which need not be stored.
/// struct Ones {
///     rows: usize,
///     columns: usize,
/// }
///
/// impl LinearOperator<f64> for Ones {
///     fn rows(&self) -> usize {
///         self.rows
///     }
///
///     fn columns(&self) -> usize {
///         self.columns
///     }
///
///     fn apply(&self, input: &[f64], output: &mut [f64]) {
///         output.fill(input.iter().sum());
///     }
///
///     fn apply_transpose(&self, input: &[f64], output: &mut [f64]) {
///         output.fill(input.iter().sum());
///     }
/// }
///
/// // The provided methods reach numbers such as exp(1000).
/// let ones = Ones { rows: 3, columns: 2 };
/// let mut logs = [0.0; 3];
/// ones.log_apply(Direction::Forward, &[1000.0; 2], &mut logs, &mut Workspace::default())?;
/// assert!((logs[0] - (1000.0 + 2f64.ln())).abs() < 1e-12);
/// # Ok::<(), linear_operator::Error>(())
/// ```
pub trait LinearOperator<T: Real>: Send + Sync {
    /// The number of rows.
    fn rows(&self) -> usize;

    /// The number of columns.
    fn columns(&self) -> usize;

    /// Overwrites `output` with `A input`.
    fn apply(&self, input: &[T], output: &mut [T]);

    /// Overwrites `output` with `A^T input`.
    fn apply_transpose(&self, input: &[T], output: &mut [T]);

    /// How close the operator promises to be to its kernel. Without a promise there are no bounds.
    fn accuracy(&self) -> Option<Accuracy<'_>> {
        None
    }

    /// The operator's way to do both products of an iteration in one pass, if it has one.
    fn fused(&self) -> Option<&dyn FusedProducts<T>> {
        None
    }

    /// The product with a row-major matrix of `width` columns.
    fn apply_matrix(&self, direction: Direction, input: &[T], width: usize, output: &mut [T]) {
        let (outputs, inputs) = direction.output_input(self.rows(), self.columns());
        assert_eq!(input.len(), inputs * width, "the input has the wrong shape");
        assert_eq!(output.len(), outputs * width, "the output has the wrong shape");
        let apply = |input: &[T], output: &mut [T]| match direction {
            Direction::Forward => self.apply(input, output),
            Direction::Transpose => self.apply_transpose(input, output),
        };
        if width == 1 {
            return apply(input, output);
        }
        let mut column = vec![T::ZERO; inputs];
        let mut product = vec![T::ZERO; outputs];
        for index in 0..width {
            column.iter_mut().zip(input.chunks(width)).for_each(|(entry, row)| *entry = row[index]);
            apply(&column, &mut product);
            output.chunks_mut(width).zip(&product).for_each(|(row, entry)| row[index] = *entry);
        }
    }

    /// [`apply_matrix`](Self::apply_matrix) for `diag(exp(row_logs)) A diag(exp(column_logs))`,
    /// where the two diagonals may lie far outside the range of `T`.
    fn apply_scaled(
        &self,
        direction: Direction,
        row_logs: &[f64],
        column_logs: &[f64],
        input: &[f64],
        width: usize,
        output: &mut [f64],
    ) {
        let (output_logs, input_logs) = direction.output_input(row_logs, column_logs);
        let multiply =
            |input: &[T], output: &mut [T]| self.apply_matrix(direction, input, width, output);
        log_domain::apply_scaled(output_logs, input_logs, input, width, output, multiply);
    }

    /// Overwrites `log_output` with `log(A exp(log_input))`, or the same for the transpose.
    /// Entries of `log_input` may be minus infinity, but not all of them.
    ///
    /// # Errors
    /// If an entry of the product is not positive or is lost to underflow, or on an interrupt.
    fn log_apply(
        &self,
        direction: Direction,
        log_input: &[f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<(), Error> {
        let rows = self.rows();
        let columns = self.columns();
        let multiply =
            |input: &[T], output: &mut [T]| self.apply_matrix(direction, input, 1, output);
        log_domain::log_apply(rows, columns, direction, log_input, log_output, workspace, multiply)
    }

    /// Both products of a Sinkhorn iteration.
    ///
    /// With `v = exp(log_input)` and `u = row_weights / A v`, it writes `-log(A v)` to
    /// `row_potentials` and `log(A^T u)` to `log_output`.
    ///
    /// Returns `sum_ij u_i A_ij v_j log A_ij` if that came at no cost.
    ///
    /// # Errors
    /// As [`log_apply`](Self::log_apply).
    fn log_sweep(
        &self,
        log_input: &[f64],
        row_weights: &Weights,
        row_potentials: &mut [f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<Option<f64>, Error> {
        if let Some(products) = self.fused() {
            return fused::log_sweep(
                products,
                log_input,
                row_weights,
                row_potentials,
                log_output,
                workspace,
            );
        }
        self.log_damped_sweep(log_input, row_weights, 1.0, row_potentials, log_output, workspace)
    }

    /// [`log_sweep`](Self::log_sweep) for rows under a penalty, which take only the share `damping` of
    /// their step: the potentials are `-damping log(A v)`, and `u = row_weights exp(potentials)`.
    ///
    /// # Errors
    /// As [`log_apply`](Self::log_apply).
    fn log_damped_sweep(
        &self,
        log_input: &[f64],
        row_weights: &Weights,
        damping: f64,
        row_potentials: &mut [f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<Option<f64>, Error> {
        self.log_apply(Direction::Forward, log_input, row_potentials, workspace)?;
        row_potentials.iter_mut().for_each(|potential| *potential *= -damping);
        workspace.with_vector(
            row_potentials.len(),
            |row| row_potentials[row] + row_weights.log(row),
            |logs, workspace| self.log_apply(Direction::Transpose, logs, log_output, workspace),
        )?;
        Ok(None)
    }
}

/// A pointer to an operator is one too, with every method that the operator overrides.
macro_rules! through_pointer {
    ($($pointer:ty),*) => {$(
        impl<T: Real, O: LinearOperator<T> + ?Sized> LinearOperator<T> for $pointer {
            crate::forward_products!(T, self => **self);

            fn accuracy(&self) -> Option<Accuracy<'_>> {
                (**self).accuracy()
            }
        }
    )*};
}
through_pointer!(&O, Box<O>, Arc<O>);
