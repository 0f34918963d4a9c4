//! The caller's end of a cluster whose transport is written in Python: see `_dask/passes.py`.

use std::sync::{Mutex, MutexGuard, PoisonError};

use numpy::PyArray1;
use nys_sink::{Cluster, ClusterError, Pass};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

/// Seconds to wait for a reply before looking for an interrupt.
const PATIENCE: f64 = 0.05;

pub struct PythonCluster {
    passes: Py<PyAny>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Python's calls that are waiting for a result.
    calls: usize,
    /// The first exception during those.
    failure: Option<PyErr>,
}

impl PythonCluster {
    pub fn new(passes: Py<PyAny>) -> Self {
        Self { passes, state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs one of Python's calls. The cluster's own exception replaces its result, and afterwards the
    /// workers hold nothing.
    pub fn during<R>(&self, py: Python<'_>, call: impl FnOnce() -> PyResult<R>) -> PyResult<R> {
        self.state().calls += 1;
        let result = call();
        let mut state = self.state();
        state.calls -= 1;
        let is_last = state.calls == 0;
        let failure = if is_last {
            state.failure.take()
        } else {
            state.failure.as_ref().map(|it| it.clone_ref(py))
        };
        drop(state);
        if is_last {
            self.passes.call_method0(py, "release")?;
        }
        failure.map_or(result, Err)
    }

    fn call<R>(
        &self,
        work: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<R>,
    ) -> Result<R, ClusterError> {
        let attached = Python::try_attach(|py| {
            if self.is_abandoned() {
                return Err("the call was abandoned".into());
            }
            let result = work(self.passes.bind(py));
            // The call may have ended while this waited, too late to release what this has sent.
            if self.state().calls == 0 {
                self.passes.call_method0(py, "release")?;
                return Err("the call was abandoned".into());
            }
            result.map_err(|error| {
                let message = error.to_string();
                self.state().failure.get_or_insert(error);
                message.into()
            })
        });
        attached.unwrap_or_else(|| Err("Python is shutting down".into()))
    }
}

impl Cluster for PythonCluster {
    fn threads(&self) -> Result<usize, ClusterError> {
        self.call(|passes| passes.call_method0("threads")?.extract())
    }

    fn run(&self, pass: &mut Pass<'_>) -> Result<(), ClusterError> {
        let key = pass.key();
        if !self.call(|passes| passes.call_method1("holds", (key,))?.is_truthy())? {
            let points = pass.points();
            self.call(|passes| {
                let points = PyArray1::from_vec(passes.py(), points);
                passes.call_method1("store", (key, points)).map(drop)
            })?;
        }
        let (ticket, mut due): (String, usize) = self.call(|passes| {
            let request = PyBytes::new(passes.py(), pass.request());
            passes
                .call_method1("start", (key, request, pass.blocks(), pass.is_mergeable()))?
                .extract()
        })?;
        while due > 0 && !pass.is_interrupted() {
            let reply: Option<PyBackedBytes> = self.call(|passes| {
                Ok(passes.call_method1("next_reply", (&ticket, PATIENCE))?.extract()?)
            })?;
            if let Some(reply) = reply {
                pass.receive(&reply)?;
                due -= 1;
            }
        }
        self.call(|passes| passes.call_method1("end", (&ticket,)).map(drop))
    }

    fn is_abandoned(&self) -> bool {
        let state = self.state();
        state.calls == 0 || state.failure.is_some()
    }
}
