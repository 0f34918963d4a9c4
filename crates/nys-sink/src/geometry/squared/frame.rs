//! How one cloud's coordinates change.

use kernel_exact::Points;
use numeric_core::dot;

/// The change from `x` to `matrix (x - origin)`.
#[derive(Clone, Debug)]
pub(super) struct Frame {
    pub origin: Vec<f64>,
    /// Row-major. Without it the points are only moved.
    pub matrix: Option<Vec<f64>>,
    /// This origin minus the other cloud's.
    pub gap: Vec<f64>,
}

impl Frame {
    pub(super) fn apply(&self, points: &Points) -> Points {
        points.transformed(&self.origin, self.matrix.as_deref())
    }

    /// Each point's own part of the cost: `|x - y|^2` is the aligned cost plus those of `x` and `y`.
    pub(super) fn own_costs(&self, points: &Points) -> Vec<f64> {
        let d = points.dimension();
        let constant = 0.5 * dot(&self.gap, &self.gap);
        let shrinkage = |x: &[f64]| {
            self.matrix.as_ref().map_or(0.0, |matrix| {
                dot(x, x) - matrix.chunks(d).map(|row| dot(row, x).powi(2)).sum::<f64>()
            })
        };
        let mut costs = Vec::with_capacity(points.len());
        points.transformed(&self.origin, None).for_each_tile(0..points.len(), |_, tile| {
            costs.extend(tile.chunks(d).map(|x| constant + 2.0 * dot(&self.gap, x) + shrinkage(x)));
        });
        costs
    }
}
