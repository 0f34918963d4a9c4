//! The steps of a call with many problems, for `_dask/problems.py` to spread over machines.

use std::time::Duration;

use numpy::PyArray1;
use nys_sink::distributed::{self, Entry, SharedSettings};
use nys_sink::{Quantity, StopReason};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::aligned::Table;
use crate::arrays::{Array, Listed, clouds};
use crate::error::value_error;
use crate::many::matrix_to_dict;
use crate::settings::{Settings, one_of};
use crate::watch::Watch;
use crate::worker::Worker;

/// An entry travels as its value, its two bounds, the place of its stop reason here, and its needed memory or zero.
const REASONS: [StopReason; 7] = [
    StopReason::Certified,
    StopReason::Converged,
    StopReason::IterationLimit,
    StopReason::TimeLimit,
    StopReason::Interrupted,
    StopReason::Stalled,
    StopReason::OperatorError,
];

#[pyclass(frozen)]
pub struct Layout(distributed::Layout);

#[pymethods]
impl Layout {
    /// The numbers of the two clouds of each problem, flat.
    fn pairs<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<i64>> {
        PyArray1::from_iter(py, self.0.pairs().into_iter().flatten().map(|cloud| cloud as i64))
    }

    /// A row of NaN was left unfinished, for the reason of that name.
    fn assemble<'py>(
        &self,
        py: Python<'py>,
        entries: Table<'py, f64>,
        unfinished: &str,
    ) -> PyResult<Bound<'py, PyDict>> {
        let unknown = Entry::unknown(one_of("the reason", unfinished, &REASONS, StopReason::name)?);
        matrix_to_dict(py, &self.0.assemble(&read_entries(&entries, unknown)))
    }

    /// The tolerance at which to solve some pairs again, and their places.
    fn next_round(&self, entries: Table<'_, f64>, tried: Vec<f64>) -> Option<(f64, Vec<usize>)> {
        self.0.next_round(&read_entries(&entries, Entry::unknown(StopReason::Interrupted)), &tried)
    }

    /// The seconds that such rounds may take, if the first took these.
    fn time_for_rounds(&self, seconds: f64) -> f64 {
        let time =
            Duration::try_from_secs_f64(seconds).ok().and_then(|it| self.0.time_for_rounds(it));
        time.map_or(f64::INFINITY, |time| time.as_secs_f64())
    }
}

fn read_entries(entries: &Table<'_, f64>, unknown: Entry) -> Vec<Entry> {
    let entry = |row: numpy::ndarray::ArrayView1<'_, f64>| {
        if row[3].is_nan() {
            unknown
        } else {
            Entry::new([row[0], row[1], row[2]], REASONS[row[3] as usize])
                .with_needed_memory(Some(row[4] as usize).filter(|&bytes| bytes > 0))
        }
    };
    entries.as_array().rows().into_iter().map(entry).collect()
}

fn shared_to_dict(py: Python<'_>, shared: SharedSettings) -> PyResult<Bound<'_, PyDict>> {
    let found = PyDict::new(py);
    found.set_item("eta", shared.eta)?;
    found.set_item("tolerance", shared.tolerance)?;
    found.set_item("penalties", shared.penalties)?;
    found.set_item("identities", shared.identities)?;
    Ok(found)
}

#[pyfunction]
pub fn lay_out_pairwise<'py>(
    py: Python<'py>,
    rows: Listed<'py>,
    others: Option<Listed<'py>>,
    quantity: &str,
    settings: Settings<'py>,
) -> PyResult<(Layout, Bound<'py, PyDict>)> {
    let solver = settings.solver()?;
    let quantity = one_of("quantity", quantity, Quantity::CHOICES, Quantity::name)?;
    let rows = clouds("clouds", &rows)?;
    let others = others.map(|others| clouds("others", &others)).transpose()?;
    let work = move || {
        let rows = rows()?;
        let others = others.map(|others| others()).transpose()?;
        solver.lay_out_pairwise(&rows, others.as_deref(), quantity).map_err(value_error)
    };
    let (layout, shared) = Worker::new(settings.threads).run(py, work, || py.check_signals())?;
    Ok((Layout(layout), shared_to_dict(py, shared)?))
}

#[pyfunction]
pub fn batch_settings<'py>(
    py: Python<'py>,
    xs: Listed<'py>,
    ys: Listed<'py>,
    settings: Settings<'py>,
) -> PyResult<Bound<'py, PyDict>> {
    let solver = settings.solver()?;
    let sources = clouds("xs", &xs)?;
    let targets = clouds("ys", &ys)?;
    let work = move || solver.batch_settings(&sources()?, &targets()?).map_err(value_error);
    shared_to_dict(py, Worker::new(settings.threads).run(py, work, || py.check_signals())?)
}

/// The entries of these pairs of `listed`, flat.
#[pyfunction]
pub fn solve_entries<'py>(
    listed: Listed<'py>,
    places: Vec<usize>,
    pairs: Vec<[usize; 2]>,
    quantity: &str,
    settings: Settings<'py>,
    progress: Bound<'py, PyAny>,
) -> PyResult<Array<'py>> {
    let py = progress.py();
    let watch = Watch::default();
    let solver = settings.solver()?.observer(watch.observer());
    let quantity = one_of("quantity", quantity, Quantity::CHOICES, Quantity::name)?;
    let listed = clouds("clouds", &listed)?;
    let work =
        move || solver.solve_entries(&listed()?, places, &pairs, quantity).map_err(value_error);
    let entries = watch.run(py, &Worker::new(settings.threads), Some(&progress), work)?;
    let numbers = |entry: Entry| {
        let reason = REASONS.iter().position(|&reason| reason == entry.stop_reason());
        let reason = reason.map_or(f64::NAN, |place| place as f64);
        entry.numbers().into_iter().chain([reason, entry.needed_memory().unwrap_or(0) as f64])
    };
    Ok(PyArray1::from_iter(py, entries.into_iter().flat_map(numbers)))
}
