//! The operator that stores no entry.

mod block;
mod prune;
mod rows;
mod side;

use std::marker::PhantomData;

use linear_operator::{
    Accuracy, Direction, Interrupt, LinearOperator, Real, Weights, Workspace,
    products_from_apply_matrix,
};
use numeric_core::{column_sizes, join, sum_terms, through_f64};

use self::block::{AVERAGES, Inputs, LOG_SUM, MEAN_EXPONENT};
use self::prune::PruningSearch;
use self::side::SortedSide;
use crate::error::positive;
use crate::rounding::{LOOSEST_TOLERANCE, summation_allowance};
use crate::sizes::move_sizes_into_logs;
use crate::terms::{Cutoff, Terms};
use crate::{Error, Gaussian, Points};

/// The share of the tolerance that skipped entries may take. Rounding gets the rest, so any share
/// is safe. A judgement: the cutoff grows only with the logarithm of a smaller share, while
/// rounding beyond its share sends a tile to `f64`.
const PRUNING_SHARE: f64 = 0.2;

/// Allowance: what `f64` loses at any eta, in units of its resolution. The exponentials, the
/// merging of strips and the last logarithm take a few units each; the margin is a judgement.
const FIXED_ROUNDING: f64 = 32.0;

/// Allowance: an exponent is put together from this many sums over coordinates (the input's height,
/// the two parts of the output's level, and their cross term), each of about the sharpness at most.
const SUMS_PER_EXPONENT: f64 = 4.0;

/// In the search for the largest terms, inputs this close to the threshold are kept, so that
/// rounding does not break a tie. A judgement: a larger margin would cost only time.
const TIE_MARGIN: f64 = 1e-9;

/// The Gaussian kernel matrix, computed tile by tile in each product and never stored.
///
/// It works in the log domain, so no eta underflows. Up to dimension 8 it sorts the points in
/// space and skips the entries whose sum is provably negligible. A tile whose exponents are too
/// large for `T` to meet the tolerance is computed in `f64`.
///
/// ```
/// use kernel_exact::{Gaussian, Points, Streamed};
/// use linear_operator::{Direction, LinearOperator, Workspace};
///
/// let here = Points::new(vec![0.0], 1)?;
/// let far = Points::new(vec![100.0], 1)?;
/// let kernel = Streamed::<f32>::new(&Gaussian::new(1.0)?, &here, &far, 1e-4)?;
/// let mut log = [0.0];
/// kernel.log_apply(Direction::Forward, &[0.0], &mut log, &mut Workspace::default())?;
/// assert!((log[0] + 10_000.0).abs() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Streamed<T> {
    rows: SortedSide,
    columns: SortedSide,
    tolerance: f64,
    /// What `f64` loses on the largest exponents, beyond the tolerance.
    rounding: f64,
    scalar: PhantomData<T>,
}

impl<T: Real> Streamed<T> {
    /// The operator whose products with non-negative vectors have a relative error of at most
    /// `tolerance`, or what `f64` can reach if that is more.
    ///
    /// # Errors
    /// If the dimensions differ, the tolerance is not finite and positive, or the exponents are too
    /// large to resolve.
    pub fn new(
        kernel: &Gaussian,
        rows: &Points,
        columns: &Points,
        tolerance: f64,
    ) -> Result<Self, Error> {
        let dimension = rows.common_dimension(columns)?;
        let tolerance = positive("the tolerance", tolerance)?.min(LOOSEST_TOLERANCE);
        let sharpness = kernel.sharpness(rows.radius() + columns.radius())?;
        let exponent_rounding = SUMS_PER_EXPONENT * summation_allowance(dimension) * sharpness;
        let rounding = f64::EPSILON * (FIXED_ROUNDING + exponent_rounding);
        let scale = kernel.eta().sqrt();
        let (rows, columns) = join(
            || SortedSide::new(rows, columns, scale),
            || SortedSide::new(columns, rows, scale),
        );
        Ok(Self { rows, columns, tolerance, rounding, scalar: PhantomData })
    }

    /// What `read(row, terms)` makes of each row of the product with `exp(log_input)`.
    ///
    /// # Panics
    /// If `log_input` has the wrong length, or none of its entries is finite.
    pub fn map_rows<R: Clone + Default + Send>(
        &self,
        log_input: &[f64],
        cutoff: Cutoff,
        read: &(dyn Fn(usize, &mut Terms) -> R + Sync),
    ) -> Vec<R> {
        let outputs = &self.rows;
        let inputs = &self.columns;
        assert_eq!(log_input.len(), inputs.len(), "the input has the wrong length");
        assert!(log_input.iter().any(|log| log.is_finite()), "no input is finite");
        let logs = inputs.sorted(log_input, 1);
        let depth = cutoff.depth(inputs.len()) + TIE_MARGIN + self.rounding;
        let search =
            PruningSearch { outputs, inputs, logs: &logs, keep: cutoff.count, cutoff: depth };
        let results = search.run(1, |first, points, candidates, results| {
            rows::for_each(points, inputs, candidates, &logs, |number, terms| {
                results[number] = read(outputs.index(first + number), terms);
            });
        });
        outputs.restored(results, 1)
    }

