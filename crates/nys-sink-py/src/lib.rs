//! The native half of the `nys_sink` package. It converts and calls; `python/nys_sink` checks
//! arguments and is the public interface.

mod arrays;
mod plan;
mod settings;
mod solution;
mod worker;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::plan::Plan;
    #[pymodule_export]
    use crate::solution::{Solution, solve};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

/// Everything that the library refuses comes from the arguments.
fn value_error(error: nys_sink::Error) -> PyErr {
    pyo3::exceptions::PyValueError::new_err(error.to_string())
}
