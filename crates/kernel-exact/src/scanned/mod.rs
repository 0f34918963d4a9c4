//! The operator that stores no entry, and visits each once in an iteration.

mod block;
mod coordinates;
mod draw;
mod lanes;
mod lines;
mod negligible;
mod product;
mod rows;
mod scan;
mod scores;
mod sieve;
mod skipping;
#[cfg(test)]
mod skipping_tests;
mod sums;
mod sweep;
mod tabulated;
mod tiles;

use std::fmt;

use linear_operator::{
    Accuracy, Direction, Interrupt, LinearOperator, Real, Weights, Workspace,
    products_from_apply_matrix,
};
use numeric_core::through_f64;

pub use self::block::Block;
use self::coordinates::Coordinates;
pub use self::draw::Drawn;
use self::lines::OrderedLines;
use self::product::Scanner;
pub use self::product::{Line, Products};
use self::scan::Slack;
pub use self::scores::Formula;
use self::scores::Scores;
pub use self::sweep::{RowSums, Sample, Sweep, Swept};
use self::tabulated::TabulatedScores;
use crate::costs::Costs;
use crate::error::{Error, positive};
use crate::kernel::{Exponential, Gaussian};
use crate::points::Points;
use crate::rounding::{LOOSEST_TOLERANCE, entry_allowance};
use crate::terms::{Cutoff, Terms};

/// Allowance: the relative error of a product, in units of the resolution of `T`. The terms that
/// matter have exponents down to about -20, whose two roundings take 20 units at most. The exponential
/// takes two, and sums in runs of 64 about eight. A sweep's columns also carry the rounding of the
/// rows' scalings; the rest is a margin, by judgement.
const PRODUCT_ROUNDING: f64 = 48.0;
/// Allowance: the offsets of a row and a column pass through this many roundings in `f64` on their way
/// into a product and out of it.
const OFFSET_ROUNDINGS: f64 = 4.0;
/// Allowance: a level that matters is at most twice the largest score plus [`DEEPEST_TERM`] in size, and
/// its sum with a score three times. Each of two exponents takes both roundings, of half a resolution,
/// and the floor one more.
const COMPARISON_ROUNDINGS: f64 = 8.0;
/// Allowance: a bound on a score has three inner products, or two and a unit vector, and the score itself is one.
const BOUND_PRODUCTS: f64 = 4.0;
/// Allowance: the rest of a bound takes a dozen roundings, of numbers up to twice those of a comparison, since a
/// product of two radii is at most four times the largest score. A comparison is allowed sixteen half resolutions.
const BOUND_COMPARISONS: f64 = 3.0;
/// Allowance: no scan looks further below the largest term, since that is beyond the range of `f64`.
const DEEPEST_TERM: f64 = 800.0;
/// Allowance: scores may range over this share of the whole numbers that `T` holds. The inputs that
/// matter are then within that range of the largest, and their differences from a peak are exact.
const SCORE_RANGE: f64 = 0.25;

/// The matrix of the Gaussian or the exponential kernel, computed strip by strip and never stored.
///
/// Like [`Streamed`](crate::Streamed) it works in the log domain, so no eta underflows. It rules out
/// most entries by a bound that holds in any dimension, takes only the exponentials that matter, and does
/// both products of an iteration in one pass. Its entries lose accuracy for clouds far from the origin.
///
/// ```
/// use kernel_exact::{Gaussian, Points, Scanned};
/// use linear_operator::{Direction, LinearOperator, Workspace};
///
/// let here = Points::new(vec![0.0; 30], 30)?;
/// let far = Points::new(vec![10.0; 30], 30)?;
/// let kernel = Scanned::<f32>::new(&Gaussian::new(1.0)?, &here, &far, 1e-4)?;
/// let mut log = [0.0];
/// kernel.log_apply(Direction::Forward, &[0.0], &mut log, &mut Workspace::default())?;
/// assert!((log[0] + 3000.0).abs() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Scanned<T> {
    scanner: Scanner<T>,
    accuracy: Accuracy<'static>,
}

/// The largest parts of an exponent.
struct ExponentSizes {
    score: f64,
    offsets: f64,
    /// Their relative error, in units of their scalars' resolution.
    allowance: f64,
}

impl ExponentSizes {
    fn of(formula: Formula, eta: f64, rows: &Points, columns: &Points) -> Result<Self, Error> {
        positive("eta", eta)?;
        let allowance = entry_allowance(rows.common_dimension(columns)?);
        let reach = rows.radius() + columns.radius();
        Ok(match formula {
            Formula::Gaussian => Self {
                score: 2.0 * eta * rows.radius() * columns.radius(),
                offsets: Gaussian::new(eta)?.sharpness(reach)?,
                allowance,
            },
            Formula::Exponential => Self { score: eta * reach, offsets: 0.0, allowance },
        })
    }

