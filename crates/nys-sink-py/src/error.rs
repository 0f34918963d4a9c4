use pyo3::PyErr;
use pyo3::exceptions::PyValueError;

/// Everything that the library refuses comes from the arguments.
pub fn value_error(error: impl std::error::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}
