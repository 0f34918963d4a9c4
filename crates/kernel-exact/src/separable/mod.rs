//! The Gaussian kernel between two lattices.
//!
//! `exp(-eta |x - y|^2)` is a product of one factor for each axis, so a product with it is one convolution along
//! each axis in turn. Each is done in logarithms, so that any eta and any range of scalings are safe.

mod convolution;
mod windows;

use linear_operator::{
    Accuracy, Direction, Interrupt, LinearOperator, Workspace, apply_by_sign,
    products_from_apply_matrix,
};

use self::convolution::{Convolution, NOTHING};
use crate::error::{Error, positive};
use crate::kernel::Gaussian;
use crate::lattice::{Axis, Lattice};

/// Allowance: the roundings along one axis of numbers as large as the largest exponent. Positions, their
/// differences, the squares and the sums take a dozen, and scalings in equilibrium are up to twice as large.
const EXPONENT_ROUNDINGS: f64 = 32.0;

/// Allowance: the same for the convolution's own exponents, which are below 650, and for sums of up to 512 terms.
const PRODUCT_ROUNDINGS: f64 = 4096.0;

/// The matrix of a [`Gaussian`] between the cells of two lattices. It stores nothing of their size, and a
/// product takes time about linear in the cells.
///
/// ```
/// use kernel_exact::{Gaussian, Lattice, Separable};
/// use linear_operator::LinearOperator;
///
/// let lattice = Lattice::new(&[2, 2])?;
/// let kernel = Separable::new(&Gaussian::new(0.5)?, &lattice, &lattice, 1e-12)?;
///
/// let mut column = [0.0; 4];
/// kernel.apply(&[1.0, 0.0, 0.0, 0.0], &mut column);
/// assert!((column[3] - (-1f64).exp()).abs() < 1e-12);
/// # Ok::<(), kernel_exact::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Separable {
    /// One for each axis.
    forward: Vec<Convolution>,
    transposed: Vec<Convolution>,
    rows: usize,
    columns: usize,
    largest_exponent: f64,
    tolerance: f64,
}

impl Separable {
    /// Each entry of a product may leave out terms that add up to the share `tolerance` of it.
    ///
    /// # Errors
    /// If the lattices differ in their numbers of axes, if `tolerance` is not positive, or if the exponents are too
    /// large to resolve.
    pub fn new(
        kernel: &Gaussian,
        rows: &Lattice,
        columns: &Lattice,
        tolerance: f64,
    ) -> Result<Self, Error> {
        let tolerance = positive("the tolerance", tolerance)?.min(1.0);
        let dimension = rows.axes.len();
        if dimension != columns.axes.len() {
            return Err(Error::DimensionMismatch { rows: dimension, columns: columns.axes.len() });
        }
        let pairs = || rows.axes.iter().copied().zip(columns.axes.iter().copied());
        // This bounds the positions as well as their differences.
        let extent = |(row, column): (Axis, Axis)| {
            row.end().max(column.end()).max(0.0) - row.origin.min(column.origin).min(0.0)
        };
        let largest_exponent = kernel.eta() * pairs().map(|pair| extent(pair).powi(2)).sum::<f64>();
        if EXPONENT_ROUNDINGS * f64::EPSILON * largest_exponent > 1.0 {
            return Err(Error::TooSharp { value: largest_exponent });
        }
        let along = |outputs, inputs| {
            Convolution::new(kernel.eta(), outputs, inputs, tolerance / dimension as f64)
        };
        Ok(Self {
            forward: pairs().map(|(row, column)| along(row, column)).collect(),
            transposed: pairs().map(|(row, column)| along(column, row)).collect(),
            rows: rows.len(),
            columns: columns.len(),
            largest_exponent,
            tolerance,
        })
    }

    /// Each convolution moves its axis from first to last, so after all of them the order is as before.
    fn product(
        &self,
        direction: Direction,
        log_input: &[f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) {
        let (convolutions, _) = direction.output_input(&self.forward, &self.transposed);
        convolve(convolutions, log_input, log_output, workspace);
    }
}

fn convolve(
    convolutions: &[Convolution],
    input: &[f64],
    output: &mut [f64],
    workspace: &mut Workspace<'_>,
) {
    let interrupt = workspace.interrupt();
    match convolutions {
        [] => output.copy_from_slice(input),
        [last] => last.apply(input, output, interrupt),
        [first, rest @ ..] => {
            workspace.with_scratch(first.output_len(input.len()), |between, workspace| {
                first.apply(input, between, interrupt);
                convolve(rest, between, output, workspace);
            })
        }
    }
}

impl LinearOperator<f64> for Separable {
    fn rows(&self) -> usize {
        self.rows
    }

    fn columns(&self) -> usize {
        self.columns
    }

    products_from_apply_matrix!(f64);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        let axes = self.forward.len() as f64;
        let roundings = axes * (PRODUCT_ROUNDINGS + EXPONENT_ROUNDINGS * self.largest_exponent);
        Some(Accuracy::new().with_product(self.tolerance + roundings * f64::EPSILON))
    }

    fn apply_matrix(&self, direction: Direction, input: &[f64], width: usize, output: &mut [f64]) {
        self.apply_scaled(
            direction,
            &vec![0.0; self.rows],
            &vec![0.0; self.columns],
            input,
            width,
            output,
        );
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
        let (output_logs, input_logs) = direction.output_input(row_logs, column_logs);
        let mut workspace = Workspace::new(Interrupt::never());
        apply_by_sign(output_logs, input_logs, input, width, output, |logs, products| {
            self.product(direction, logs, products, &mut workspace)
        });
    }

    fn log_apply(
        &self,
        direction: Direction,
        log_input: &[f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<(), linear_operator::Error> {
        let (outputs, inputs) = direction.output_input(self.rows, self.columns);
        assert_eq!([log_input.len(), log_output.len()], [inputs, outputs], "wrong length");
        self.product(direction, log_input, log_output, workspace);
        if workspace.interrupt().requested() {
            return Err(linear_operator::Error::Interrupted);
        }
        // Every input reaches every output, so one empty output means that all inputs are.
        if log_output[0] < 0.5 * NOTHING {
            return Err(linear_operator::Error::Underflow { direction, index: 0 });
        }
        Ok(())
    }
}
