//! Macros that write the routine methods of an operator.

/// `apply` and `apply_transpose` for an operator that overrides `apply_matrix`.
#[doc(hidden)]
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

/// The methods that do not name the scalar, passed on to `$inner`. The caller writes `self` as
/// `$this`, since a macro's own `self` would not be the one in `$inner`.
#[doc(hidden)]
#[macro_export]
macro_rules! forward_untyped {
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
}

/// Every method but `accuracy`, passed on to `$inner`.
#[doc(hidden)]
#[macro_export]
macro_rules! forward_products {
    ($scalar:ty, $this:ident => $inner:expr) => {
        $crate::forward_untyped!($this => $inner);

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
