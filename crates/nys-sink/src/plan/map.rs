//! Where the plan sends points.

use kernel_exact::Points;
use linear_operator::LinearOperator;

use super::Plan;
use crate::Error;
use crate::solve::for_each_axis_group;

/// A point with less mass than this is mapped as a new point, since its row may have underflowed.
const LEAST_MASS: f64 = 1e-200;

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
        let (mut moved, points) = (self.displacements(0)?.0, &self.problem().sides[0].cloud.points);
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
        let target_dimension = self.problem().pair.dimension();
        if points.dimension() != target_dimension {
            return Err(Error::DimensionMismatch {
                source_dimension: points.dimension(),
                target_dimension,
            });
        }
        self.dual.images_of(0, points)
    }

    /// For each point of the source (0) or target (1): its image minus itself, and its mass.
    pub(crate) fn displacements(&self, side: usize) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let (problem, others) = (self.problem(), self.dual.centred(1 - side));
        let (own, d) = (&problem.sides[side], others.dimension());
        let mut kept_masses: Vec<f64> = problem.measure(side).weights.iter().collect();
        if problem.penalty.is_some() {
            self.rounded.apply_matrix(own.direction, &vec![1.0; others.len()], 1, &mut kept_masses);
        }
        // Everything is relative to the other cloud's origin, where the products are most accurate.
        let mut moves =
            own.cloud.points.transformed(&problem.sides[1 - side].frame.origin, None).to_vec();
        for_each_axis_group(&others, problem.pair.len(), |axes, coordinates| {
            let mut sums = vec![0.0; kept_masses.len() * axes.len()];
            self.rounded.apply_matrix(own.direction, &coordinates, axes.len(), &mut sums);
            for (index, (sums, mass)) in sums.chunks(axes.len()).zip(&kept_masses).enumerate() {
                moves[own.row(index) * d..][axes.clone()]
                    .iter_mut()
                    .zip(sums)
                    .for_each(|(x, sum)| *x = sum / mass - *x);
            }
        });
        let mut masses = vec![0.0; own.cloud.len()];
        kept_masses.iter().enumerate().for_each(|(index, mass)| masses[own.row(index)] = *mass);

        let mut light = self.dual.unresolved(side);
        light.extend(
            (0..kept_masses.len())
                .filter(|&index| kept_masses[index] < LEAST_MASS)
                .map(|index| own.row(index)),
        );
        if !light.is_empty() {
            let points = own.cloud.points.select(&light);
            for ((row, image), x) in light
                .iter()
                .zip(self.dual.images_of(side, &points)?.chunks(d))
                .zip(points.to_vec().chunks(d))
            {
                (0..d).for_each(|axis| moves[row * d + axis] = image[axis] - x[axis]);
            }
        }
        Ok((moves, masses))
    }
}
