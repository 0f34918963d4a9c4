use std::path::PathBuf;

use cloud_io::ReadOptions;
use numpy::PyArray1;
use nys_sink::{Density, Lattice};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::aligned::Vector;
use crate::arrays::Array;
use crate::error::value_error;

/// Row-major masses, and their shape.
pub type Masses<'py> = (Vector<'py>, Vec<usize>);

/// `name` is how the caller knows it.
pub fn density(name: &str, (masses, shape): &Masses<'_>, spacing: &[f64]) -> PyResult<Density> {
    let checked =
        || Density::new(masses.as_array().to_vec(), Lattice::new(shape)?.with_spacing(spacing)?);
    checked().map_err(|error| PyValueError::new_err(format!("{name}: {error}")))
}

/// Checks the masses too.
#[pyfunction]
pub fn lattice_points<'py>(
    py: Python<'py>,
    masses: Masses<'_>,
    spacing: Vec<f64>,
) -> PyResult<Array<'py>> {
    let points = density("array", &masses, &spacing)?.lattice().points().map_err(value_error)?;
    Ok(PyArray1::from_vec(py, points.to_vec()))
}

/// The masses in a file, their shape, and the reader's notes.
#[pyfunction]
pub fn read_density(
    py: Python<'_>,
    path: PathBuf,
    invert: bool,
) -> PyResult<(Array<'_>, Vec<usize>, Vec<String>)> {
    let budget = kernel_exact::Limits::new().max_memory() as u64;
    let options = ReadOptions::new().density(true).invert(invert).max_memory(budget);
    let (_, masses, description) =
        py.detach(|| cloud_io::read(path, &options)).map_err(value_error)?.into_parts();
    let shape = description.raster().map(|raster| raster.shape().to_vec());
    Ok((
        PyArray1::from_vec(py, masses.unwrap_or_default()),
        shape.unwrap_or_default(),
        description.notes().to_vec(),
    ))
}
