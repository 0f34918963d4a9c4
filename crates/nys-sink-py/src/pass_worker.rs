//! The far end of a cluster: the blocks of a pass that a Dask task runs.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::error::value_error;
use crate::pools;
use crate::worker::Worker;

/// Each of its blocks runs on one thread.
#[pyclass(frozen)]
pub struct PassWorker(Arc<nys_sink::PassWorker>);

#[pymethods]
impl PassWorker {
    #[new]
    fn new(
        py: Python<'_>,
        points: PyReadonlyArray1<'_, u8>,
        max_memory: usize,
        tasks: usize,
    ) -> PyResult<Self> {
        let points = points.as_slice()?;
        let unpack = || nys_sink::PassWorker::new(points, max_memory, tasks);
        let worker = py.detach(|| pools::wait_for(Some(1), unpack))?;
        Ok(Self(Arc::new(worker.map_err(value_error)?)))
    }

    #[staticmethod]
    fn merge<'py>(
        py: Python<'py>,
        request: PyBackedBytes,
        replies: Vec<PyReadonlyArray1<'_, u8>>,
    ) -> PyResult<Bound<'py, PyArray1<u8>>> {
        let replies: Vec<&[u8]> =
            replies.iter().map(|reply| reply.as_slice()).collect::<Result<_, _>>()?;
        let merge = || nys_sink::PassWorker::merge(&request, &replies);
        let merged = py.detach(|| pools::wait_for(Some(1), merge))?;
        Ok(PyArray1::from_vec(py, merged.map_err(value_error)?))
    }

    fn run<'py>(
        &self,
        py: Python<'py>,
        request: PyBackedBytes,
        block: usize,
    ) -> PyResult<Bound<'py, PyArray1<u8>>> {
        let worker = Arc::clone(&self.0);
        let reply = Worker::new(Some(1)).wait(py, move || worker.run(&request, block))?;
        Ok(PyArray1::from_vec(py, reply))
    }
}
