//! The entries `exp(-eta C)` of any costs, with column potentials absorbed.

use linear_operator::Real;
use numeric_core::{InParallel, exp_in_place, largest, vectorize};

use crate::costs::Costs;
use crate::{Error, Limits};

/// Rows in one task. A judgement: enough that its tile is seldom allocated.
const TASK_ROWS: usize = 32;
/// Allowance: the exponential and the narrowing of its result, in units of the resolution of `T`.
const EXPONENTIAL_ROUNDING: f64 = 2.0;
/// Allowance: an exponent takes a product, two differences and the row's logarithm in `f64`.
const EXPONENT_ROUNDINGS: f64 = 4.0;

/// Writes the entries, row-major, and returns the logarithm of what each row was divided by.
pub(super) fn fill<T: Real>(
    costs: &dyn Costs,
    eta: f64,
    potentials: &[f64],
    entries: &mut [T],
    limits: &Limits<'_>,
) -> Result<Vec<f64>, Error> {
    let [rows, width] = costs.shape();
    let mut row_logs = vec![0.0; rows];
    let height = costs.tile_rows();
    let tasks = entries.chunks_mut(TASK_ROWS * width).zip(row_logs.chunks_mut(TASK_ROWS));
    tasks.enumerate().parallel_try(|(task, (entries, logs))| {
        let rows: Vec<usize> = (task * TASK_ROWS..).take(logs.len()).collect();
        let mut lines = entries.chunks_mut(width).zip(logs);
        let mut tile = vec![0.0; height.min(rows.len()) * width];
        for rows in rows.chunks(height) {
            let tile = &mut tile[..rows.len() * width];
            costs.fill(rows, 0..width, tile);
            for (row, (entries, log)) in tile.chunks_mut(width).zip(&mut lines) {
                *log = write_row(row, eta, potentials, entries);
            }
        }
        limits.check_interrupt()
    })?;
    Ok(row_logs)
}

/// Returns the logarithm of the largest entry, by which all are divided. It overwrites the costs.
fn write_row<T: Real>(costs: &mut [f64], eta: f64, potentials: &[f64], entries: &mut [T]) -> f64 {
    vectorize!(|| costs.iter_mut().zip(potentials).for_each(move |(it, g)| *it = g - eta * *it));
    let peak = largest(costs).max(f64::MIN);
    vectorize!(|| entries
        .iter_mut()
        .zip(&*costs)
        .for_each(move |(to, it)| *to = T::narrow(it - peak)));
    exp_in_place(entries);
    peak
}

/// Allowance: the error in the logarithm of an entry that is in range. Narrowing an exponent moves it
/// by half a resolution of its size.
pub(super) fn relative_error<T: Real>(costs: &dyn Costs, eta: f64, potentials: &[f64]) -> f64 {
    let size = |values: &[f64]| values.iter().fold(0.0, |size, value| value.abs().max(size));
    let wide_terms = eta * size(&costs.range()) + size(potentials);
    T::RESOLUTION * (EXPONENTIAL_ROUNDING - 0.5 * T::SMALLEST.ln())
        + f64::EPSILON * EXPONENT_ROUNDINGS * wide_terms
}
