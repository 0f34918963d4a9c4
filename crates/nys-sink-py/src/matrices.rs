//! What Python needs to know of a matrix that it has not formed.

use kernel_exact::Limits;
use nys_sink::{Cost, RelativeTo, Solver};
use pyo3::prelude::*;

use crate::arrays::{Coordinates, cloud};
use crate::error::value_error;
use crate::settings::one_of;
use crate::worker::Worker;

/// An array of up to this many numbers is made without asking the system, which takes longer than a small solve.
const ALWAYS_FITS: f64 = 1e6;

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
