use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;

use crate::aligned::Vector;
use crate::arrays::{Array, Coordinates, cloud};
use crate::error::value_error;
use crate::settings::Settings;
use crate::watch::Watch;
use crate::worker::Worker;

#[pyclass(frozen)]
pub struct Estimate {
    estimate: Arc<nys_sink::Estimate>,
    worker: Worker,
}

/// The fields of `nys_sink.Estimate`.
#[derive(IntoPyObject)]
struct Values {
    regularized_cost: f64,
    divergence: Option<f64>,
    estimated_error: f64,
    eta: f64,
    tolerance: f64,
    sample_size: Option<usize>,
}

#[pyfunction]
pub fn estimate(
    py: Python<'_>,
    x: Coordinates<'_>,
    y: Coordinates<'_>,
    a: Option<Vector<'_>>,
    b: Option<Vector<'_>>,
    settings: Settings<'_>,
    progress: Option<Bound<'_, PyAny>>,
) -> PyResult<Estimate> {
    let watch = Watch::default();
    let solver = settings.solver()?.observer(watch.observer());
    let source = cloud("x".into(), &x, a.as_ref());
    let target = cloud("y".into(), &y, b.as_ref());
    let work = move || solver.estimate(&source()?, &target()?).map_err(value_error);
    let worker = Worker::new(settings.threads);
    Ok(Estimate { estimate: Arc::new(watch.run(py, &worker, progress.as_ref(), work)?), worker })
}

#[pymethods]
impl Estimate {
    fn values(&self) -> Values {
        let estimate = &self.estimate;
        Values {
            regularized_cost: estimate.regularized_cost(),
            divergence: estimate.divergence(),
            estimated_error: estimate.estimated_error(),
            eta: estimate.eta(),
            tolerance: estimate.tolerance(),
            sample_size: estimate.sample_size(),
        }
    }

    fn warning(&self) -> Option<String> {
        self.estimate.warning()
    }

    fn barycentric_map<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        let estimate = Arc::clone(&self.estimate);
        Ok(PyArray1::from_vec(py, self.worker.wait(py, move || estimate.barycentric_map())?))
    }

    fn estimated_map_error(&self, py: Python<'_>) -> PyResult<Option<f64>> {
        let estimate = Arc::clone(&self.estimate);
        self.worker.wait(py, move || estimate.estimated_map_error())
    }
}
