use numeric_core::Real;

use crate::direction::Direction;
use crate::operator::LinearOperator;

/// `A + left right^T` for an operator `A`.
///
/// ```
/// use linear_operator::{Matrix, RankOneCorrected};
///
/// let ones = Matrix::from_fn(2, 2, |_, _| 1.0f64);
/// let corrected = RankOneCorrected::new(ones, vec![1.0, 2.0], vec![10.0, 20.0]);
/// assert_eq!(Matrix::from_operator(&corrected).as_slice(), [11.0, 21.0, 21.0, 41.0]);
/// ```
#[derive(Clone, Debug)]
pub struct RankOneCorrected<O> {
    inner: O,
    left: Vec<f64>,
    right: Vec<f64>,
}

impl<O> RankOneCorrected<O> {
    /// Adds `left right^T` to `inner`.
    ///
    /// # Panics
    /// If the lengths differ from the operator's shape.
    pub fn new<T: Real>(inner: O, left: Vec<f64>, right: Vec<f64>) -> Self
    where
        O: LinearOperator<T>,
    {
        assert_eq!(left.len(), inner.rows(), "the correction has the wrong number of rows");
        assert_eq!(right.len(), inner.columns(), "the correction has the wrong number of columns");
        Self { inner, left, right }
    }

    /// The operator without the correction.
    pub fn inner(&self) -> &O {
        &self.inner
    }

    /// The correction's factor with one entry for each row.
    pub fn left(&self) -> &[f64] {
        &self.left
    }

    /// The correction's factor with one entry for each column.
    pub fn right(&self) -> &[f64] {
        &self.right
    }

    /// The same with the negative entries of `left` raised to zero.
    #[must_use]
    pub fn with_nonnegative_left(mut self) -> Self {
        self.left.iter_mut().for_each(|entry| *entry = entry.max(0.0));
        self
    }
}

impl<T: Real, O: LinearOperator<T>> LinearOperator<T> for RankOneCorrected<O> {
    fn rows(&self) -> usize {
        self.left.len()
    }

    fn columns(&self) -> usize {
        self.right.len()
    }

    crate::products_from_apply_matrix!(T);

    fn apply_matrix(&self, direction: Direction, input: &[T], width: usize, output: &mut [T]) {
        self.inner.apply_matrix(direction, input, width, output);
        let (output_factor, input_factor) = direction.output_input(&self.left, &self.right);
        let mut sums = vec![0.0; width];
        for (row, factor) in input.chunks(width.max(1)).zip(input_factor) {
            sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += factor * value.widen());
        }
        for (row, factor) in output.chunks_mut(width.max(1)).zip(output_factor) {
            row.iter_mut().zip(&sums).for_each(|(value, sum)| *value += T::narrow(factor * sum));
        }
    }
}
