//! Progress and Ctrl-C, during a solve and whenever its plan is settled afterwards.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use nys_sink::Progress;
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::worker::Worker;

/// How often to look whether abandoned work has ended.
const PAUSE: Duration = Duration::from_millis(2);

/// What a solver's observer shares with Python's thread. Clones share it too.
#[derive(Clone, Default)]
pub struct Watch(Arc<State>);

#[derive(Default)]
struct State {
    /// Whether Python has left the running work with an exception.
    is_abandoned: AtomicBool,
    running: AtomicUsize,
    latest: Mutex<Option<Progress>>,
}

/// Counts a piece of work as running until it is dropped.
struct Running(Watch);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.0.running.fetch_sub(1, Ordering::SeqCst);
    }
}

impl Watch {
    pub fn observer(&self) -> impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static {
        let state = Arc::clone(&self.0);
        move |progress| {
            if let Ok(mut latest) = state.latest.lock() {
                *latest = Some(*progress);
            }
            if state.is_abandoned.load(Ordering::SeqCst) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        }
    }

    /// Runs `work`, and stops it if Python raises. `progress` is called with the iterations, both
    /// bounds, the tolerance, the seconds left, and the numbers of problems done and in all.
    pub fn run<R: Send + 'static>(
        &self,
        py: Python<'_>,
        worker: &Worker,
        progress: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce() -> PyResult<R> + Send + 'static,
    ) -> PyResult<R> {
        self.run_with(py, worker, progress, work, Err)
    }

    /// As [`run`](Self::run), but the first Ctrl-C only asks `work` to stop, and its result is returned.
    pub fn run_to_its_end<R: Send + 'static>(
        &self,
        py: Python<'_>,
        worker: &Worker,
        progress: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce() -> PyResult<R> + Send + 'static,
    ) -> PyResult<R> {
        self.run_with(py, worker, progress, work, |error| {
            let is_ctrl_c = error.is_instance_of::<PyKeyboardInterrupt>(py);
            if is_ctrl_c && !self.0.is_abandoned.swap(true, Ordering::SeqCst) {
                Ok(())
            } else {
                Err(error)
            }
        })
    }

    fn run_with<R: Send + 'static>(
        &self,
        py: Python<'_>,
        worker: &Worker,
        progress: Option<&Bound<'_, PyAny>>,
        work: impl FnOnce() -> PyResult<R> + Send + 'static,
        recover: impl Fn(PyErr) -> PyResult<()>,
    ) -> PyResult<R> {
        let state = &*self.0;
        // Abandoned work must see its flag before the flag is cleared for this call.
        while state.is_abandoned.load(Ordering::SeqCst) && state.running.load(Ordering::SeqCst) > 0
        {
            py.detach(|| std::thread::sleep(PAUSE));
            py.check_signals()?;
        }
        state.is_abandoned.store(false, Ordering::SeqCst);
        state.running.fetch_add(1, Ordering::SeqCst);
        let running = Running(self.clone());
        let counted = move || {
            let _running = running;
            work()
        };
        let tick = || py.check_signals().and_then(|()| self.report(progress)).or_else(&recover);
        let result = worker
            .run(py, counted, tick)
            .inspect_err(|_| state.is_abandoned.store(true, Ordering::SeqCst))?;
        self.report(progress).or_else(&recover)?;
        Ok(result)
    }

    fn report(&self, progress: Option<&Bound<'_, PyAny>>) -> PyResult<()> {
        let latest = self.0.latest.lock().ok().and_then(|mut latest| latest.take());
        let Some((callback, it)) = progress.zip(latest) else { return Ok(()) };
        let left = it.time_left().map(|left| left.as_secs_f64());
        let state = (
            it.iterations(),
            it.lower_bound(),
            it.upper_bound(),
            it.tolerance(),
            left,
            it.problems_done(),
            it.problems(),
        );
        callback.call1(state).map(drop)
    }
}
