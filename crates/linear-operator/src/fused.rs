use crate::log_domain::{exponentiate, take_logs, underflow_floor};
use crate::{Direction, Error, Interrupt, Real, Weights, Workspace};

/// Both products of a Sinkhorn iteration in one pass over the rows, so that each row is loaded
/// or computed once. An operator offers this through [`fused`](crate::LinearOperator::fused).
pub trait FusedProducts<T: Real> {
    /// Writes `A input` to `products` and `A^T u` to `output`, where `scaler` turns each run of
    /// products into the same run of `u`.
    ///
    /// Returns `sum_ij u_i A_ij input_j log A_ij` if that came at no cost.
    fn apply_fused(
        &self,
        input: &[T],
        scaler: &RowScaler<'_>,
        products: &mut [T],
        output: &mut [T],
    ) -> Option<f64>;
}

/// The step between the two products of [`FusedProducts::apply_fused`].
#[derive(Debug)]
pub struct RowScaler<'a> {
    weights: &'a Weights,
    interrupt: Interrupt<'a>,
}

impl RowScaler<'_> {
    /// Writes the scalings of the rows from `first_row` on, given their products.
    #[inline(always)]
    pub fn scale<T: Real>(&self, first_row: usize, products: &[T], scalings: &mut [T]) {
        for (offset, (scaling, product)) in scalings.iter_mut().zip(products).enumerate() {
            *scaling = T::narrow(self.weights.get(first_row + offset)) / *product;
        }
    }

    /// Whether the result is no longer wanted, so that the remaining rows may be skipped.
    pub fn interrupted(&self) -> bool {
        self.interrupt.requested()
    }
}

pub(crate) fn log_sweep<T: Real>(
    operator: &dyn FusedProducts<T>,
    log_input: &[f64],
    weights: &Weights,
    row_potentials: &mut [f64],
    log_output: &mut [f64],
    workspace: &mut Workspace<'_>,
) -> Result<Option<f64>, Error> {
    let (rows, columns) = (row_potentials.len(), log_output.len());
    assert_eq!(weights.len(), rows, "there must be one weight for each row");
    let scaler = RowScaler { weights, interrupt: workspace.interrupt() };
    let [products, input, output] = workspace.slices::<T>([rows, columns, columns]);
    let shift = exponentiate(log_input, input);
    let mean_log = operator.apply_fused(input, &scaler, products, output);
    if scaler.interrupted() {
        return Err(Error::Interrupted);
    }
    let floor = underflow_floor::<T>(columns, columns as f64);
    let least = take_logs(Direction::Forward, products, floor, (-1.0, shift), row_potentials)?;
    // A weight that underflowed is divided by its product too.
    let floor = underflow_floor::<T>(rows, (weights.total() + rows as f64 * T::RESOLUTION) / least);
    take_logs(Direction::Transpose, output, floor, (1.0, -shift), log_output)?;
    Ok(mean_log)
}
