//! From NumPy arrays to owned values, so that the caller may change the arrays afterwards.

use numpy::{Element, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use nys_sink::Cloud;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// What goes back to Python: a flat array.
pub type Array<'py> = Bound<'py, PyArray1<f64>>;

#[derive(FromPyObject)]
pub enum Coordinates<'py> {
    Single(PyReadonlyArray2<'py, f32>),
    Double(PyReadonlyArray2<'py, f64>),
}

/// The entries in row-major order, whatever the array's layout.
pub fn row_major<T: Element + Copy>(array: &PyReadonlyArray2<'_, T>) -> Vec<T> {
    let view = array.as_array();
    view.as_slice().map_or_else(|| view.iter().copied().collect(), <[T]>::to_vec)
}

/// Copies a cloud now, and returns the work of checking it, which belongs on the worker's threads.
/// `name` is how the caller knows the cloud.
pub fn cloud(
    name: &'static str,
    coordinates: &Coordinates<'_>,
    weights: Option<&PyReadonlyArray1<'_, f64>>,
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
