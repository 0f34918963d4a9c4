use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use numpy::{PyArray1, PyReadonlyArray1};
use nys_sink::{Divergence, Progress};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Array, Coordinates, cloud};
use crate::error::value_error;
use crate::plan::Plan;
use crate::settings::Settings;
use crate::worker::Worker;

#[pyclass(frozen)]
pub struct Solution {
    solution: nys_sink::Solution,
    worker: Worker,
}

/// `progress` is called with the iterations, both bounds and the tolerance.
#[pyfunction]
pub fn solve(
    py: Python<'_>,
    x: Coordinates<'_>,
    y: Coordinates<'_>,
    a: Option<PyReadonlyArray1<'_, f64>>,
    b: Option<PyReadonlyArray1<'_, f64>>,
    settings: Settings<'_>,
    progress: Option<Bound<'_, PyAny>>,
) -> PyResult<Solution> {
    let (solver, worker) = (settings.solver()?, Worker(settings.threads));
    let (source, target) = (cloud("x", &x, a.as_ref()), cloud("y", &y, b.as_ref()));
    let shared = Arc::new((AtomicBool::new(false), Mutex::new(None)));
    let (seen, (abandoned, latest)) = (Arc::clone(&shared), &*shared);
    let solver = solver.observer(move |progress: &Progress| {
        if let Ok(mut latest) = seen.1.lock() {
            *latest = Some(*progress);
        }
        if seen.0.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let report = || match (&progress, latest.lock().ok().and_then(|mut latest| latest.take())) {
        (Some(callback), Some(it)) => callback
            .call1((it.iterations(), it.lower_bound(), it.upper_bound(), it.tolerance()))
            .map(drop),
        _ => Ok(()),
    };
    let work = move || solver.solve(&source()?, &target()?).map_err(value_error);
    let solution =
        worker.run(py, work, report).inspect_err(|_| abandoned.store(true, Ordering::Relaxed))?;
    report()?;
    Ok(Solution { solution, worker })
}

#[pymethods]
impl Solution {
    /// The values, under the names of the command's JSON keys.
    fn values<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (solution, divergence, values) =
            (&self.solution, self.solution.divergence(), PyDict::new(py));
        for (key, number) in [
            ("sinkhorn_distance", Some(solution.sinkhorn_distance())),
            ("lower_bound", Some(solution.lower_bound())),
            ("upper_bound", Some(solution.upper_bound())),
            ("regularized_cost", Some(solution.regularized_cost())),
            ("transport_cost", solution.transport_cost()),
            ("divergence", divergence.map(Divergence::value)),
            ("divergence_lower_bound", divergence.map(Divergence::lower_bound)),
            ("divergence_upper_bound", divergence.map(Divergence::upper_bound)),
            ("estimated_error", solution.estimated_error()),
            ("eta", Some(solution.eta())),
            ("tolerance", Some(solution.tolerance())),
            ("marginal_error", solution.marginal_error()),
            ("mass", solution.mass()),
        ] {
            values.set_item(key, number)?;
        }
        values.set_item(
            "status",
            if solution.is_certified() { "certified" } else { "uncertified" },
        )?;
        values.set_item("stop_reason", solution.stop_reason().name())?;
        values.set_item("method", solution.method().name())?;
        values.set_item("precision", solution.precision().name())?;
        values.set_item("rank", solution.rank())?;
        values.set_item("iterations", solution.iterations())?;
        Ok(values)
    }

    /// Why the solve fell short and what to change, if it did.
    fn shortfall(&self) -> Option<String> {
        Some(self.solution.stop_reason())
            .filter(|reason| !reason.is_success())
            .map(|reason| reason.to_string())
    }

    fn plan(&self, py: Python<'_>) -> PyResult<Plan> {
        let solution = self.solution.clone();
        Ok(Plan {
            plan: Arc::new(self.worker.wait(py, move || solution.plan())?),
            worker: self.worker,
        })
    }

    fn potentials<'py>(&self, py: Python<'py>) -> PyResult<[Array<'py>; 2]> {
        let solution = self.solution.clone();
        let potentials = self.worker.wait(py, move || solution.potentials())?;
        Ok([potentials.source(), potentials.target()]
            .map(|values| PyArray1::from_slice(py, values)))
    }

    /// Those of the divergence if it is asked for and was computed, otherwise of the regularised cost.
    fn gradients<'py>(&self, py: Python<'py>, divergence: bool) -> PyResult<[Array<'py>; 4]> {
        let solution = self.solution.clone();
        let work = move || {
            solution
                .divergence()
                .filter(|_| divergence)
                .map_or_else(|| solution.gradients(), Divergence::gradients)
        };
        let it = self.worker.wait(py, work)?;
        Ok([
            it.source_coordinates(),
            it.target_coordinates(),
            it.source_weights(),
            it.target_weights(),
        ]
        .map(|values| PyArray1::from_slice(py, values)))
    }
}