    /// One record of `AVERAGES + width` numbers for each output, in the caller's order.
    fn reduce(
        &self,
        direction: Direction,
        logs: &[f64],
        values: &[f64],
        width: usize,
        interrupt: Interrupt<'_>,
    ) -> Vec<f64> {
        let (outputs, side) = direction.output_input(&self.rows, &self.columns);
        assert_eq!(logs.len(), side.len(), "the input has the wrong length");
        assert_eq!(values.len(), side.len() * width, "the input has the wrong length");
        let logs = side.sorted(logs, 1);
        let values = side.sorted(values, width);
        let allowed_rounding = (1.0 - PRUNING_SHARE) * self.tolerance;
        let inputs =
            Inputs { side, logs: &logs, values: &values, width, allowed_rounding, interrupt };
        // Terms this far below the largest stay within pruning's share, even if all are dropped.
        let cutoff = (side.len() as f64 / (PRUNING_SHARE * self.tolerance)).ln();
        let search = PruningSearch { outputs, inputs: side, logs: &logs, keep: 1, cutoff };
        let records = search.run(AVERAGES + width, |_, rows, candidates, records| {
            block::reduce::<T>(rows, &inputs, candidates, records)
        });
        outputs.restored(records, AVERAGES + width)
    }

    /// Writes the logarithms of the sums, and returns the records that they came from.
    fn log_sums(
        &self,
        direction: Direction,
        logs: &[f64],
        output: &mut [f64],
        interrupt: Interrupt<'_>,
    ) -> Result<Vec<f64>, linear_operator::Error> {
        let records = self.reduce(direction, logs, &[], 0, interrupt);
        assert_eq!(output.len() * AVERAGES, records.len(), "the output has the wrong length");
        if interrupt.requested() {
            return Err(linear_operator::Error::Interrupted);
        }
        for (entry, record) in output.iter_mut().zip(records.chunks(AVERAGES)) {
            *entry = record[LOG_SUM];
        }
        Ok(records)
    }
}

impl<T: Real> LinearOperator<T> for Streamed<T> {
    fn rows(&self) -> usize {
        self.rows.len()
    }

    fn columns(&self) -> usize {
        self.columns.len()
    }

    products_from_apply_matrix!(T);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        Some(Accuracy::new().with_product(self.tolerance + self.rounding))
    }

    fn apply_matrix(&self, direction: Direction, input: &[T], width: usize, output: &mut [T]) {
        let row_logs = vec![0.0; self.rows.len()];
        let column_logs = vec![0.0; self.columns.len()];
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
        let (output_logs, input_logs) = direction.output_input(row_logs, column_logs);
        assert_eq!(input.len(), input_logs.len() * width, "wrong shape");
        assert_eq!(output.len(), output_logs.len() * width, "wrong shape");
        if width == 0 {
            return;
        }
        let sizes = column_sizes(input, width);
        let mut logs = input_logs.to_vec();
        let mut values = input.to_vec();
        move_sizes_into_logs(&mut values, &sizes, &mut logs);
        let records = self.reduce(direction, &logs, &values, width, Interrupt::never());
        for ((output, record), log) in
            output.chunks_mut(width).zip(records.chunks(AVERAGES + width)).zip(output_logs)
        {
            let total = (log + record[LOG_SUM]).exp();
            for ((entry, average), size) in output.iter_mut().zip(&record[AVERAGES..]).zip(&sizes) {
                *entry = total * average * size;
            }
        }
    }

    fn log_apply(
        &self,
        direction: Direction,
        input: &[f64],
        output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<(), linear_operator::Error> {
        self.log_sums(direction, input, output, workspace.interrupt()).map(drop)
    }

    fn log_sweep(
        &self,
        input: &[f64],
        weights: &Weights,
        potentials: &mut [f64],
        output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<Option<f64>, linear_operator::Error> {
        let records =
            self.log_sums(Direction::Forward, input, potentials, workspace.interrupt())?;
        potentials.iter_mut().for_each(|potential| *potential = -*potential);
        let logs: Vec<f64> = potentials
            .iter()
            .enumerate()
            .map(|(row, potential)| potential + weights.log(row))
            .collect();
        self.log_sums(Direction::Transpose, &logs, output, workspace.interrupt())?;

        // An exponent is `log A_ij + input_j`, so the inputs' mean comes off the exponents' mean.
        let [exponents] = sum_terms(weights.len(), |row| {
            [weights.get(row) * records[row * AVERAGES + MEAN_EXPONENT]]
        });
        let [mass, inputs] = sum_terms(input.len(), |column| {
            let mass = (input[column] + output[column]).exp();
            // An input of minus infinity has no mass, and must not make the sum NaN.
            if mass > 0.0 { [mass, mass * input[column]] } else { [0.0; 2] }
        });
        Ok(Some(exponents - inputs / mass * weights.total()))
    }
}
