//! From NumPy arrays to owned values, so that the caller may change the arrays afterwards.

use numpy::{Element, PyArray1, PyUntypedArrayMethods};
use nys_sink::linear_operator::Real;
use nys_sink::{Cloud, CostMatrix};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::aligned::{Table, Vector};

/// What goes back to Python: a flat array.
pub type Array<'py> = Bound<'py, PyArray1<f64>>;

#[derive(FromPyObject)]
pub enum Coordinates<'py> {
    // The usual one first, since each that does not fit costs a formatted error.
    Double(Table<'py, f64>),
    Single(Table<'py, f32>),
}

impl Coordinates<'_> {
    pub fn rows(&self) -> usize {
        match self {
            Self::Double(array) => array.shape()[0],
            Self::Single(array) => array.shape()[0],
        }
    }
}

#[derive(FromPyObject)]
pub enum Costs<'py> {
    Dense(Coordinates<'py>),
    /// Each row of `entries` holds a pair's row, column and cost.
    Sparse {
        shape: [usize; 2],
        entries: Table<'py, f64>,
    },
}

/// The entries in row-major order, whatever the array's layout.
pub fn row_major<T: Element + Copy>(array: &Table<'_, T>) -> Vec<T> {
    let view = array.as_array();
    view.as_slice().map_or_else(|| view.iter().copied().collect(), <[T]>::to_vec)
}

/// Copies a cloud now, and returns the work of checking it, which belongs on the worker's threads.
/// `name` is how the caller knows the cloud.
pub fn cloud(
    name: String,
    coordinates: &Coordinates<'_>,
    weights: Option<&Vector<'_>>,
) -> impl FnOnce() -> PyResult<Cloud> + Send + use<> {
    let (single, double, dimension) = match coordinates {
        Coordinates::Single(array) => (Some(row_major(array)), Vec::new(), array.shape()[1]),
        Coordinates::Double(array) => (None, row_major(array), array.shape()[1]),
    };
    let weights = weights.map(|weights| weights.as_array().to_vec());
    move || {
        let cloud = single
            .map_or_else(|| Cloud::new(double, dimension), |single| Cloud::new(single, dimension));
        let weighted =
            weights.into_iter().fold(cloud, |cloud, weights| cloud?.with_weights(weights));
        weighted.map_err(|error| PyValueError::new_err(format!("{name}: {error}")))
    }
}

/// The points of some clouds, each with its weights or `None`.
pub type Listed<'py> = Vec<(Bound<'py, PyAny>, Option<Bound<'py, PyAny>>)>;

/// As [`cloud`], for the list that the caller knows as `name`.
pub fn clouds(
    name: &str,
    list: &Listed<'_>,
) -> PyResult<impl FnOnce() -> PyResult<Vec<Cloud>> + Send + use<>> {
    // One at a time: NumPy's borrows of one array are checked against each other.
    let copy =
        |(index, (points, weights)): (usize, &(Bound<'_, PyAny>, Option<Bound<'_, PyAny>>))| {
            let weights: Option<Vector<'_>> =
                weights.as_ref().map(|it| it.extract()).transpose()?;
            Ok(cloud(format!("{name}[{index}]"), &points.extract()?, weights.as_ref()))
        };
    let copies = list.iter().enumerate().map(copy).collect::<PyResult<Vec<_>>>()?;
    Ok(move || copies.into_iter().map(|check| check()).collect())
}

/// As [`cloud`], for a matrix and the weights of its rows and columns. It is copied in the order in
/// which it lies.
pub fn matrix(
    costs: &Costs<'_>,
    weights: [Option<&Vector<'_>>; 2],
) -> impl FnOnce() -> PyResult<CostMatrix> + Send + use<> {
    let unweighted = match costs {
        Costs::Dense(Coordinates::Single(array)) => unweighted_matrix(array),
        Costs::Dense(Coordinates::Double(array)) => unweighted_matrix(array),
        &Costs::Sparse { shape, ref entries } => {
            let entries = entries.as_array();
            let entries =
                entries.outer_iter().map(|it| (it[0] as usize, it[1] as usize, it[2])).collect();
            Box::new(move || CostMatrix::sparse(shape, entries))
        }
    };
    let [a, b] = weights.map(|weights| weights.map(|weights| weights.as_array().to_vec()));
    let named = |name: &'static str| move |error| PyValueError::new_err(format!("{name}: {error}"));
    move || {
        let mut matrix = unweighted().map_err(named("costs"))?;
        if let Some(a) = a {
            matrix = matrix.with_source_weights(a).map_err(named("a"))?;
        }
        b.map_or(Ok(matrix.clone()), |b| matrix.with_target_weights(b)).map_err(named("b"))
    }
}

type Unchecked = Box<dyn FnOnce() -> Result<CostMatrix, nys_sink::Error> + Send>;

fn unweighted_matrix<T: Element + Real>(array: &Table<'_, T>) -> Unchecked {
    let (rows, columns) = array.as_array().dim();
    match array.as_array().t().as_slice().filter(|_| !array.is_c_contiguous()) {
        Some(by_column) => {
            let entries = by_column.to_vec();
            Box::new(move || CostMatrix::column_major(entries, rows))
        }
        None => {
            let entries = row_major(array);
            Box::new(move || CostMatrix::new(entries, columns))
        }
    }
}
