//! A grid on which each point visits only the nodes that its mass passes through.

mod cover;
mod field;
mod fit;
mod lattice;
mod layout;
mod piece;
mod product;
mod search;
mod tiling;

use std::fmt;
use std::marker::PhantomData;

use kernel_exact::Limits;
use linear_operator::{
    Accuracy, Direction, Interrupt, LinearOperator, Real, Weights, Workspace, apply_by_sign,
    products_from_apply_matrix,
};
use numeric_core::through_f64;

use self::cover::Cover;
use self::field::NOTHING;
use self::fit::Fit;
pub use self::layout::LocalLayout;
use self::product::Product;
use crate::error::{Error, positive};

/// Larger shares count as this. A judgement: the parts of a share add up only while they are small.
const LOOSEST_SHARE: f64 = 0.01;
/// Allowance: a term that matters passes through five exponentials in `T`, whose arguments add up to
/// about 80 and are each rounded by half a resolution, and through two sums whose errors mostly cancel.
const PRODUCT_ROUNDINGS: f64 = 80.0;
/// Allowance: the share that was left out is the difference of two products, each with its rounding
/// error, and it was trimmed by a third.
const MEASURED_PRODUCTS: f64 = 4.0;

/// The Gaussian kernel on a grid, for dimension 1 to 4 and any eta.
///
/// The mass of a point passes only through the nodes around the midpoints between it and its targets,
/// and their number hardly grows with eta. So each cell of points visits only its own blocks of nodes,
/// which are found from given scalings. The operator is the same positive matrix for any input, and
/// works in logarithms throughout. The further the scalings move from the given ones, the more it may
/// [omit](Accuracy::with_omission), and then it is time for a new one.
///
/// ```
/// use kernel_exact::{Gaussian, Limits, Points};
/// use kernel_lowrank::{LocalGrid, LocalLayout};
/// use linear_operator::{Direction, LinearOperator, Weights, Workspace};
///
/// let x = Points::new(vec![0.0, 0.0], 2)?;
/// let y = Points::new(vec![30.0, 40.0], 2)?;
/// let layout = LocalLayout::new(Gaussian::new(2.0)?, &x, &y, 1e-4)?;
/// let grid = LocalGrid::<f32>::new(&layout, &Weights::uniform(1)?, &[0.0], 1e-4, &Limits::new())?;
///
/// let mut log = [0.0];
/// grid.log_apply(Direction::Forward, &[0.0], &mut log, &mut Workspace::default())?;
/// assert!((log[0] + 5000.0).abs() < 3e-4 && grid.rank() < 300);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct LocalGrid<T> {
    layout: LocalLayout,
    cover: Cover,
    column_logs: Vec<f64>,
    share: f64,
    scalar: PhantomData<T>,
}

impl<T: Real> LocalGrid<T> {
    /// The grid on which each row's product with `exp(column_logs)` omits at most `share` of its sum.
    /// Neither does a column omit more, under the row scalings that then give the rows their weights.
    ///
    /// # Errors
    /// If the share is not finite and positive, if the nodes exceed the memory budget, or on an
    /// interrupt.
    ///
    /// # Panics
    /// Unless there is one weight for each row and one finite logarithm for each column.
    pub fn new(
        layout: &LocalLayout,
        row_weights: &Weights,
        column_logs: &[f64],
        share: f64,
        limits: &Limits<'_>,
    ) -> Result<Self, Error> {
        assert_eq!(
            row_weights.len(),
            layout.outputs(Direction::Forward).len(),
            "wrong number of weights"
        );
        Self::fitted(layout, column_logs, share, limits, |fit| {
            fit.cover::<T>(row_weights, column_logs)
        })
    }

    /// As [`new`](Self::new), with the promise for the rows alone. It is built in a third of the time,
    /// but visits more nodes, so it suits a few forward products.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    ///
    /// # Panics
    /// Unless there is one finite logarithm for each column.
    pub fn for_rows(
        layout: &LocalLayout,
        column_logs: &[f64],
        share: f64,
        limits: &Limits<'_>,
    ) -> Result<Self, Error> {
        Self::fitted(layout, column_logs, share, limits, |fit| fit.cover_for_rows(column_logs))
    }

