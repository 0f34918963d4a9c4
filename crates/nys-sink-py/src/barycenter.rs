use std::time::Duration;

use numpy::PyArray1;
use nys_sink::linear_operator::Weights;
use pyo3::prelude::*;
use transport_barycenter::BarycenterSolver;

use crate::arrays::{self, Array, Costs, Listed};
use crate::density::density;
use crate::error::value_error;
use crate::settings::set_all;
use crate::watch::Watch;
use crate::worker::Worker;

/// The keyword arguments that both kinds of barycentre take, as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    shares: Option<Vec<f64>>,
    reg: Option<f64>,
    debiased: bool,
    size: Option<usize>,
    tolerance: Option<f64>,
    seed: u64,
    threads: Option<usize>,
    max_memory: Option<usize>,
    max_iterations: Option<usize>,
    time_limit: Option<f64>,
}

impl Settings {
    fn solver(&self, watch: &Watch) -> BarycenterSolver {
        type Solver = BarycenterSolver;
        let time_limit =
            self.time_limit.map(|it| Duration::try_from_secs_f64(it).unwrap_or(Duration::MAX));
        let mut solver =
            Solver::new().seed(self.seed).debiased(self.debiased).observer(watch.observer());
        solver = set_all(solver, [self.shares.clone()], [Solver::shares]);
        solver = set_all(solver, [time_limit], [Solver::time_limit]);
        solver = set_all(solver, [self.reg, self.tolerance], [Solver::reg, Solver::tolerance]);
        set_all(
            solver,
            [self.size, self.max_memory, self.max_iterations],
            [Solver::size, Solver::max_memory, Solver::max_iterations],
        )
    }
}

/// The fields of `nys_sink.Barycenter`, with flat points.
#[derive(IntoPyObject)]
pub struct OfClouds<'py> {
    points: Array<'py>,
    weights: Array<'py>,
    objective: f64,
    objective_error: f64,
    converged: bool,
    stop_reason: &'static str,
    iterations: usize,
    reg: f64,
}

/// The fields of `nys_sink.DensityBarycenter`, with a flat density.
#[derive(IntoPyObject)]
pub struct OfDensities<'py> {
    converged: bool,
    stop_reason: &'static str,
    marginal_error: f64,
    iterations: usize,
    reg: Option<f64>,
    density: Array<'py>,
}

/// Also returns the warning, if there is one.
#[pyfunction]
pub fn barycenter<'py>(
    py: Python<'py>,
    clouds: Listed<'_>,
    settings: Settings,
    progress: Option<Bound<'_, PyAny>>,
) -> PyResult<(OfClouds<'py>, Option<String>)> {
    let watch = Watch::default();
    let solver = settings.solver(&watch);
    let clouds = arrays::clouds("clouds", &clouds)?;
    let work = move || solver.of_clouds(&clouds()?).map_err(value_error);
    let result = watch.run(py, &Worker::new(settings.threads), progress.as_ref(), work)?;
    let fields = OfClouds {
        points: PyArray1::from_vec(py, result.cloud().points().to_vec()),
        weights: PyArray1::from_iter(py, result.cloud().weights().iter()),
        objective: result.objective(),
        objective_error: result.objective_error(),
        converged: result.converged(),
        stop_reason: result.stop_reason().name(),
        iterations: result.iterations(),
        reg: result.reg(),
    };
    Ok((fields, result.warning()))
}

/// As [`barycenter`]. With `costs`, the lattices only tell the place of a bad mass.
#[pyfunction]
pub fn density_barycenter<'py>(
    py: Python<'py>,
    arrays: Vec<Bound<'_, PyAny>>,
    spacing: Vec<f64>,
    costs: Option<Costs<'_>>,
    settings: Settings,
    progress: Option<Bound<'_, PyAny>>,
) -> PyResult<(OfDensities<'py>, Option<String>)> {
    let watch = Watch::default();
    let solver = settings.solver(&watch);
    let checked = |(index, array): (usize, &Bound<'_, PyAny>)| {
        density(&format!("arrays[{index}]"), &array.extract()?, &spacing)
    };
    let densities = arrays.iter().enumerate().map(checked).collect::<PyResult<Vec<_>>>()?;
    let costs = costs.map(|costs| arrays::matrix(&costs, [None; 2]));
    let work = move || {
        let Some(costs) = costs else {
            return solver.of_densities(&densities).map_err(value_error);
        };
        let histograms =
            densities.into_iter().map(|it| Weights::new(it.masses().to_vec()).map_err(value_error));
        solver
            .of_histograms(&histograms.collect::<PyResult<Vec<_>>>()?, &costs()?)
            .map_err(value_error)
    };
    let result = watch.run(py, &Worker::new(settings.threads), progress.as_ref(), work)?;
    let warning = result.warning();
    let fields = OfDensities {
        converged: result.converged(),
        stop_reason: result.stop_reason().name(),
        marginal_error: result.marginal_error(),
        iterations: result.iterations(),
        reg: result.reg(),
        density: PyArray1::from_vec(py, result.into_masses()),
    };
    Ok((fields, warning))
}
