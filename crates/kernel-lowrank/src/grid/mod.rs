mod layout;
mod nodes;
mod tile;

use kernel_exact::Points;
use linear_operator::{Accuracy, Direction, FusedProducts, LinearOperator, Real, RowScaler};
use numeric_core::InParallel;
use numeric_core::map_chunks;

pub use self::layout::GridLayout;
use self::nodes::Nodes;
use self::tile::{Gathered, Pass, Share, run_share};
use crate::Error;

/// The Gaussian kernel as a sum of positive, separable features on a [`GridLayout`].
///
/// A product spreads the input onto the nodes and gathers from them: one multiply-add for each
/// point and node, with no set-up and no memory beyond the nodes. Every entry has a small
/// *relative* error, however small it is.
///
/// ```
/// use kernel_exact::{Gaussian, Points};
/// use kernel_lowrank::{Grid, GridLayout};
/// use linear_operator::LinearOperator;
///
/// let (x, y) = (Points::new(vec![0.0, 0.0], 2)?, Points::new(vec![3.0, 4.0], 2)?);
/// let layout = GridLayout::new(Gaussian::new(2.0)?, &x, &y, 1e-6)?;
/// let mut entry = [0.0f64];
/// Grid::new(&layout, &x, &y)?.apply(&[1.0], &mut entry);
/// assert!((entry[0].ln() + 50.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Grid<T> {
    nodes: Nodes<T>,
    rows: Points,
    columns: Points,
    relative: f64,
}

impl<T: Real> Grid<T> {
    /// The operator between two clouds on `layout`, which may have been made for larger ones.
    ///
    /// # Errors
    /// If the clouds do not fit the layout, or the exponents are too large to resolve.
    pub fn new(layout: &GridLayout, rows: &Points, columns: &Points) -> Result<Self, Error> {
        for points in [rows, columns] {
            layout.kernel.sharpness(points.radius())?;
        }
        let nodes = Nodes::new(layout);
        let relative = layout.error_for(rows, columns)? + nodes.rounding();
        Ok(Self { nodes, rows: rows.clone(), columns: columns.clone(), relative })
    }

    /// Points in one task. Each task has a field of its own, so large grids get fewer.
    fn share(&self, points: &Points) -> usize {
        let most = ((1 << 20) / self.nodes.field_len()).clamp(4, 64);
        points.len().div_ceil(most).next_multiple_of(256)
    }

    /// The first half of a product: from the points to the nodes.
    fn spread(&self, points: &Points, input: &[T]) -> Vec<T> {
        assert_eq!(input.len(), points.len(), "the input has the wrong length");
        self.merge(map_chunks(points.len(), self.share(points), |range| {
            run_share(&self.nodes, points, range, Pass::Spread(input), &mut [])
        }))
        .0
    }

    /// The second half: from the nodes to the points.
    fn gather(&self, points: &Points, pass: Pass<'_, T>, output: &mut [T]) -> (Vec<T>, Gathered) {
        assert_eq!(output.len(), points.len(), "the output has the wrong length");
        let share = self.share(points);
        let shares = output.chunks_mut(share).enumerate().parallel_map(|(index, output)| {
            run_share(
                &self.nodes,
                points,
                index * share..index * share + output.len(),
                pass,
                output,
            )
        });
        self.merge(shares)
    }

    fn merge(&self, shares: Vec<Share>) -> (Vec<T>, Gathered) {
        let total = shares.into_iter().reduce(|mut total, share| {
            total.field.iter_mut().zip(share.field).for_each(|(total, part)| *total += part);
            total.gathered.mass += share.gathered.mass;
            total.gathered.second_moment += share.gathered.second_moment;
            total
        });
        let total = total.unwrap_or_default();
        (total.field.into_iter().map(T::narrow).collect(), total.gathered)
    }

    fn product(&self, direction: Direction, input: &[T], output: &mut [T]) {
        let (to, from) = direction.output_input(&self.rows, &self.columns);
        self.gather(to, Pass::Gather(&self.spread(from, input), None), output);
    }
}

impl<T: Real> LinearOperator<T> for Grid<T> {
    fn rows(&self) -> usize {
        self.rows.len()
    }

    fn columns(&self) -> usize {
        self.columns.len()
    }

    fn apply(&self, input: &[T], output: &mut [T]) {
        self.product(Direction::Forward, input, output);
    }

    fn apply_transpose(&self, input: &[T], output: &mut [T]) {
        self.product(Direction::Transpose, input, output);
    }

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        Some(Accuracy::new().with_relative(self.relative).with_product(48.0 * T::RESOLUTION))
    }

    fn fused(&self) -> Option<&dyn FusedProducts<T>> {
        Some(self)
    }
}

impl<T: Real> FusedProducts<T> for Grid<T> {
    fn apply_fused(
        &self,
        input: &[T],
        scaler: &RowScaler<'_>,
        products: &mut [T],
        output: &mut [T],
    ) -> Option<f64> {
        let column_field = self.spread(&self.columns, input);
        let (row_field, rows) =
            self.gather(&self.rows, Pass::Fused(&column_field, scaler), products);
        if scaler.interrupted() {
            return None;
        }
        let (_, columns) =
            self.gather(&self.columns, Pass::Gather(&row_field, Some(input)), output);
        // |x - y|^2 = 2 |x|^2 + 2 |y|^2 - 4 |midpoint|^2, and the nodes know the midpoints.
        let midpoints = self.nodes.midpoint_moment(&row_field, &column_field, rows.mass)?;
        Some(4.0 * midpoints - 2.0 * (rows.second_moment + columns.second_moment))
    }
}
