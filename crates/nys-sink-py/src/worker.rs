//! Runs Rust code off Python's thread, which stays free to notice Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::value_error;

const TICK: Duration = Duration::from_millis(50);

/// A number of threads to work on, or `None` for all cores.
#[derive(Clone, Copy)]
pub struct Worker(pub Option<usize>);

impl Worker {
    /// Runs `work` without the GIL, calling `tick` with it now and then. If that raises,
    /// the exception returns at once and `work` is left to end by itself.
    pub fn run<R: Send + 'static>(
        self,
        py: Python<'_>,
        work: impl FnOnce() -> PyResult<R> + Send + 'static,
        mut tick: impl FnMut() -> PyResult<()>,
    ) -> PyResult<R> {
        let (sender, receiver) = mpsc::channel();
        self.pool()?.spawn(move || {
            // Nobody listens after an exception.
            let _ = sender.send(work());
        });
        let receiver = Mutex::new(receiver);
        loop {
            match py.detach(|| {
                receiver.lock().map_or(Err(RecvTimeoutError::Disconnected), |receiver| {
                    receiver.recv_timeout(TICK)
                })
            }) {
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

    /// [`run`](Self::run) with nothing to do meanwhile.
    pub fn wait<R: Send + 'static>(
        self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<R, nys_sink::Error> + Send + 'static,
    ) -> PyResult<R> {
        self.run(py, || work().map_err(value_error), || py.check_signals())
    }

    /// The last pool, if it is this process's and of this size. Rayon's global pool would hang in a
    /// forked child, which has none of its threads.
    fn pool(self) -> PyResult<Arc<ThreadPool>> {
        type Kept = (u32, Option<usize>, Arc<ThreadPool>);
        static KEPT: Mutex<Option<Kept>> = Mutex::new(None);
        let mut kept = KEPT.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let process = std::process::id();
        match kept.take() {
            Some((owner, threads, pool)) if (owner, threads) == (process, self.0) => {
                return Ok(Arc::clone(&kept.insert((owner, threads, pool)).2));
            }
            Some((owner, _, pool)) if owner != process => std::mem::forget(pool),
            _ => {}
        }
        let most = std::thread::available_parallelism().map_or(64, |cores| 8 * cores.get());
        // With a handler, a panic drops the sender and does not abort the interpreter.
        let pool = ThreadPoolBuilder::new()
            .num_threads(self.0.unwrap_or(0).min(most))
            .panic_handler(drop)
            .build();
        let pool = Arc::new(pool.map_err(|error| {
            PyRuntimeError::new_err(format!("cannot start the threads: {error}"))
        })?);
        Ok(Arc::clone(&kept.insert((process, self.0, pool)).2))
    }
}
