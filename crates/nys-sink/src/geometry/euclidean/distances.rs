//! The distances between two clouds, as a table.

use std::ops::Range;
use std::sync::Arc;

use kernel_exact::pass::Formula;
use kernel_exact::{Costs, Exponential, Points, Scanned};
use linear_operator::Real;
use numeric_core::{dot, vectorize};

use crate::error::Error;
use crate::geometry::tabulated::ColumnMoves;
use crate::geometry::tabulated::table::Table;
use crate::policy::cost_model::{MULTIPLY_ADD, SQUARE_ROOT};
use crate::policy::outputs::{FAR_COSTS, FAR_EXPONENT};
use crate::remote::link::Link;
use crate::remote::operator::Remote;

#[derive(Clone)]
pub(super) struct Distances {
    rows: Axes,
    columns: Axes,
}

#[derive(Clone)]
struct Axes {
    points: Points,
    /// One axis after another, so that loops over the points vectorise.
    coordinates: Arc<Vec<f64>>,
    norms: Arc<Vec<f64>>,
}

impl Axes {
    fn new(points: &Points) -> Self {
        let d = points.dimension();
        let by_point = points.to_vec();
        let by_axis = (0..d).flat_map(|axis| by_point.iter().skip(axis).step_by(d)).copied();
        Self {
            points: points.clone(),
            coordinates: Arc::new(by_axis.collect()),
            norms: Arc::new(by_point.chunks(d).map(|x| dot(x, x).sqrt()).collect()),
        }
    }

    fn iter(&self) -> impl Iterator<Item = &[f64]> {
        self.coordinates.chunks(self.points.len())
    }
}

impl Distances {
    pub(super) fn new(rows: &Points, columns: &Points) -> Self {
        Self { rows: Axes::new(rows), columns: Axes::new(columns) }
    }
}

impl Costs for Distances {
    fn shape(&self) -> [usize; 2] {
        [self.rows.points.len(), self.columns.points.len()]
    }

    fn range(&self) -> [f64; 2] {
        [0.0, self.rows.points.radius() + self.columns.points.radius()]
    }

    fn fill(&self, rows: &[usize], columns: Range<usize>, tile: &mut [f64]) {
        vectorize!(|| for (&row, costs) in rows.iter().zip(tile.chunks_exact_mut(columns.len())) {
            costs.fill(0.0);
            for (x, y) in self.rows.iter().zip(self.columns.iter()) {
                let x = x[row];
                for (cost, y) in costs.iter_mut().zip(&y[columns.clone()]) {
                    *cost += (x - y) * (x - y);
                }
            }
            costs.iter_mut().for_each(|cost| *cost = cost.sqrt());
        });
    }
}

impl Table for Distances {
    fn transposed(&self) -> Self {
        Self { rows: self.columns.clone(), columns: self.rows.clone() }
    }

    fn with_rows(&self, rows: &[usize]) -> Self {
        Self { rows: Axes::new(&self.rows.points.select(rows)), columns: self.columns.clone() }
    }

    fn scanned<T: Real>(&self, eta: f64, tolerance: f64) -> Result<Scanned<T>, Error> {
        let kernel = Exponential::new(eta)?;
        Ok(Scanned::exponential(&kernel, &self.rows.points, &self.columns.points, tolerance)?)
    }

    fn remote<T: Real>(
        &self,
        link: &Link,
        eta: f64,
        tolerance: f64,
    ) -> Option<Result<Remote, Error>> {
        Some(Remote::new::<T>(
            link,
            Formula::Exponential,
            eta,
            [&self.rows.points, &self.columns.points],
            tolerance,
        ))
    }

    /// By the triangle inequality, through the origin.
    fn moves(&self) -> ColumnMoves {
        ColumnMoves::Metric { radii: Arc::clone(&self.columns.norms) }
    }

    fn entry_time(&self) -> f64 {
        self.rows.points.dimension() as f64 * MULTIPLY_ADD + SQUARE_ROOT
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.rows.points.dimension())
    }

    fn far_rows(&self, eta: f64) -> Vec<usize> {
        let least = (FAR_EXPONENT / eta).max(FAR_COSTS * self.columns.points.radius());
        (0..self.rows.norms.len()).filter(|&row| self.rows.norms[row] > least).collect()
    }
}
