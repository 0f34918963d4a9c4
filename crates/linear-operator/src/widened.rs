use std::marker::PhantomData;

use crate::{Accuracy, Direction, LinearOperator, Real};

/// An operator in `T` that takes and returns `f64`, so that one `dyn` type holds both precisions.
/// It computes in `T` as before.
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
    crate::forward_untyped!(self => self.inner);
    crate::products_from_apply_matrix!(f64);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        self.inner.accuracy()
    }

    fn apply_matrix(&self, direction: Direction, input: &[f64], width: usize, output: &mut [f64]) {
        let (rows, columns) = (vec![0.0; self.inner.rows()], vec![0.0; self.inner.columns()]);
        self.inner.apply_scaled(direction, &rows, &columns, input, width, output);
    }
}
