use std::sync::Arc;

use numpy::PyArray1;
use nys_sink::{Divergence, Exact, Gradients, StopReason};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::aligned::Vector;
use crate::arrays::{Array, Coordinates, cloud};
use crate::cluster::PythonCluster;
use crate::error::value_error;
use crate::input::{Input, count_points};
use crate::plan::Plan;
use crate::settings::Settings;
use crate::warm_start::WarmStart;
use crate::watch::Watch;
use crate::worker::{FEW_POINTS, FEW_ROWS_AND_COLUMNS, Worker};

const FEW_DIGITS: &str = "the value has fewer than two certain digits, and more would take long; read its bounds, or set relative_tolerance=0.01 and raise any time_limit to wait for them";

#[pyclass(frozen)]
pub struct Solution {
    solution: nys_sink::Solution,
    input: Input,
    worker: Worker,
    watch: Watch,
}

/// Without `y`, `x` is a matrix of costs. `progress` is called as [`Watch::run`] says.
#[pyfunction]
#[allow(clippy::too_many_arguments, reason = "they are those of the Python function")]
pub fn solve(
    py: Python<'_>,
    x: Bound<'_, PyAny>,
    y: Option<Coordinates<'_>>,
    a: Option<Vector<'_>>,
    b: Option<Vector<'_>>,
    settings: Settings<'_>,
    progress: Option<Bound<'_, PyAny>>,
    cluster: Option<Py<PyAny>>,
) -> PyResult<Solution> {
    let watch = Watch::default();
    let cluster = cluster.map(|it| Arc::new(PythonCluster::new(it)));
    let mut solver = settings.solver()?.observer(watch.observer());
    if let Some(cluster) = &cluster {
        solver = solver.cluster(Arc::<PythonCluster>::clone(cluster));
    }
    let worker = Worker::new(settings.threads).with_cluster(cluster);
    let read = Input::reader(&x, y.as_ref(), [a.as_ref(), b.as_ref()])?;
    let few = if y.is_some() { FEW_POINTS } else { FEW_ROWS_AND_COLUMNS };
    let is_brief = settings.asks_for_vertex() && count_points(&x, y.as_ref())? <= few;
    let work = move || {
        let input = read()?;
        let solution = match &input {
            Input::Clouds([source, target]) => solver.solve(source, target),
            Input::Matrix(costs) => solver.solve_matrix(costs),
        };
        Ok((solution.map_err(value_error)?, input))
    };
    let (solution, input) =
        watch.run(py, &worker.in_place_if(is_brief), progress.as_ref(), work)?;
    Ok(Solution { solution, input, worker, watch })
}

/// The warning for an output that fell short.
fn unsettled(what: &str, reason: StopReason) -> String {
    let remedy = match reason {
        StopReason::IterationLimit => "the iteration limit was reached; raise max_iterations",
        StopReason::TimeLimit => "the time limit was reached; raise time_limit",
        StopReason::Interrupted => "it was interrupted; ask again",
        StopReason::OperatorError => "the operator is too coarse; leave method and rank unset",
        _ => "the iteration stopped making progress; lower eta, or set a looser marginal_tolerance",
    };
    format!("{what} may be inaccurate, since the plan has not settled: {remedy}")
}

/// The warning for gradients that fell short, if they did.
pub fn gradients_warning(gradients: &Gradients) -> Option<String> {
    let reason = gradients.shortfall()?;
    Some(match gradients.coordinates_shortfall() {
        Some(_) => unsettled("the gradients", reason),
        None => {
            "the gradients in the weights may be inaccurate, though those in the coordinates are \
                 not: some points are too isolated to fix them; lower eta, or raise blur"
                .into()
        }
    })
}

impl Solution {
    pub fn of(solution: nys_sink::Solution, input: Input, worker: Worker, watch: Watch) -> Self {
        Self { solution, input, worker, watch }
    }
}

/// Why a solve fell short and what to change, if it did.
pub fn shortfall(reason: StopReason, is_exact: bool) -> Option<String> {
    (!reason.is_success()).then(|| reason.describe(is_exact))
}

#[pymethods]
impl Solution {
    /// The values, under the names of the command's JSON keys.
    fn values<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let solution = &self.solution;
        let divergence = solution.divergence();
        let values = PyDict::new(py);
        for (key, number) in [
            ("sinkhorn_distance", Some(solution.sinkhorn_distance())),
            ("lower_bound", Some(solution.lower_bound())),
            ("upper_bound", Some(solution.upper_bound())),
            ("regularized_cost", Some(solution.regularized_cost())),
            ("regularized_lower_bound", Some(solution.regularized_lower_bound())),
            ("regularized_upper_bound", Some(solution.regularized_upper_bound())),
            ("transport_cost", solution.transport_cost()),
            ("divergence", divergence.map(Divergence::value)),
            ("divergence_lower_bound", divergence.map(Divergence::lower_bound)),
            ("divergence_upper_bound", divergence.map(Divergence::upper_bound)),
            ("exact_cost", solution.exact().map(Exact::value)),
            ("exact_lower_bound", solution.exact().map(Exact::lower_bound)),
            ("exact_upper_bound", solution.exact().map(Exact::upper_bound)),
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
        values.set_item("optimal", solution.exact().is_some_and(Exact::is_optimal))?;
        values.set_item("stop_reason", solution.stop_reason().name())?;
        values.set_item("method", solution.method().name())?;
        values.set_item("precision", solution.precision().name())?;
        values.set_item("used_cluster", solution.used_cluster())?;
        values.set_item("rank", solution.rank())?;
        values.set_item("iterations", solution.iterations())?;
        Ok(values)
    }

