//! The one way in for NumPy arrays.

use std::ops::Deref;

use numpy::ndarray::Dimension;
use numpy::{Element, Ix1, Ix2, PyReadonlyArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

pub type Vector<'py> = Aligned<'py, f64, Ix1>;
pub type Table<'py, T> = Aligned<'py, T, Ix2>;

/// An array that Rust may read. NumPy allows entries at any address, and Dask delivers
/// such arrays; those are copied.
pub struct Aligned<'py, T: Element, D: Dimension>(PyReadonlyArray<'py, T, D>);

impl<'a, 'py, T: Element + 'a, D: Dimension + 'a> FromPyObject<'a, 'py> for Aligned<'py, T, D> {
    type Error = PyErr;

    fn extract(object: Borrowed<'a, 'py, PyAny>) -> PyResult<Self> {
        let array: PyReadonlyArray<'py, T, D> = object.extract()?;
        if array.is_aligned() {
            return Ok(Self(array));
        }
        Ok(Self(object.call_method0("copy")?.extract()?))
    }
}

impl<'py, T: Element, D: Dimension> Deref for Aligned<'py, T, D> {
    type Target = PyReadonlyArray<'py, T, D>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
