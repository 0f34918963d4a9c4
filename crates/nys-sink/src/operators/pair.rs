//! The weighted points that a kernel is evaluated on.

use std::sync::{Arc, OnceLock};

use kernel_exact::Points;
use linear_operator::{Direction, Weights};
use numeric_core::{dot, map_chunks_mut, sum_terms, vectorize};

use super::cells::Cells;
use crate::policy::budget::Scale;

/// Aligned points of positive weight. Clones share everything.
#[derive(Clone, Debug)]
pub(crate) struct Measure {
    pub points: Points,
    pub weights: Weights,
    /// The weighted mean of `|x|^2`.
    pub second_moment: f64,
    /// Where the points lie on a lattice, if that is known.
    pub cells: Option<Arc<Cells>>,
    norms: Arc<OnceLock<Vec<f64>>>,
}

impl Measure {
    pub(crate) fn new(points: Points, weights: Weights) -> Self {
        let unfinished = Self::with_second_moment(points, weights, 0.0);
        let norms = unfinished.norms();
        let weights = &unfinished.weights;
        let [sum] = sum_terms(norms.len(), |i| [weights.get(i) * norms[i] * norms[i]]);
        Self { second_moment: sum / weights.total(), ..unfinished }
    }

    /// As [`new`](Self::new), without a pass over the points.
    pub(crate) fn with_second_moment(points: Points, weights: Weights, second_moment: f64) -> Self {
        Self { points, weights, second_moment, cells: None, norms: Arc::default() }
    }

    pub(crate) fn on(self, cells: Option<Cells>) -> Self {
        Self { cells: cells.map(Arc::new), ..self }
    }

    pub(crate) fn len(&self) -> usize {
        self.points.len()
    }

    /// Each point's distance from the origin.
    pub(crate) fn norms(&self) -> &[f64] {
        // Not `get_or_init`: a worker that waits inside it could be handed a task that asks again.
        if let Some(norms) = self.norms.get() {
            return norms;
        }
        let mut norms = vec![0.0; self.len()];
        map_chunks_mut(&mut norms, |first, norms| {
            self.points.for_each_tile(first..first + norms.len(), |start, tile| {
                vectorize!(self.points.dimension(), |d| {
                    for (norm, x) in norms[start - first..].iter_mut().zip(tile.chunks_exact(d)) {
                        *norm = dot(x, x).sqrt();
                    }
                });
            });
        });
        self.norms.get_or_init(|| norms)
    }
}

/// The two sides of a kernel matrix.
#[derive(Clone, Debug)]
pub(crate) struct Pair {
    pub rows: Measure,
    pub columns: Measure,
}

impl Pair {
    pub(crate) fn dimension(&self) -> usize {
        self.rows.points.dimension()
    }

    /// The number of points on both sides.
    pub(crate) fn len(&self) -> usize {
        self.rows.len() + self.columns.len()
    }

    /// Those of the rows and of the columns, if both have them.
    pub(crate) fn cells(&self) -> Option<[&Arc<Cells>; 2]> {
        Some([self.rows.cells.as_ref()?, self.columns.cells.as_ref()?])
    }

    /// The scale of the costs that matter.
    pub(crate) fn second_moment(&self) -> f64 {
        self.rows.second_moment + self.columns.second_moment
    }

    pub(crate) fn scale(&self) -> Scale {
        Scale { typical_cost: self.second_moment(), farthest_cost: self.radius().powi(2) }
    }

    /// The side that has an output for each point in a product of this direction.
    pub(crate) fn outputs(&self, direction: Direction) -> &Measure {
        direction.output_input(&self.rows, &self.columns).0
    }

    /// The largest distance of a point from the origin.
    pub(crate) fn radius(&self) -> f64 {
        self.rows.points.radius().max(self.columns.points.radius())
    }
}
