//! The far end of a cluster: the blocks of a pass that a Dask task runs.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::worker::Worker;

/// Each of its blocks runs on one thread.
#[pyclass(frozen)]
pub struct PassWorker(Arc<nys_sink::PassWorker>);

#[pymethods]
impl PassWorker {
    #[new]
    fn new(
        py: Python<'_>,
        points: PyBackedBytes,
        max_memory: usize,
        tasks: usize,
    ) -> PyResult<Self> {
        let worker = Worker::new(Some(1))
            .wait(py, move || nys_sink::PassWorker::new(&points, max_memory, tasks))?;
        Ok(Self(Arc::new(worker)))
    }

    fn run<'py>(
        &self,
        py: Python<'py>,
        request: PyBackedBytes,
        block: usize,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let worker = Arc::clone(&self.0);
        Ok(PyBytes::new(py, &Worker::new(Some(1)).wait(py, move || worker.run(&request, block))?))
    }
}
