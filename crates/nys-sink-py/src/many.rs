//! The calls that take many problems.

use numpy::PyArray1;
use nys_sink::{Gradients, Loss, LossRequest, Pairwise, Quantity};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Array, Listed, clouds};
use crate::error::value_error;
use crate::input::Input;
use crate::settings::{Settings, one_of};
use crate::solution::{Solution, gradients_warning, shortfall};
use crate::warm_start::WarmStart;
use crate::watch::Watch;
use crate::worker::Worker;

#[pyfunction]
pub fn solve_batch(
    py: Python<'_>,
    xs: Listed<'_>,
    ys: Listed<'_>,
    settings: Settings<'_>,
    progress: Option<Bound<'_, PyAny>>,
) -> PyResult<Vec<Solution>> {
    let watch = Watch::default();
    let solver = settings.solver()?.observer(watch.observer());
    let worker = Worker::new(settings.threads);
    let sources = clouds("xs", &xs)?;
    let targets = clouds("ys", &ys)?;
    let shared = watch.clone();
    let threads = worker.clone();
    let work = move || {
        let sources = sources()?;
        let targets = targets()?;
        let solutions = solver.solve_batch(&sources, &targets).map_err(value_error)?;
        let wrap = |(solution, clouds): (_, (_, _))| {
            Solution::of(solution, Input::Clouds(clouds.into()), threads.clone(), shared.clone())
        };
        Ok(solutions.into_iter().zip(sources.into_iter().zip(targets)).map(wrap).collect())
    };
    watch.run_to_its_end(py, &worker, progress.as_ref(), work)
}

#[pyfunction]
pub fn pairwise<'py>(
    py: Python<'py>,
    rows: Listed<'py>,
    others: Option<Listed<'py>>,
    quantity: &str,
    settings: Settings<'py>,
    progress: Option<Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyDict>> {
    let watch = Watch::default();
    let solver = settings.solver()?.observer(watch.observer());
    let quantity = one_of("quantity", quantity, Quantity::CHOICES, Quantity::name)?;
    let rows = clouds("clouds", &rows)?;
    let others = others.map(|others| clouds("others", &others)).transpose()?;
    let work = move || {
        let rows = rows()?;
        let matrix = match others {
            Some(others) => solver.pairwise_between(&rows, &others()?, quantity),
            None => solver.pairwise(&rows, quantity),
        };
        matrix.map_err(value_error)
    };
    matrix_to_dict(
        py,
        &watch.run_to_its_end(py, &Worker::new(settings.threads), progress.as_ref(), work)?,
    )
}

/// Its matrices are flat.
pub fn matrix_to_dict<'py>(py: Python<'py>, matrix: &Pairwise) -> PyResult<Bound<'py, PyDict>> {
    let found = PyDict::new(py);
    found.set_item("values", PyArray1::from_slice(py, matrix.values()))?;
    found.set_item("lower_bounds", PyArray1::from_slice(py, matrix.lower_bounds()))?;
    found.set_item("upper_bounds", PyArray1::from_slice(py, matrix.upper_bounds()))?;
    found.set_item("certified", PyArray1::from_slice(py, matrix.certified()))?;
    found.set_item(
        "vague",
        matrix.meets_relative_tolerance().iter().filter(|&&is_met| !is_met).count(),
    )?;
    found.set_item("memory_warning", matrix.memory_warning())?;
    found.set_item("eta", matrix.eta())?;
    found.set_item("tolerance", matrix.tolerance())?;
    found.set_item("stop_reason", matrix.stop_reason().name())?;
    found.set_item("shortfall", shortfall(matrix.stop_reason(), matrix.eta().is_none()))?;
    Ok(found)
}

type Losses<'py> = (Array<'py>, [Array<'py>; 4], Option<String>, Vec<WarmStart>);

/// The values; the gradients in `a`, `x`, `b` and `y` of one problem after another, each empty unless it
/// is `wanted`; a warning if any fell short; and, if it `keeps_starts`, a warm start for each problem.
#[pyfunction]
pub fn losses<'py>(
    py: Python<'py>,
    xs: Listed<'py>,
    ys: Listed<'py>,
    settings: Settings<'py>,
    wanted: [bool; 4],
    is_fine: bool,
    keeps_starts: bool,
) -> PyResult<Losses<'py>> {
    let watch = Watch::default();
    let solver = settings.solver()?.observer(watch.observer());
    let sources = clouds("x", &xs)?;
    let targets = clouds("y", &ys)?;
    let [a, x, b, y] = wanted;
    let request = LossRequest::new()
        .source_weights(a)
        .source_coordinates(x)
        .target_weights(b)
        .target_coordinates(y)
        .fine(is_fine)
        .warm_starts(keeps_starts);
    let work = move || solver.losses(&sources()?, &targets()?, request).map_err(value_error);
    let losses = watch.run(py, &Worker::new(settings.threads), None, work)?;

    let gradients = || losses.iter().filter_map(Loss::gradients);
    let parts = [
        Gradients::source_weights,
        Gradients::source_coordinates,
        Gradients::target_weights,
        Gradients::target_coordinates,
    ];
    let joined = parts.map(|part| PyArray1::from_iter(py, gradients().flat_map(part).copied()));
    let of_gradients = || gradients().find_map(gradients_warning);
    let warning = losses
        .iter()
        .find_map(|loss: &Loss| shortfall(loss.stop_reason(), false))
        .or_else(of_gradients);
    let values = PyArray1::from_iter(py, losses.iter().map(Loss::value));
    let starts = losses.iter().filter_map(Loss::warm_start).cloned().map(WarmStart).collect();
    Ok((values, joined, warning, starts))
}
