//! Where the plan sends points.

use kernel_exact::Points;
use linear_operator::LinearOperator;

use super::plan::Plan;
use crate::error::Error;
use crate::operators::axis_groups::{axis_group, axis_groups};
use crate::policy::outputs::LEAST_MASS;
use crate::problem::side::Side;

/// Where the points of one side go.
pub(super) struct Moves {
    /// Each point's image minus itself, row-major.
    pub displacements: Vec<f64>,
    pub masses: Vec<f64>,
}

impl Plan {
    /// The mean of the targets that each source point is sent to, row-major. A point of zero
    /// weight, or too light for a low-rank kernel to resolve, is mapped as by
    /// [`map_points`](Self::map_points).
    ///
    /// # Errors
    /// If such a point lies too far out to compute with.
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
        let points = &self.problem().supports.source.cloud.points;
        let mut moved = self.displacements(Side::Source)?.displacements;
        points.for_each_tile(0..points.len(), |start, tile| {
            moved[start * points.dimension()..]
                .iter_mut()
                .zip(tile)
                .for_each(|(moved, x)| *moved = x + fraction * *moved);
        });
        Ok(moved)
    }

    /// The barycentric map at points that need not belong to the source, row-major. It comes from
    /// the target's potentials, so at a source point it differs from
    /// [`barycentric_map`](Self::barycentric_map) by what rounding moved.
    ///
    /// # Errors
    /// If the dimension differs, or the points lie too far out to compute with.
    pub fn map_points(&self, points: &Points) -> Result<Vec<f64>, Error> {
        let target_dimension = self.problem().supports.target.cloud.dimension();
        if points.dimension() != target_dimension {
            return Err(Error::DimensionMismatch {
                source_dimension: points.dimension(),
                target_dimension,
            });
        }
        self.dual().images_of(Side::Source, points)
    }

    pub(super) fn displacements(&self, side: Side) -> Result<Moves, Error> {
        let problem = self.problem();
        let support = &problem.supports[side];
        let direction = problem.direction(side);
        let others = self.dual().centred(side.other());
        let d = others.dimension();
        let mut masses: Vec<f64> = support.weights.iter().collect();
        if !problem.marginals.is_balanced() {
            self.rounded.apply_matrix(direction, &vec![1.0; others.len()], 1, &mut masses);
        }
        // Everything is relative to the other cloud's origin, where the products are most accurate.
        let origin = self.dual().posed.placement.origin(side.other());
        let mut displacements = support.cloud.points.transformed(origin, None).to_vec();
        for axes in axis_groups(d, support.len() + others.len()) {
            let mut sums = vec![0.0; support.len() * axes.len()];
            self.rounded.apply_matrix(
                direction,
                &axis_group(&others, axes.clone()),
                axes.len(),
                &mut sums,
            );
            for (index, (sums, mass)) in sums.chunks(axes.len()).zip(&masses).enumerate() {
                let point = &mut displacements[support.row(index) * d..][axes.clone()];
                point.iter_mut().zip(sums).for_each(|(x, sum)| *x = sum / mass - *x);
            }
        }

        let mut light = self.dual().unresolved(side);
        light
            .extend((0..support.len()).filter(|&i| masses[i] < LEAST_MASS).map(|i| support.row(i)));
        if !light.is_empty() {
            let points = support.cloud.points.select(&light);
            let images = self.dual().images_of(side, &points)?;
            for ((row, image), x) in
                light.iter().zip(images.chunks(d)).zip(points.to_vec().chunks(d))
            {
                (0..d).for_each(|axis| displacements[row * d + axis] = image[axis] - x[axis]);
            }
        }
        Ok(Moves { displacements, masses: support.expand(masses, 1) })
    }
}