    fn warm_start(&self) -> WarmStart {
        WarmStart((&self.solution).into())
    }

    fn shortfall(&self) -> Option<String> {
        let is_vague = !self.solution.meets_relative_tolerance();
        shortfall(self.solution.stop_reason(), self.solution.exact().is_some())
            .or(is_vague.then(|| FEW_DIGITS.into()))
    }

    fn memory_warning(&self) -> Option<String> {
        self.solution.exact()?.memory_warning()
    }

    /// Settles the plan, and returns the method that made it, and a warning if that fell short.
    fn settle(
        &self,
        py: Python<'_>,
        progress: Option<Bound<'_, PyAny>>,
    ) -> PyResult<(&'static str, Option<String>)> {
        let solution = self.solution.clone();
        let work = move || solution.settle().map_err(value_error);
        let status = self.watch.run(py, &self.worker, progress.as_ref(), work)?;
        let warning = status.shortfall().map(|reason| unsettled("maps and potentials", reason));
        Ok((status.method().name(), warning))
    }

    /// The coordinates of both clouds, or the matrix, row-major. A sparse one is a table of its entries.
    fn arrays<'py>(&self, py: Python<'py>) -> PyResult<Vec<Array<'py>>> {
        let input = self.input.clone();
        let copy = move || match input {
            Input::Clouds(clouds) => {
                Ok(clouds.iter().map(|cloud| cloud.points().to_vec()).collect())
            }
            Input::Matrix(costs) => Ok(vec![match costs.sparse_entries() {
                Some(entries) => entries
                    .into_iter()
                    .flat_map(|(i, j, cost)| [i as f64, j as f64, cost])
                    .collect(),
                None => costs.to_vec(),
            }]),
        };
        Ok(self.worker.wait(py, copy)?.into_iter().map(|it| PyArray1::from_vec(py, it)).collect())
    }

    /// The settings that lead back here, with the potentials as `warm_start`, if there is a plan.
    fn resumption<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyDict>>> {
        let solution = self.solution.clone();
        let Some(it) = self.worker.wait(py, move || Ok(solution.resumption()))? else {
            return Ok(None);
        };
        let sides = [it.potentials.source(), it.potentials.target()];
        let [f, g] = sides.map(|values| PyArray1::from_slice(py, values));
        let settings = PyDict::new(py);
        settings.set_item("warm_start", (f, g))?;
        settings.set_item("eta", it.eta)?;
        settings.set_item("tolerance", it.tolerance)?;
        settings.set_item("unbalanced", <(f64, f64)>::from(it.penalties))?;
        settings.set_item("max_iterations", it.max_iterations)?;
        for replaced in ["reg", "blur", "relative_to", "relative_tolerance", "time_limit"] {
            settings.set_item(replaced, py.None())?;
        }
        Ok(Some(settings))
    }

    fn plan(&self, py: Python<'_>) -> PyResult<Plan> {
        let solution = self.solution.clone();
        Ok(Plan {
            plan: Arc::new(self.worker.wait(py, move || solution.plan())?),
            worker: self.worker.clone(),
        })
    }

    /// The entries of the plan, with one change of thread where `plan().to_dense()` has two.
    fn dense_plan<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        let solution = self.solution.clone();
        // A vertex has few entries to write.
        let worker = self.worker.in_place_if(solution.exact().is_some_and(Exact::is_optimal));
        Ok(PyArray1::from_vec(py, worker.wait(py, move || solution.plan()?.to_dense())?))
    }

    /// With maps between these positions, or without any.
    fn plan_between(
        &self,
        py: Python<'_>,
        positions: Option<[Coordinates<'_>; 2]>,
    ) -> PyResult<Plan> {
        let solution = self.solution.clone();
        let positions =
            positions.map(|sides| sides.each_ref().map(|it| cloud("points".into(), it, None)));
        let work = move || {
            let plan = solution.plan().map_err(value_error)?;
            let Some([source, target]) = positions else { return Ok(plan.without_points()) };
            plan.between(source()?.points(), target()?.points()).map_err(value_error)
        };
        let plan = self.worker.run(py, work, || py.check_signals())?;
        Ok(Plan { plan: Arc::new(plan), worker: self.worker.clone() })
    }

    fn potentials<'py>(&self, py: Python<'py>) -> PyResult<[Array<'py>; 2]> {
        let solution = self.solution.clone();
        let potentials = self.worker.wait(py, move || solution.potentials())?;
        Ok([potentials.source(), potentials.target()]
            .map(|values| PyArray1::from_slice(py, values)))
    }

    /// Those of the divergence if it is asked for and was computed, otherwise of the regularised cost;
    /// and a warning if they fell short.
    fn gradients<'py>(
        &self,
        py: Python<'py>,
        divergence: bool,
        progress: Option<Bound<'_, PyAny>>,
    ) -> PyResult<([Array<'py>; 4], Option<String>)> {
        let solution = self.solution.clone();
        let work = move || {
            let wanted = solution.divergence().filter(|_| divergence);
            wanted.map_or_else(|| solution.gradients(), Divergence::gradients).map_err(value_error)
        };
        let it = self.watch.run(py, &self.worker, progress.as_ref(), work)?;
        let parts = [
            it.source_coordinates(),
            it.target_coordinates(),
            it.source_weights(),
            it.target_weights(),
        ];
        let warning = gradients_warning(&it);
        Ok((parts.map(|values| PyArray1::from_slice(py, values)), warning))
    }
}