    fn accuracy<T: Real>(&self, tolerance: f64) -> Result<Accuracy<'static>, Error> {
        let tolerance = positive("the tolerance", tolerance)?.min(LOOSEST_TOLERANCE);
        if 2.0 * self.score > SCORE_RANGE / T::RESOLUTION {
            return Err(Error::TooSharp { value: self.score });
        }
        let of_entries =
            self.allowance * (T::RESOLUTION * self.score + f64::EPSILON * self.offsets);
        let of_products = tolerance
            + PRODUCT_ROUNDING * T::RESOLUTION
            + OFFSET_ROUNDINGS * f64::EPSILON * (self.score + self.offsets);
        Ok(Accuracy::new().with_relative(of_entries).with_product(of_products))
    }
}

impl<T: Real> Scanned<T> {
    /// The operator whose products with non-negative vectors skip at most the share `tolerance` of
    /// each sum.
    ///
    /// # Errors
    /// If the dimensions differ, the tolerance is not finite and positive, or the exponents are too
    /// large for `T` to resolve.
    pub fn new(
        kernel: &Gaussian,
        rows: &Points,
        columns: &Points,
        tolerance: f64,
    ) -> Result<Self, Error> {
        Self::between(Formula::Gaussian, kernel.eta(), [rows, columns], tolerance)
    }

    /// The same for the kernel of the Euclidean cost.
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn exponential(
        kernel: &Exponential,
        rows: &Points,
        columns: &Points,
        tolerance: f64,
    ) -> Result<Self, Error> {
        Self::between(Formula::Exponential, kernel.eta(), [rows, columns], tolerance)
    }

    /// Either of those, between the rows and the columns.
    ///
    /// # Errors
    /// As [`new`](Self::new), and unless eta is finite and positive.
    pub fn between(
        formula: Formula,
        eta: f64,
        [rows, columns]: [&Points; 2],
        tolerance: f64,
    ) -> Result<Self, Error> {
        let sizes = ExponentSizes::of(formula, eta, rows, columns)?;
        Self::checked(sizes, tolerance, || Coordinates::new(formula, eta, rows, columns))
    }

    /// The accuracy that it would have, without the work of building it.
    ///
    /// # Errors
    /// As [`between`](Self::between).
    pub fn accuracy_between(
        formula: Formula,
        eta: f64,
        [rows, columns]: [&Points; 2],
        tolerance: f64,
    ) -> Result<Accuracy<'static>, Error> {
        ExponentSizes::of(formula, eta, rows, columns)?.accuracy::<T>(tolerance)
    }

    /// The operator of the entries `exp(-eta C)` of any costs. The second of `costs` is the transpose of the first.
    ///
    /// # Errors
    /// As [`between`](Self::between).
    pub fn from_costs(costs: [Box<dyn Costs>; 2], eta: f64, tolerance: f64) -> Result<Self, Error> {
        positive("eta", eta)?;
        let [least, largest] = costs[0].range();
        let sizes = ExponentSizes {
            score: eta * (largest - least),
            offsets: eta * least.abs(),
            allowance: entry_allowance(0),
        };
        Self::checked(sizes, tolerance, || TabulatedScores::new(eta, costs))
    }

    fn checked<S: Scores<T> + 'static>(
        sizes: ExponentSizes,
        tolerance: f64,
        arrange: impl FnOnce() -> (S, [OrderedLines<T>; 2]),
    ) -> Result<Self, Error> {
        let accuracy = sizes.accuracy::<T>(tolerance)?;
        let tolerance = tolerance.min(LOOSEST_TOLERANCE);
        let (scores, lines) = arrange();
        let of_exponents = COMPARISON_ROUNDINGS * T::RESOLUTION * (sizes.score + DEEPEST_TERM);
        let of_products = BOUND_PRODUCTS * sizes.allowance * T::RESOLUTION * sizes.score;
        let slack =
            Slack { of_exponents, of_bounds: of_products + BOUND_COMPARISONS * of_exponents };
        Ok(Self {
            scanner: Scanner { scores: Box::new(scores), lines, tolerance, slack },
            accuracy,
        })
    }

    /// One pass, which can draw a sample of the plan on the way.
    ///
    /// # Errors
    /// On an interrupt.
    pub fn sweep(&self, sweep: &Sweep<'_>) -> Result<Swept, linear_operator::Error> {
        self.sum_rows(sweep, Block::WHOLE)?.finish(sweep, |logs, columns, draws| {
            self.lines(
                Direction::Transpose,
                logs,
                Some(columns),
                draws,
                Block::WHOLE,
                sweep.interrupt,
            )
        })
    }

    /// What `read(row, terms)` makes of each row of the product with `exp(log_input)`.
    pub fn map_rows<R: Default + Send>(
        &self,
        log_input: &[f64],
        cutoff: Cutoff,
        read: &(dyn Fn(usize, &mut Terms) -> R + Sync),
    ) -> Vec<R> {
        let mut results: Vec<R> = (0..self.rows()).map(|_| R::default()).collect();
        for (row, result) in self.scanner.map_rows(log_input, cutoff, Block::WHOLE, read) {
            results[row] = result;
        }
        results
    }
}

