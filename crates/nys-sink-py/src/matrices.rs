//! Matrices of distances for POT's interface, and what it needs to know of one that it has not formed.

use kernel_exact::Limits;
use numeric_core::{InParallel, share_length, vectorize};
use numpy::{PyReadwriteArray2, PyUntypedArrayMethods};
use nys_sink::{Cost, RelativeTo, Solver};
use pyo3::prelude::*;

use crate::aligned::Table;
use crate::arrays::{Coordinates, cloud, row_major};
use crate::error::value_error;
use crate::pools;
use crate::settings::one_of;
use crate::worker::Worker;

/// An array of up to this many numbers is made without asking the system, which takes longer than a small solve.
const ALWAYS_FITS: f64 = 1e6;

/// Writes the squared distances from the rows of `x` to the columns of `y_by_axis`. Neither may be empty.
#[pyfunction]
pub fn fill_squared_distances(
    py: Python<'_>,
    x: Table<'_, f64>,
    y_by_axis: Table<'_, f64>,
    mut matrix: PyReadwriteArray2<'_, f64>,
) -> PyResult<()> {
    let rows = x.shape()[0];
    let (dimension, columns) = y_by_axis.as_array().dim();
    let [x, y_by_axis] = [&x, &y_by_axis].map(row_major);
    let fill = |(points, entries): (&[f64], &mut [f64])| {
        vectorize!(
            || for (point, row) in points.chunks(dimension).zip(entries.chunks_mut(columns)) {
                row.fill(0.0);
                for (x, axis) in point.iter().zip(y_by_axis.chunks(columns)) {
                    row.iter_mut().zip(axis).for_each(|(entry, y)| *entry += (x - y) * (x - y));
                }
            }
        );
    };
    let entries = matrix.as_slice_mut()?;
    let share = share_length(rows, columns);
    let shares = x.chunks(share * dimension).zip(entries.chunks_mut(share * columns));
    py.detach(|| {
        if rows > share {
            return pools::wait_for(None, || shares.parallel_each(fill));
        }
        shares.for_each(fill);
        Ok(())
    })
}

/// The mean or the largest of the costs between two clouds.
#[pyfunction]
pub fn cost_statistic(
    py: Python<'_>,
    x: Coordinates<'_>,
    y: Coordinates<'_>,
    cost: &str,
    name: &str,
) -> PyResult<f64> {
    let solver = Solver::new().cost(one_of("cost", cost, Cost::CHOICES, Cost::name)?);
    let statistic = one_of("name", name, RelativeTo::CHOICES, RelativeTo::name)?;
    let source = cloud("x1".into(), &x, None);
    let target = cloud("x2".into(), &y, None);
    let work =
        move || solver.cost_statistic(&source()?, &target()?, statistic).map_err(value_error);
    Worker::new(None).run(py, work, || py.check_signals())
}

/// Whether an array of this many `f64` is within the default budget.
#[pyfunction]
pub fn fits_in_memory(numbers: f64) -> bool {
    numbers <= ALWAYS_FITS || Limits::new().check_memory(numbers * size_of::<f64>() as f64).is_ok()
}
