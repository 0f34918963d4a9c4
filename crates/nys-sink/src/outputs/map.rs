//! Where the plan sends points.

use kernel_exact::Points;

use super::dual::Dual;
use super::extension::{by_row, images_of};
use super::images::mean_positions;
use super::plan::Plan;
use crate::error::Error;
use crate::problem::side::Side;

impl Plan {
    /// The mean of the targets that each source point is sent to, row-major.
    ///
    /// It comes from the point's own row before rounding, so it is as good for a light point as for a
    /// heavy one. A point of zero weight is mapped as by [`map_points`](Self::map_points).
    ///
    /// # Errors
    /// If the kernel is too sharp to compute with, or the costs were a matrix.
    pub fn barycentric_map(&self) -> Result<Vec<f64>, Error> {
        self.interpolate(1.0)
    }

    /// Each source point, moved `fraction` of the way to its barycentric image, row-major.
    ///
    /// # Errors
    /// Unless `fraction` is between 0 and 1, and as [`barycentric_map`](Self::barycentric_map).
    pub fn interpolate(&self, fraction: f64) -> Result<Vec<f64>, Error> {
        if !(0.0..=1.0).contains(&fraction) {
            return Err(Error::InvalidSetting {
                name: "the fraction",
                value: fraction,
                requirement: "between 0 and 1",
            });
        }
        let support = self.dual().support(self.side());
        let points = &support.cloud.points;
        let mut moved =
            self.in_target(|others| images(self.dual(), self.side(), &support.left_out(), others))?;
        points.for_each_tile(0..points.len(), |start, tile| {
            for (image, x) in moved[start * points.dimension()..].iter_mut().zip(tile) {
                // In this form, padding far out leaves no rounding error in its image.
                *image = (1.0 - fraction) * x + fraction * *image;
            }
        });
        Ok(moved)
    }

    /// The barycentric map at points that need not belong to the source, row-major. At a source
    /// point it is [`barycentric_map`](Self::barycentric_map), up to the operator's error.
    ///
    /// # Errors
    /// If the dimension differs, or the kernel is too sharp to compute with.
    pub fn map_points(&self, points: &Points) -> Result<Vec<f64>, Error> {
        self.origin()?;
        let target_dimension = self.dual().support(self.side()).cloud.dimension();
        if points.dimension() != target_dimension {
            return Err(Error::DimensionMismatch {
                source_dimension: points.dimension(),
                target_dimension,
            });
        }
        self.dual().posed.placement.check(points)?;
        self.in_target(|others| images_of(self.dual(), self.side(), points, others))
    }

    fn origin(&self) -> Result<&[f64], Error> {
        self.dual().posed.placement.origin(self.side().other()).ok_or(Error::NoPoints)
    }

    /// What `means` makes of the target's support, in the user's coordinates. It is given them measured
    /// from their origin, where products with them are most accurate.
    fn in_target(
        &self,
        means: impl FnOnce(&Points) -> Result<Vec<f64>, Error>,
    ) -> Result<Vec<f64>, Error> {
        let origin = self.origin()?;
        let others = self.dual().support(self.side().other()).points().transformed(origin, None);
        let mut positions = means(&others)?;
        positions.iter_mut().zip(origin.iter().cycle()).for_each(|(x, origin)| *x += origin);
        Ok(positions)
    }
}

/// The mean of `others`, which has one for each index of the other side, under each of the user's rows
/// on `side`. Of the rows that took no part, only `new_rows` get one.
pub(super) fn images(
    dual: &Dual,
    side: Side,
    new_rows: &[usize],
    others: &Points,
) -> Result<Vec<f64>, Error> {
    let support = dual.support(side);
    let d = support.cloud.dimension();
    let normalizers: Vec<f64> =
        dual.aligned_potentials(side).iter().map(|f| f / dual.damping(side)).collect();
    // Both sides of a symmetric problem take the same product, so that they agree to the last bit.
    let direction =
        dual.problem().direction(if dual.problem().is_symmetric { Side::Source } else { side });
    let means = mean_positions(
        &dual.built.operator,
        direction,
        &normalizers,
        &dual.logs[side.other()],
        others,
    );

    let failed =
        (0..support.len()).filter(|index| !means[index * d..][..d].iter().all(|x| x.is_finite()));
    let redone: Vec<usize> = failed.chain(dual.unresolved(side).iter().copied()).collect();
    by_row(support, means, d, &redone, new_rows, |points| images_of(dual, side, points, others))
}