/// The work on one [`Block`] of the outputs, which other machines can do.
impl<T: Real> Scanned<T> {
    /// The first part of a sweep, which [`RowSums::finish`] completes.
    ///
    /// # Errors
    /// On an interrupt.
    pub fn sum_rows(
        &self,
        sweep: &Sweep<'_>,
        block: Block,
    ) -> Result<RowSums, linear_operator::Error> {
        self.scanner.sum_rows(sweep, block)
    }

    /// The logarithms of a product's outputs, or of those at `indices`, with about `draws` entries each.
    ///
    /// # Errors
    /// On an interrupt.
    pub fn lines(
        &self,
        direction: Direction,
        logs: &[f64],
        indices: Option<&[usize]>,
        draws: usize,
        block: Block,
        interrupt: Interrupt<'_>,
    ) -> Result<Vec<Line>, linear_operator::Error> {
        let (outputs, _) = direction.output_input(&self.scanner.lines[0], &self.scanner.lines[1]);
        self.scanner.lines_at(direction, logs, &block.positions(outputs, indices), draws, interrupt)
    }

    /// As [`apply_scaled`](LinearOperator::apply_scaled), with the logarithms of the outputs first.
    pub fn products(
        &self,
        direction: Direction,
        logs: [&[f64]; 2],
        input: &[f64],
        width: usize,
        block: Block,
    ) -> Products {
        self.scanner.products(direction, logs, input, width, block)
    }

    /// The number and the terms of each row of the product with `exp(log_input)`.
    pub fn terms(&self, log_input: &[f64], cutoff: Cutoff, block: Block) -> Vec<(usize, Terms)> {
        self.scanner.map_rows(log_input, cutoff, block, |_, terms| std::mem::take(terms))
    }
}

impl<T: Real> LinearOperator<T> for Scanned<T> {
    fn rows(&self) -> usize {
        self.scanner.lines[0].len()
    }

    fn columns(&self) -> usize {
        self.scanner.lines[1].len()
    }

    products_from_apply_matrix!(T);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        Some(self.accuracy)
    }

    fn apply_matrix(&self, direction: Direction, input: &[T], width: usize, output: &mut [T]) {
        let row_logs = vec![0.0; self.rows()];
        let column_logs = vec![0.0; self.columns()];
        through_f64(input, output, |input, output| {
            self.apply_scaled(direction, &row_logs, &column_logs, input, width, output)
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
        let logs = direction.output_input(row_logs, column_logs).into();
        let outputs = direction.output_input(self.rows(), self.columns()).0;
        assert_eq!(output.len(), outputs * width, "the output has the wrong shape");
        self.products(direction, logs, input, width, Block::WHOLE).write(width, output);
    }

    fn log_apply(
        &self,
        direction: Direction,
        input: &[f64],
        output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<(), linear_operator::Error> {
        let outputs = direction.output_input(self.rows(), self.columns()).0;
        assert_eq!(output.len(), outputs, "the output has the wrong length");
        let lines = self.lines(direction, input, None, 0, Block::WHOLE, workspace.interrupt())?;
        lines.into_iter().for_each(|line| output[line.index] = line.log_sum);
        Ok(())
    }

    fn log_damped_sweep(
        &self,
        log_input: &[f64],
        row_weights: &Weights,
        damping: f64,
        row_potentials: &mut [f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<Option<f64>, linear_operator::Error> {
        let interrupt = workspace.interrupt();
        let swept = self.sweep(&Sweep { log_input, row_weights, damping, draws: 0, interrupt })?;
        row_potentials.copy_from_slice(&swept.row_potentials);
        log_output.copy_from_slice(&swept.log_output);
        Ok(swept.mean_log_kernel)
    }
}

impl<T: Real> fmt::Debug for Scanned<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Scanned")
            .field("rows", &self.rows())
            .field("columns", &self.columns())
            .finish_non_exhaustive()
    }
}
