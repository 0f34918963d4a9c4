use std::marker::PhantomData;

use numeric_core::Real;

use crate::accuracy::Accuracy;
use crate::direction::Direction;
use crate::operator::LinearOperator;

/// An operator in `T` that takes and returns `f64`, so that one `dyn` type holds both precisions.
/// It computes in `T` as before.
///
/// ```
/// use linear_operator::{LinearOperator, Matrix, Widened};
///
/// let narrow = Matrix::from_fn(1, 2, |_, _| 0.5f32);
/// let operator: Box<dyn LinearOperator<f64>> = Box::new(Widened::new(narrow));
///
/// let mut output = [0.0];
/// operator.apply(&[1e100, 1e100], &mut output);
/// assert!((output[0] / 1e100 - 1.0).abs() < 1e-6);
/// ```
#[derive(Clone, Debug)]
pub struct Widened<T, O> {
    inner: O,
    scalar: PhantomData<T>,
}

impl<T: Real, O: LinearOperator<T>> Widened<T, O> {
    /// Wraps `inner`.
    pub fn new(inner: O) -> Self {
        Self { inner, scalar: PhantomData }
    }

    /// The wrapped operator.
    pub fn inner(&self) -> &O {
        &self.inner
    }
}

impl<T: Real, O: LinearOperator<T>> LinearOperator<f64> for Widened<T, O> {
    crate::forward_products!(self => self.inner);
    crate::products_from_apply_matrix!(f64);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        self.inner.accuracy()
    }

    fn apply_matrix(&self, direction: Direction, input: &[f64], width: usize, output: &mut [f64]) {
        // With scalings of 1, this still brings the input within the range of `T`.
        let row_logs = vec![0.0; self.inner.rows()];
        let column_logs = vec![0.0; self.inner.columns()];
        self.inner.apply_scaled(direction, &row_logs, &column_logs, input, width, output);
    }
}
