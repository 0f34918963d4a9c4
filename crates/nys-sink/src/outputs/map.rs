//! Where the plan sends points.

use kernel_exact::Points;

use super::extension::images_of;
use super::means::images;
use super::plan::{Form, Plan, Positions};
use super::repositioned;
use super::scaled::ScaledPlan;
use crate::error::Error;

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
        let [points, target] = self.points()?;
        if fraction < 1.0 {
            check_dimension(points, target)?;
        }
        let mut moved = match (&self.positions, &self.form) {
            (Positions::Other(sides), _) => repositioned::images(self, sides, None)?,
            (_, Form::Scaled(plan)) => plan.in_target(|others| {
                images(plan.dual(), plan.side(), &self.supports()[0].left_out(), others)
            })?,
            (_, Form::Vertex(plan)) => plan.images()?,
        };
        if fraction == 1.0 {
            return Ok(moved);
        }
        points.for_each_tile(0..points.len(), |start, tile| {
            for (image, x) in moved[start * points.dimension()..].iter_mut().zip(tile) {
                // In this form, padding far out leaves no rounding error in its image.
                *image = (1.0 - fraction) * x + fraction * *image;
            }
        });
        Ok(moved)
    }

    /// The barycentric map at points that need not belong to the source, row-major. At a source
    /// point it is [`barycentric_map`](Self::barycentric_map), up to the operator's error. Under an optimal
    /// vertex, each point goes to the target whose cost less its potential is least.
    ///
    /// # Errors
    /// If the dimension differs, or the kernel is too sharp to compute with.
    pub fn map_points(&self, points: &Points) -> Result<Vec<f64>, Error> {
        check_dimension(points, self.points()?[0])?;
        match (&self.positions, &self.form) {
            (Positions::Other(sides), _) => repositioned::images(self, sides, Some(points)),
            (_, Form::Scaled(plan)) => {
                plan.dual().posed.placement.check(points)?;
                plan.in_target(|others| images_of(plan.dual(), plan.side(), points, others))
            }
            (_, Form::Vertex(plan)) => plan.images_of(points),
        }
    }

    /// Those of the rows and of the columns.
    fn points(&self) -> Result<[&Points; 2], Error> {
        match (&self.positions, &self.form) {
            (Positions::Other(sides), _) => return Ok(sides.each_ref()),
            (Positions::Nowhere, _) => return Err(Error::NoPoints),
            (Positions::Own, Form::Scaled(plan)) => plan.origin().map(drop)?,
            (Positions::Own, Form::Vertex(plan)) => plan.point_costs().map(drop)?,
        }
        Ok(self.supports().map(|support| &support.cloud.points))
    }
}

fn check_dimension(source: &Points, target: &Points) -> Result<(), Error> {
    let source_dimension = source.dimension();
    let target_dimension = target.dimension();
    if source_dimension == target_dimension {
        return Ok(());
    }
    Err(Error::DimensionMismatch { source_dimension, target_dimension })
}

impl ScaledPlan {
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
