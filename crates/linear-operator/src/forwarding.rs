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

/// The shape and the log-domain methods, passed on to `$inner`.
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
            &$this, direction: $crate::Direction, rows: &[f64], columns: &[f64], input: &[f64], width: usize,
            output: &mut [f64],
        ) {
            ($inner).apply_scaled(direction, rows, columns, input, width, output)
        }
        fn log_apply(
            &$this, direction: $crate::Direction, input: &[f64], output: &mut [f64],
            workspace: &mut $crate::Workspace<'_>,
        ) -> Result<(), $crate::Error> {
            ($inner).log_apply(direction, input, output, workspace)
        }
        fn log_sweep(
            &$this, input: &[f64], weights: &$crate::Weights, potentials: &mut [f64], output: &mut [f64],
            workspace: &mut $crate::Workspace<'_>,
        ) -> Result<Option<f64>, $crate::Error> {
            ($inner).log_sweep(input, weights, potentials, output, workspace)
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
        fn apply_matrix(&$this, direction: $crate::Direction, input: &[$scalar], width: usize, output: &mut [$scalar]) {
            ($inner).apply_matrix(direction, input, width, output)
        }
        fn fused(&$this) -> Option<&dyn $crate::FusedProducts<$scalar>> {
            ($inner).fused()
        }
    };
}
