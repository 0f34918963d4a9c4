//! What the Nyström and Taylor methods hand to a factored operator.

use faer::{MatMut, MatRef};
use linear_operator::Direction;

/// Features `phi(x) = L^-1 v(x)` such that `K(x, y) - <phi(x), phi(y)>` is positive semidefinite.
pub(crate) trait FeatureMap: Send + Sync {
    /// The number of features.
    fn rank(&self) -> usize;

    /// Writes `v(x)` for each point, one after another.
    fn evaluate(&self, points: &[f64], output: &mut [f64]);

    /// `L`, unless it is the identity.
    fn lower(&self) -> Option<MatRef<'_, f64>> {
        None
    }

    /// `K(x, x)`.
    fn diagonal(&self, point: &[f64]) -> f64;

    /// What rounding in `f64` may add to the squared residual.
    fn rounding(&self) -> f64;

    /// Applies `L^-1`, or `L^-T`, to the columns of a matrix.
    fn whiten(&self, direction: Direction, matrix: MatMut<'_, f64>) {
        let Some(lower) = self.lower() else { return };
        match direction {
            Direction::Forward => lower.solve_lower_triangular_in_place(matrix),
            Direction::Transpose => lower.transpose().solve_upper_triangular_in_place(matrix),
        }
    }

    /// Writes `phi(x)` for each point, one after another.
    fn features(&self, points: &[f64], output: &mut [f64]) {
        self.evaluate(points, output);
        let rank = self.rank();
        let count = output.len() / rank.max(1);
        self.whiten(Direction::Forward, MatMut::from_column_major_slice_mut(output, rank, count));
    }
}