    fn fitted(
        layout: &LocalLayout,
        column_logs: &[f64],
        share: f64,
        limits: &Limits<'_>,
        cover: impl FnOnce(Fit<'_>) -> Result<Cover, Error>,
    ) -> Result<Self, Error> {
        let columns = layout.outputs(Direction::Transpose).len();
        assert_eq!(column_logs.len(), columns, "wrong number of scalings");
        assert!(column_logs.iter().all(|log| log.is_finite()), "the scalings must be finite");
        let share = positive("the omitted share", share)?.min(LOOSEST_SHARE);
        Ok(Self {
            layout: layout.clone(),
            cover: cover(Fit { layout, share, limits })?,
            column_logs: column_logs.to_vec(),
            share,
            scalar: PhantomData,
        })
    }

    /// The number of nodes in use.
    pub fn rank(&self) -> usize {
        self.cover.blocks.len() * self.layout.lattice().block_len()
    }

    /// Writes the logarithms of the product with `exp(log_input)`.
    fn product(
        &self,
        direction: Direction,
        log_input: &[f64],
        interrupt: Interrupt<'_>,
        log_output: &mut [f64],
    ) {
        let logs =
            self.layout.outputs(direction.reversed()).sorted(|index| log_input[index].max(NOTHING));
        let product = Product { layout: &self.layout, cover: &self.cover, direction, interrupt };
        for (&index, log) in
            self.layout.outputs(direction).order.iter().zip(product.run::<T>(&logs))
        {
            log_output[index] = log;
        }
    }
}

impl<T: Real> LinearOperator<T> for LocalGrid<T> {
    fn rows(&self) -> usize {
        self.layout.outputs(Direction::Forward).len()
    }

    fn columns(&self) -> usize {
        self.column_logs.len()
    }

    products_from_apply_matrix!(T);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        let product = PRODUCT_ROUNDINGS * T::RESOLUTION + self.layout.rounding();
        let omitted = (self.share + MEASURED_PRODUCTS * product).exp_m1();
        let accuracy =
            Accuracy::new().with_relative(self.layout.lattice().error).with_product(product);
        Some(accuracy.with_omission(omitted, &self.column_logs))
    }

    fn apply_matrix(&self, direction: Direction, input: &[T], width: usize, output: &mut [T]) {
        let rows = vec![0.0; self.rows()];
        let columns = vec![0.0; self.columns()];
        through_f64(input, output, |input, output| {
            self.apply_scaled(direction, &rows, &columns, input, width, output)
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
        let (output_logs, input_logs) = direction.output_input(row_logs, column_logs);
        apply_by_sign(output_logs, input_logs, input, width, output, |logs, products| {
            self.product(direction, logs, Interrupt::never(), products)
        });
    }

    fn log_apply(
        &self,
        direction: Direction,
        log_input: &[f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<(), linear_operator::Error> {
        let (outputs, inputs) = direction.output_input(self.rows(), self.columns());
        assert_eq!([log_input.len(), log_output.len()], [inputs, outputs], "wrong length");
        self.product(direction, log_input, workspace.interrupt(), log_output);
        if workspace.interrupt().requested() {
            return Err(linear_operator::Error::Interrupted);
        }
        // An output is empty if all the inputs that it kept are zero.
        match log_output.iter().position(|&log| log < 0.5 * NOTHING) {
            Some(index) => Err(linear_operator::Error::Underflow { direction, index }),
            None => Ok(()),
        }
    }
}

impl<T: Real> fmt::Debug for LocalGrid<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shape = (self.rows(), self.columns());
        formatter
            .debug_struct("LocalGrid")
            .field("shape", &shape)
            .field("rank", &self.rank())
            .finish_non_exhaustive()
    }
}
