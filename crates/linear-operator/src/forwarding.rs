//! Macros that write the routine methods of an operator.

/// Writes `apply` and `apply_transpose` for a [`LinearOperator`](crate::LinearOperator) of this scalar that overrides
/// `apply_matrix`. Without that override, the three would call each other for ever.
#[macro_export]
macro_rules! products_from_apply_matrix {
    ($scalar:ty) => {
        fn apply(&self, input: &[$scalar], output: &mut [$scalar]) {
            self.apply_matrix($crate::Direction::Forward, input, 1, output);
        }

        fn apply_transpose(&self, input: &[$scalar], output: &mut [$scalar]) {
            self.apply_matrix($crate::Direction::Transpose, input, 1, output);
        }
    };
}

/// Writes every method of [`LinearOperator`](crate::LinearOperator) but `accuracy` as a call of another operator's.
/// A wrapper that wrote only the required ones would lose that operator's fused and log-domain products.
///
/// The caller names `self`, since a macro's own `self` would not be the one in the expression. Without a scalar,
/// it writes only the methods that do not name one.
///
/// ```
/// use linear_operator::{LinearOperator, Matrix, forward_products};
///
/// struct Wrapper(Matrix<f64>);
///
/// impl LinearOperator<f64> for Wrapper {
///     forward_products!(f64, self => self.0);
/// }
///
/// assert_eq!(Wrapper(Matrix::zeros(2, 3)).columns(), 3);
/// ```
#[macro_export]
macro_rules! forward_products {
    ($this:ident => $inner:expr) => {
        fn rows(&$this) -> usize {
            ($inner).rows()
        }

        fn columns(&$this) -> usize {
            ($inner).columns()
        }

        fn apply_scaled(
            &$this,
            direction: $crate::Direction,
            row_logs: &[f64],
            column_logs: &[f64],
            input: &[f64],
            width: usize,
            output: &mut [f64],
        ) {
            ($inner).apply_scaled(direction, row_logs, column_logs, input, width, output)
        }

        fn log_apply(
            &$this,
            direction: $crate::Direction,
            log_input: &[f64],
            log_output: &mut [f64],
            workspace: &mut $crate::Workspace<'_>,
        ) -> Result<(), $crate::Error> {
            ($inner).log_apply(direction, log_input, log_output, workspace)
        }

        fn log_sweep(
            &$this,
            log_input: &[f64],
            row_weights: &$crate::Weights,
            row_potentials: &mut [f64],
            log_output: &mut [f64],
            workspace: &mut $crate::Workspace<'_>,
        ) -> Result<Option<f64>, $crate::Error> {
            ($inner).log_sweep(log_input, row_weights, row_potentials, log_output, workspace)
        }

        fn log_damped_sweep(
            &$this,
            log_input: &[f64],
            weights: &$crate::Weights,
            damping: f64,
            potentials: &mut [f64],
            log_output: &mut [f64],
            workspace: &mut $crate::Workspace<'_>,
        ) -> Result<Option<f64>, $crate::Error> {
            ($inner).log_damped_sweep(log_input, weights, damping, potentials, log_output, workspace)
        }
    };
    ($scalar:ty, $this:ident => $inner:expr) => {
        $crate::forward_products!($this => $inner);

        fn apply(&$this, input: &[$scalar], output: &mut [$scalar]) {
            ($inner).apply(input, output)
        }

        fn apply_transpose(&$this, input: &[$scalar], output: &mut [$scalar]) {
            ($inner).apply_transpose(input, output)
        }

        fn apply_matrix(
            &$this,
            direction: $crate::Direction,
            input: &[$scalar],
            width: usize,
            output: &mut [$scalar],
        ) {
            ($inner).apply_matrix(direction, input, width, output)
        }

        fn fused(&$this) -> Option<&dyn $crate::FusedProducts<$scalar>> {
            ($inner).fused()
        }
    };
}
