use numeric_core::{Real, through_f64};

use crate::direction::Direction;
use crate::error::Error;
use crate::operator::LinearOperator;
use crate::weights::Weights;
use crate::workspace::Workspace;

/// `diag(u) A diag(v)` for an operator `A`, with `u` and `v` held as logarithms.
///
/// The scalings may lie far outside the scalar's range, as long as the scaled entries do not.
///
/// ```
/// use linear_operator::{LinearOperator, Matrix, Scaled};
///
/// let matrix = Matrix::from_fn(1, 1, |_, _| 3.0f32);
/// let scaled = Scaled::new(matrix, vec![5000.0], vec![-5000.0]);
///
/// let mut output = [0.0];
/// scaled.apply(&[2.0], &mut output);
/// assert!((output[0] - 6.0).abs() < 1e-5);
/// ```
#[derive(Clone, Debug)]
pub struct Scaled<O> {
    inner: O,
    row_logs: Vec<f64>,
    column_logs: Vec<f64>,
}

impl<O> Scaled<O> {
    /// Scales `inner` by `u = exp(row_logs)` and `v = exp(column_logs)`. A logarithm of minus
    /// infinity empties its row or column.
    ///
    /// # Panics
    /// If the lengths differ from the operator's shape.
    pub fn new<T: Real>(inner: O, row_logs: Vec<f64>, column_logs: Vec<f64>) -> Self
    where
        O: LinearOperator<T>,
    {
        assert_eq!(row_logs.len(), inner.rows(), "wrong number of scalings for the rows");
        assert_eq!(column_logs.len(), inner.columns(), "wrong number of scalings for the columns");
        Self { inner, row_logs, column_logs }
    }

    /// The operator without its scalings.
    pub fn inner(&self) -> &O {
        &self.inner
    }

    /// `log u`.
    pub fn row_logs(&self) -> &[f64] {
        &self.row_logs
    }

    /// `log v`.
    pub fn column_logs(&self) -> &[f64] {
        &self.column_logs
    }
}

impl<T: Real, O: LinearOperator<T>> LinearOperator<T> for Scaled<O> {
    fn rows(&self) -> usize {
        self.row_logs.len()
    }

    fn columns(&self) -> usize {
        self.column_logs.len()
    }

    crate::products_from_apply_matrix!(T);

    fn apply_matrix(&self, direction: Direction, input: &[T], width: usize, output: &mut [T]) {
        through_f64(input, output, |input, output| {
            self.inner.apply_scaled(
                direction,
                &self.row_logs,
                &self.column_logs,
                input,
                width,
                output,
            );
        });
    }

    fn apply_scaled(
        &self,
        direction: Direction,
        row_logs: &[f64],
        column_logs: &[f64],
        input: &[f64],
        width: usize,
        output: &mut [f64],
    ) {
        let sum = |left: &[f64], right: &[f64]| {
            left.iter().zip(right).map(|(a, b)| a + b).collect::<Vec<_>>()
        };
        let row_logs = sum(row_logs, &self.row_logs);
        let column_logs = sum(column_logs, &self.column_logs);
        self.inner.apply_scaled(direction, &row_logs, &column_logs, input, width, output);
    }

    fn log_apply(
        &self,
        direction: Direction,
        input: &[f64],
        output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<(), Error> {
        let (output_logs, input_logs) = direction.output_input(&self.row_logs, &self.column_logs);
        workspace.with_vector(
            input.len(),
            |index| input[index] + input_logs[index],
            |input, workspace| self.inner.log_apply(direction, input, output, workspace),
        )?;
        output.iter_mut().zip(output_logs).for_each(|(entry, log)| *entry += log);
        refuse_emptied(direction, output_logs)
    }

    fn log_sweep(
        &self,
        input: &[f64],
        weights: &Weights,
        potentials: &mut [f64],
        output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<Option<f64>, Error> {
        refuse_emptied(Direction::Forward, &self.row_logs)?;
        refuse_emptied(Direction::Transpose, &self.column_logs)?;
        // The row scalings cancel between the two products.
        workspace.with_vector(
            input.len(),
            |index| input[index] + self.column_logs[index],
            |input, workspace| self.inner.log_sweep(input, weights, potentials, output, workspace),
        )?;
        potentials.iter_mut().zip(&self.row_logs).for_each(|(entry, log)| *entry -= log);
        output.iter_mut().zip(&self.column_logs).for_each(|(entry, log)| *entry += log);
        Ok(None)
    }
}

/// An emptied line has no logarithm.
fn refuse_emptied(direction: Direction, logs: &[f64]) -> Result<(), Error> {
    match logs.iter().position(|log| !log.is_finite()) {
        Some(index) => Err(Error::NotPositive { direction, index, value: logs[index].exp() }),
        None => Ok(()),
    }
}
