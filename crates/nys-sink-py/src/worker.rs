//! Runs Rust code off Python's thread, which stays free to notice Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use numeric_core::on_this_thread;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::cluster::PythonCluster;
use crate::error::value_error;
use crate::pools;

const TICK: Duration = Duration::from_millis(50);
/// Between this many points in all, an optimal vertex takes a few milliseconds at most.
pub const FEW_POINTS: usize = 256;
/// The same for the rows and columns of a matrix. Up to here a pool gains less than the way to it costs.
pub const FEW_ROWS_AND_COLUMNS: usize = 700;

/// Where work runs.
#[derive(Clone)]
pub struct Worker {
    /// `None` for the default.
    threads: Option<usize>,
    cluster: Option<Arc<PythonCluster>>,
    is_in_place: bool,
}

impl Worker {
    pub fn new(threads: Option<usize>) -> Self {
        Self { threads, cluster: None, is_in_place: false }
    }

    pub fn with_cluster(self, cluster: Option<Arc<PythonCluster>>) -> Self {
        Self { cluster, ..self }
    }

    /// The caller's own thread, if the work `is_brief`: sure to end within milliseconds. The way to a pool and back
    /// takes a third of an exact solve on 32 points.
    pub fn in_place_if(&self, is_brief: bool) -> Self {
        Self { is_in_place: is_brief, ..self.clone() }
    }

    /// Runs `work` without the GIL, calling `tick` with it now and then. If that raises, the exception
    /// returns at once and `work` is left to end by itself.
    pub fn run<R: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> PyResult<R> + Send + 'static,
        tick: impl FnMut() -> PyResult<()>,
    ) -> PyResult<R> {
        match &self.cluster {
            Some(cluster) => cluster.during(py, || self.run_here(py, work, tick)),
            None if self.is_in_place => py.detach(|| on_this_thread(work)),
            None => self.run_here(py, work, tick),
        }
    }

    /// [`run`](Self::run) with nothing to do meanwhile.
    pub fn wait<R: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<R, nys_sink::Error> + Send + 'static,
    ) -> PyResult<R> {
        self.run(py, || work().map_err(value_error), || py.check_signals())
    }

    fn run_here<R: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> PyResult<R> + Send + 'static,
        mut tick: impl FnMut() -> PyResult<()>,
    ) -> PyResult<R> {
        let (sender, receiver) = mpsc::channel();
        // Nobody listens after an exception.
        pools::spawn(self.threads, work, move |result| drop(sender.send(result)))?;
        let receiver = Mutex::new(receiver);
        let listen = || {
            receiver.lock().map_or(Err(RecvTimeoutError::Disconnected), |it| it.recv_timeout(TICK))
        };
        loop {
            match py.detach(listen) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Timeout) => tick()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err(
                        "nys_sink failed internally; please report this",
                    ));
                }
            }
        }
    }
}
