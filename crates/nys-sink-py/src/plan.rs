use std::sync::Arc;

use numpy::ndarray::ArrayView1;
use numpy::{PyArray1, PyArrayMethods, PyUntypedArrayMethods};
use nys_sink::{Direction, Error, LinearOperator};
use pyo3::prelude::*;

use crate::aligned::Table;
use crate::arrays::{Array, Coordinates, cloud, row_major};
use crate::error::value_error;
use crate::worker::Worker;

type Indices<'py> = Bound<'py, PyArray1<i64>>;

fn indices<'py>(py: Python<'py>, values: &[usize]) -> Indices<'py> {
    // NumPy's own memory comes in huge pages, which are several times quicker to fill.
    let array = PyArray1::zeros(py, values.len(), false);
    let source = ArrayView1::from(values);
    array.readwrite().as_array_mut().zip_mut_with(&source, |entry, &index| *entry = index as i64);
    array
}

/// Results are flat and row-major; the Python side gives them their shapes.
#[pyclass(frozen)]
pub struct Plan {
    pub plan: Arc<nys_sink::Plan>,
    pub worker: Worker,
}

impl Plan {
    fn array<'py>(
        &self,
        py: Python<'py>,
        work: impl FnOnce(&nys_sink::Plan) -> Result<Vec<f64>, Error> + Send + 'static,
    ) -> PyResult<Array<'py>> {
        let plan = Arc::clone(&self.plan);
        Ok(PyArray1::from_vec(py, self.worker.wait(py, move || work(&plan))?))
    }
}

#[pymethods]
impl Plan {
    fn apply<'py>(
        &self,
        py: Python<'py>,
        matrix: Table<'py, f64>,
        transpose: bool,
    ) -> PyResult<Array<'py>> {
        let input = row_major(&matrix);
        let width = matrix.shape()[1];
        let direction = if transpose { Direction::Transpose } else { Direction::Forward };
        self.array(py, move |plan| {
            let mut output =
                vec![0.0; direction.output_input(plan.rows(), plan.columns()).0 * width];
            plan.apply_matrix(direction, &input, width, &mut output);
            Ok(output)
        })
    }

    fn to_dense<'py>(&self, py: Python<'py>) -> PyResult<Array<'py>> {
        self.array(py, nys_sink::Plan::to_dense)
    }

    fn interpolate<'py>(&self, py: Python<'py>, fraction: f64) -> PyResult<Array<'py>> {
        self.array(py, move |plan| plan.interpolate(fraction))
    }

    fn map_points<'py>(&self, py: Python<'py>, points: Coordinates<'py>) -> PyResult<Array<'py>> {
        let points = cloud("points".into(), &points, None);
        let plan = Arc::clone(&self.plan);
        let work = move || plan.map_points(points()?.points()).map_err(value_error);
        Ok(PyArray1::from_vec(py, self.worker.run(py, work, || py.check_signals())?))
    }

    fn best_matches<'py>(
        &self,
        py: Python<'py>,
        count: usize,
    ) -> PyResult<(Indices<'py>, Array<'py>)> {
        let plan = Arc::clone(&self.plan);
        let matches = self.worker.wait(py, move || plan.best_matches(count))?;
        Ok((indices(py, matches.indices()), PyArray1::from_slice(py, matches.masses())))
    }

    /// The starts of the rows, and the entries' columns and masses.
    fn to_sparse<'py>(
        &self,
        py: Python<'py>,
        mass: f64,
    ) -> PyResult<(Indices<'py>, Indices<'py>, Array<'py>)> {
        let plan = Arc::clone(&self.plan);
        let sparse = self.worker.wait(py, move || plan.to_sparse(mass))?;
        let masses = PyArray1::from_slice(py, sparse.masses());
        Ok((indices(py, sparse.row_starts()), indices(py, sparse.indices()), masses))
    }

    fn sample<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        seed: u64,
    ) -> PyResult<(Indices<'py>, Indices<'py>)> {
        let plan = Arc::clone(&self.plan);
        let pairs = self.worker.wait(py, move || plan.sample(count, seed))?;
        Ok((indices(py, pairs.rows()), indices(py, pairs.columns())))
    }

    fn transposed(&self) -> Self {
        Self { plan: Arc::new(self.plan.transposed()), worker: self.worker.clone() }
    }
}
