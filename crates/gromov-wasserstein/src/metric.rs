//! The true costs within one space, a block at a time.

use std::sync::Arc;

use numeric_core::{InParallel, squared_distance, vectorize};
use nys_sink::Points;

use crate::error::Error;
use crate::graph::Graph;
use crate::matrices::{Matrix, from_rows};
use crate::space::{Costs, Space, Structure};

/// Searches of a graph may visit this many points for one purpose, which takes about a second,
const MOST_VISITS: usize = 8_000_000;
/// but there are at least this many.
const FEWEST_SEARCHES: usize = 200;

pub(crate) enum Metric {
    Squared(Points),
    Distance(Points),
    Paths(Graph),
    Matrix(Arc<Vec<f64>>),
}

impl Metric {
    pub(crate) fn new(space: &Space, neighbours: usize) -> Result<Self, Error> {
        Ok(match space.costs.clone() {
            Costs::Points(points, Structure::SquaredEuclidean) => Self::Squared(points),
            Costs::Points(points, Structure::Euclidean) => Self::Distance(points),
            Costs::Points(points, Structure::Geodesic) => {
                Self::Paths(Graph::new(&points, neighbours)?)
            }
            Costs::Matrix(entries) => Self::Matrix(entries),
        })
    }

    pub(crate) fn block(&self, rows: &[usize], columns: &[usize]) -> Matrix {
        let lines = match self {
            Self::Squared(points) => between_points(points, rows, columns, |square| square),
            Self::Distance(points) => between_points(points, rows, columns, f64::sqrt),
            Self::Paths(graph) => rows.iter().parallel_map(|&row| {
                let distances = graph.distances_from(row);
                columns.iter().map(|&column| distances[column]).collect()
            }),
            Self::Matrix(entries) => {
                let len = entries.len().isqrt();
                let line = |&row: &usize| {
                    columns.iter().map(|column| entries[row * len + column]).collect()
                };
                rows.iter().map(line).collect()
            }
        };
        from_rows(&lines.concat(), columns.len())
    }

    /// The most rows that a block over `len` points should have.
    pub(crate) fn affordable_rows(&self, len: usize) -> usize {
        match self {
            Self::Paths(_) => (MOST_VISITS / len).max(FEWEST_SEARCHES),
            Self::Squared(_) | Self::Distance(_) | Self::Matrix(_) => usize::MAX,
        }
    }

    pub(crate) fn pieces(&self) -> usize {
        if let Self::Paths(graph) = self { graph.pieces } else { 1 }
    }
}

fn between_points(
    points: &Points,
    rows: &[usize],
    columns: &[usize],
    of_square: impl Fn(f64) -> f64 + Sync,
) -> Vec<Vec<f64>> {
    let others = points.gather(columns);
    rows.iter().parallel_map(|&row| {
        let point = points.gather(&[row]);
        let mut line = vec![0.0; columns.len()];
        vectorize!(points.dimension(), |d| {
            for (cost, other) in line.iter_mut().zip(others.chunks_exact(d)) {
                *cost = of_square(squared_distance(&point[..d], other));
            }
        });
        line
    })
}
