use kernel_exact::Points;
use linear_operator::{Real, Weights};

use crate::error::{Error, one_each};

/// Weighted points. Clones share the storage.
///
/// ```
/// let cloud = nys_sink::Cloud::new(vec![0.0f32, 0.0, 4.0, 2.0], 2)?.with_weights(vec![1.0, 3.0])?;
/// assert_eq!((cloud.len(), cloud.dimension()), (2, 2));
/// assert_eq!(cloud.normalized().points().to_vec(), [-0.5, -0.25, 0.5, 0.25]);
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cloud {
    pub(crate) points: Points,
    pub(crate) weights: Weights,
}

#[allow(clippy::len_without_is_empty, reason = "a cloud is never empty")]
impl Cloud {
    /// Takes row-major `f32` or `f64` coordinates without copying them. Each point weighs `1 / len`.
    ///
    /// # Errors
    /// If there are none, if they do not divide into points, or if one is not finite.
    pub fn new<T: Real>(coordinates: Vec<T>, dimension: usize) -> Result<Self, Error> {
        Ok(Self::from_points(Points::new(coordinates, dimension)?))
    }

    /// Shares the storage of `points`. Each weighs `1 / len`.
    pub fn from_points(points: Points) -> Self {
        Self { weights: Weights::uniform(points.len()).expect("points are never empty"), points }
    }

    /// Gives the points weights, some of which may be zero. A balanced solve scales them to sum to 1.
    ///
    /// # Errors
    /// Unless there is one for each point, all are finite and not negative, and one is positive.
    pub fn with_weights(self, weights: Vec<f64>) -> Result<Self, Error> {
        one_each("weights", weights.len(), self.len())?;
        Ok(Self { weights: Weights::new(weights)?, ..self })
    }

    /// The cloud with its bounding box centred on the origin and its longest side scaled to 1.
    #[must_use]
    pub fn normalized(&self) -> Self {
        let (low, high) = self.points.bounding_box();
        let centre: Vec<f64> = low.iter().zip(high).map(|(low, high)| 0.5 * (low + high)).collect();
        let side =
            low.iter().zip(high).map(|(low, high)| high - low).fold(f64::MIN_POSITIVE, f64::max);
        let mut coordinates = self.points.transformed(&centre, None).to_vec();
        coordinates.iter_mut().for_each(|x| *x /= side);
        let points = Points::new(coordinates, self.dimension())
            .expect("the coordinates lie in the unit cube");
        Self { points, weights: self.weights.clone() }
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// The number of coordinates of each.
    pub fn dimension(&self) -> usize {
        self.points.dimension()
    }

    /// The points.
    pub fn points(&self) -> &Points {
        &self.points
    }

    /// The weights, as they were given. Without any, they are equal and sum to 1.
    pub fn weights(&self) -> &Weights {
        &self.weights
    }

    /// The points of positive weight.
    pub(crate) fn weighty_points(&self) -> Points {
        let rows: Vec<usize> = (0..self.len()).filter(|&row| self.weights.get(row) > 0.0).collect();
        if rows.len() == self.len() { self.points.clone() } else { self.points.select(&rows) }
    }

    pub(crate) fn check_dimension(&self, target: &Self) -> Result<(), Error> {
        let source_dimension = self.dimension();
        let target_dimension = target.dimension();
        if source_dimension == target_dimension {
            Ok(())
        } else {
            Err(Error::DimensionMismatch { source_dimension, target_dimension })
        }
    }

    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        self.weights == other.weights && are_equal(&self.points, &other.points)
    }
}

/// Whether two lists hold the same points in the same order. Unequal ones seldom take long to tell.
pub(crate) fn are_equal(first: &Points, second: &Points) -> bool {
    /// Enough points to repay a call, and few enough to stay in cache.
    const TILE: usize = 64;
    if first.len() != second.len() || first.dimension() != second.dimension() {
        return false;
    }
    let mut first_tile = vec![0.0; TILE * first.dimension()];
    let mut second_tile = first_tile.clone();
    (0..first.len()).step_by(TILE).all(|start| {
        let range = start..first.len().min(start + TILE);
        first.read(range.clone(), &mut first_tile) == second.read(range, &mut second_tile)
    })
}
