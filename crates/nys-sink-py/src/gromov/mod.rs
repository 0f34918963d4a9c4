mod settings;

use std::sync::Arc;

use ::gromov_wasserstein::{FeatureCost, Features, LinearCosts, Space, Structure};
use numpy::{PyArray1, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use self::settings::Settings;
use crate::aligned::{Table, Vector};
use crate::arrays::{Array, Coordinates, Listed, cloud, row_major};
use crate::error::value_error;
use crate::input::Input;
use crate::plan::Plan;
use crate::settings::one_of;
use crate::solution::Solution;
use crate::watch::Watch;
use crate::worker::{FEW_POINTS, Worker};

const PRECOMPUTED: &str = "precomputed";

#[pyclass(frozen)]
pub struct Alignment {
    alignment: ::gromov_wasserstein::Alignment,
    worker: Worker,
}

/// The fields of `nys_sink.Alignment`.
#[derive(IntoPyObject)]
struct Values {
    objective: f64,
    objective_error: f64,
    converged: bool,
    stop_reason: &'static str,
    steps: usize,
    rival_gap: Option<f64>,
    mass: f64,
    reg: f64,
    alpha: f64,
    units: (f64, f64, f64),
    ranks: (usize, usize),
    embedding_errors: (f64, f64),
    pieces: (usize, usize),
}

#[derive(FromPyObject)]
pub enum FeatureArgument<'py> {
    Matrix(Table<'py, f64>),
    Each(Coordinates<'py>, Coordinates<'py>),
}

/// The work of checking what has been copied, which belongs on the worker's threads.
type Unchecked<T> = Box<dyn FnOnce() -> PyResult<T> + Send>;

/// `spaces` holds both sides' points, or matrices, and weights.
#[pyfunction]
pub fn gromov_wasserstein(
    py: Python<'_>,
    spaces: Listed<'_>,
    features: Option<FeatureArgument<'_>>,
    settings: Settings<'_>,
    progress: Option<Bound<'_, PyAny>>,
) -> PyResult<Alignment> {
    let watch = Watch::default();
    let solver = settings.solver()?.observer(watch.observer());
    let source = space("x".into(), &spaces[0], &settings.structure)?;
    let target = space("y".into(), &spaces[1], &settings.structure)?;
    let features = features.map(|it| it.copy(&settings.feature_cost)).transpose()?;
    let work = move || {
        let [source, target] = [source()?, target()?];
        let alignment = match features {
            Some(features) => solver.solve_fused(&source, &target, features()?),
            None => solver.solve(&source, &target),
        };
        alignment.map_err(value_error)
    };
    let points = spaces[0].0.len()? + spaces[1].0.len()?;
    let is_brief = settings.asks_for_vertices() && points <= FEW_POINTS;
    let worker = Worker::new(settings.threads);
    let alignment = watch.run(py, &worker.in_place_if(is_brief), progress.as_ref(), work)?;
    Ok(Alignment { alignment, worker })
}

/// The objectives and whether each converged, row-major.
#[pyfunction]
pub fn gromov_pairwise<'py>(
    py: Python<'py>,
    spaces: Listed<'_>,
    settings: Settings<'_>,
    progress: Option<Bound<'_, PyAny>>,
) -> PyResult<(Array<'py>, Bound<'py, PyArray1<bool>>)> {
    let watch = Watch::default();
    let solver = settings.solver()?.observer(watch.observer());
    let copy = |(index, it)| space(format!("spaces[{index}]"), it, &settings.structure);
    let spaces = spaces.iter().enumerate().map(copy).collect::<PyResult<Vec<_>>>()?;
    let work = move || {
        let spaces = spaces.into_iter().map(|check| check()).collect::<PyResult<Vec<_>>>()?;
        solver.pairwise(&spaces).map_err(value_error)
    };
    let all = watch.run(py, &Worker::new(settings.threads), progress.as_ref(), work)?;
    Ok((PyArray1::from_slice(py, all.objectives()), PyArray1::from_slice(py, all.converged())))
}

fn space(
    name: String,
    (array, weights): &(Bound<'_, PyAny>, Option<Bound<'_, PyAny>>),
    structure: &str,
) -> PyResult<Unchecked<Space>> {
    let weights: Option<Vector<'_>> = weights.as_ref().map(|it| it.extract()).transpose()?;
    let weights = weights.map(|it| it.as_array().to_vec());
    let choices: Vec<_> = Structure::CHOICES.iter().copied().map(Some).chain([None]).collect();
    let structure =
        one_of("structure", structure, &choices, |it| it.map_or(PRECOMPUTED, Structure::name))?;
    let rows = cloud(name.clone(), &array.extract()?, None);
    Ok(Box::new(move || {
        let points = rows()?.points().clone();
        let space = structure.map_or_else(
            || Space::precomputed(points.to_vec()),
            |it| Ok(Space::new(points.clone(), it)),
        );
        let weighted =
            weights.into_iter().fold(space, |space, weights| space?.with_weights(weights));
        weighted.map_err(|error| PyValueError::new_err(format!("{name}: {error}")))
    }))
}

impl FeatureArgument<'_> {
    fn copy(&self, cost: &str) -> PyResult<Unchecked<Features>> {
        Ok(match self {
            Self::Matrix(matrix) => {
                let entries = row_major(matrix);
                let columns = matrix.shape()[1];
                Box::new(move || Features::matrix(&entries, columns).map_err(value_error))
            }
            Self::Each(source, target) => {
                let cost = one_of("feature_cost", cost, FeatureCost::CHOICES, FeatureCost::name)?;
                let source = cloud("features[0]".into(), source, None);
                let target = cloud("features[1]".into(), target, None);
                Box::new(move || {
                    Features::new(source()?.points(), target()?.points(), cost).map_err(value_error)
                })
            }
        })
    }
}

#[pymethods]
impl Alignment {
    fn values(&self) -> Values {
        let it = &self.alignment;
        Values {
            objective: it.objective(),
            objective_error: it.objective_error(),
            converged: it.converged(),
            stop_reason: it.stop_reason().name(),
            steps: it.steps(),
            rival_gap: it.rival_gap(),
            mass: it.mass(),
            reg: it.reg(),
            alpha: it.alpha(),
            units: it.units().into(),
            ranks: it.ranks().into(),
            embedding_errors: it.embedding_errors().into(),
            pieces: it.pieces().into(),
        }
    }

    fn warning(&self) -> Option<String> {
        self.alignment.warning()
    }

    fn plan(&self) -> Plan {
        Plan { plan: Arc::clone(self.alignment.plan()), worker: self.worker.clone() }
    }

    /// The solution behind the plan, the shapes of its clouds or of its matrix, and its weights.
    fn last_step<'py>(&self, py: Python<'py>) -> (Solution, Vec<(usize, usize)>, [Array<'py>; 2]) {
        let step = self.alignment.last_step();
        let (input, shapes) = match step.costs().clone() {
            LinearCosts::Clouds(clouds) => {
                let shapes = clouds.iter().map(|it| (it.len(), it.dimension())).collect();
                (Input::Clouds(clouds), shapes)
            }
            LinearCosts::Matrix(costs) => {
                let shapes = vec![(costs.rows(), costs.columns())];
                (Input::Matrix(costs), shapes)
            }
        };
        let solution =
            Solution::of(step.solution().clone(), input, self.worker.clone(), Watch::default());
        (solution, shapes, step.weights().map(|it| PyArray1::from_slice(py, it)))
    }
}
