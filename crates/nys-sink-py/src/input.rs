//! What a single problem is given.

use nys_sink::{Cloud, CostMatrix};
use pyo3::prelude::*;

use crate::aligned::Vector;
use crate::arrays::{Coordinates, Costs, cloud, matrix};

#[derive(Clone)]
pub enum Input {
    Clouds([Cloud; 2]),
    Matrix(CostMatrix),
}

impl Input {
    /// Copies the arrays, and returns the work of checking them. Without `y`, `x` is a matrix of costs.
    pub fn reader(
        x: &Bound<'_, PyAny>,
        y: Option<&Coordinates<'_>>,
        [a, b]: [Option<&Vector<'_>>; 2],
    ) -> PyResult<Box<dyn FnOnce() -> PyResult<Self> + Send>> {
        Ok(match y {
            Some(y) => {
                let source = cloud("x".into(), &x.extract()?, a);
                let target = cloud("y".into(), y, b);
                Box::new(move || Ok(Self::Clouds([source()?, target()?])))
            }
            None => {
                let costs = matrix(&x.extract::<Costs<'_>>()?, [a, b]);
                Box::new(move || costs().map(Self::Matrix))
            }
        })
    }
}

/// Those of both sides, for the arguments of [`Input::reader`].
pub fn count_points(x: &Bound<'_, PyAny>, y: Option<&Coordinates<'_>>) -> PyResult<usize> {
    let [rows, columns]: [usize; 2] = x.getattr("shape")?.extract()?;
    Ok(rows + y.map_or(columns, Coordinates::rows))
}
