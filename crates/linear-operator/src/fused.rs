use numeric_core::Real;

use crate::direction::Direction;
use crate::error::Error;
use crate::log_domain::{Logarithm, exponentiate, underflow_floor, unit_underflow_floor};
use crate::weights::Weights;
use crate::workspace::{Interrupt, Workspace};

/// Both products of a Sinkhorn iteration in one pass over the rows, so that each row is loaded
/// or computed once. An operator offers this through [`fused`](crate::LinearOperator::fused).
///
/// ```
/// use linear_operator::{FusedProducts, LinearOperator, RowScaler, check_conformance};
///
/// /// A square matrix of ones.
/// struct Ones(usize);
///
/// impl FusedProducts<f64> for Ones {
///     fn apply_fused(
///         &self,
///         input: &[f64],
///         scaler: &RowScaler<'_>,
///         products: &mut [f64],
///         output: &mut [f64],
///     ) -> Option<f64> {
///         products.fill(input.iter().sum());
///         let mut scalings = vec![0.0; products.len()];
///         scaler.scale(0, products, &mut scalings);
///         output.fill(scalings.iter().sum());
///         None
///     }
/// }
///
/// impl LinearOperator<f64> for Ones {
///     fn fused(&self) -> Option<&dyn FusedProducts<f64>> {
///         Some(self)
///     }
///     // The four required methods follow.
/// #   fn rows(&self) -> usize { self.0 }
/// #   fn columns(&self) -> usize { self.0 }
/// #   fn apply(&self, input: &[f64], output: &mut [f64]) { output.fill(input.iter().sum()) }
/// #   fn apply_transpose(&self, input: &[f64], output: &mut [f64]) { self.apply(input, output) }
/// }
///
/// assert!(check_conformance(&Ones(5), |_, _| 1.0).is_ok());
/// ```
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

/// [`log_sweep`](crate::LinearOperator::log_sweep) in one pass.
pub(crate) fn log_sweep<T: Real>(
    operator: &dyn FusedProducts<T>,
    log_input: &[f64],
    weights: &Weights,
    row_potentials: &mut [f64],
    log_output: &mut [f64],
    workspace: &mut Workspace<'_>,
) -> Result<Option<f64>, Error> {
    let rows = row_potentials.len();
    let columns = log_output.len();
    assert_eq!(weights.len(), rows, "there must be one weight for each row");
    let scaler = RowScaler { weights, interrupt: workspace.interrupt() };
    let [products, input, output] = workspace.slices::<T>([rows, columns, columns]);
    let shift = exponentiate(log_input, input);
    let mean_log = operator.apply_fused(input, &scaler, products, output);
    if scaler.interrupted() {
        return Err(Error::Interrupted);
    }

    let floor = unit_underflow_floor::<T>(columns);
    let of_rows = Logarithm { direction: Direction::Forward, floor, sign: -1.0, shift };
    let least_product = of_rows.take(products, row_potentials)?;

    // A weight that underflowed is divided by its product too.
    let scalings_sum = (weights.total() + rows as f64 * T::RESOLUTION) / least_product;
    let floor = underflow_floor::<T>(rows, scalings_sum);
    // The scalings divide by the shifted products, so the shift changes its sign.
    let of_columns = Logarithm { direction: Direction::Transpose, floor, sign: 1.0, shift: -shift };
    of_columns.take(output, log_output)?;
    Ok(mean_log)
}
