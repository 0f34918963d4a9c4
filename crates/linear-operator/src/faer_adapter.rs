use std::fmt;

use faer::dyn_stack::{MemStack, StackReq};
use faer::matrix_free::{BiLinOp, LinOp};
use faer::{MatMut, MatRef, Par};
use numeric_core::Real;

use crate::direction::Direction;
use crate::operator::LinearOperator;

/// Presents an operator to the matrix-free solvers of faer 0.24, as a [`LinOp`] and a [`BiLinOp`].
///
/// ```
/// use faer::dyn_stack::MemStack;
/// use faer::matrix_free::LinOp;
/// use faer::{Mat, Par, mat};
/// use linear_operator::{FaerAdapter, Matrix};
///
/// let adapter = FaerAdapter::new(Matrix::from_fn(1, 2, |_, _| 2.0f64));
/// let input = mat![[3.0], [4.0]];
/// let mut output = Mat::zeros(1, 1);
/// adapter.apply(output.as_mut(), input.as_ref(), Par::Seq, MemStack::new(&mut []));
/// assert_eq!(output[(0, 0)], 14.0);
/// ```
#[derive(Clone)]
pub struct FaerAdapter<O>(O);

impl<O> FaerAdapter<O> {
    /// Wraps `operator`.
    pub fn new(operator: O) -> Self {
        Self(operator)
    }

    /// Copies both matrices, since faer's may have any strides and an operator's are row-major.
    fn product<T: Real>(
        &self,
        direction: Direction,
        mut output: MatMut<'_, T>,
        input: MatRef<'_, T>,
    ) where
        O: LinearOperator<T>,
    {
        let rows = output.nrows();
        let width = input.ncols();
        let input: Vec<T> = input.row_iter().flat_map(|row| row.iter().copied()).collect();
        let mut product = vec![T::ZERO; rows * width];
        self.0.apply_matrix(direction, &input, width, &mut product);
        output.copy_from(MatRef::from_row_major_slice(&product, rows, width));
    }
}

impl<O> fmt::Debug for FaerAdapter<O> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("FaerAdapter").finish_non_exhaustive()
    }
}

impl<T: Real, O: LinearOperator<T>> LinOp<T> for FaerAdapter<O> {
    fn apply_scratch(&self, _: usize, _: Par) -> StackReq {
        StackReq::EMPTY
    }

    fn nrows(&self) -> usize {
        self.0.rows()
    }

    fn ncols(&self) -> usize {
        self.0.columns()
    }

    fn apply(&self, output: MatMut<'_, T>, input: MatRef<'_, T>, _: Par, _: &mut MemStack) {
        self.product(Direction::Forward, output, input);
    }

    fn conj_apply(&self, output: MatMut<'_, T>, input: MatRef<'_, T>, _: Par, _: &mut MemStack) {
        self.product(Direction::Forward, output, input);
    }
}

impl<T: Real, O: LinearOperator<T>> BiLinOp<T> for FaerAdapter<O> {
    fn transpose_apply_scratch(&self, _: usize, _: Par) -> StackReq {
        StackReq::EMPTY
    }

    fn transpose_apply(
        &self,
        output: MatMut<'_, T>,
        input: MatRef<'_, T>,
        _: Par,
        _: &mut MemStack,
    ) {
        self.product(Direction::Transpose, output, input);
    }

    fn adjoint_apply(&self, output: MatMut<'_, T>, input: MatRef<'_, T>, _: Par, _: &mut MemStack) {
        self.product(Direction::Transpose, output, input);
    }
}
