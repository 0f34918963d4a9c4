use std::sync::Arc;

use nys_sink::Points;
use nys_sink::linear_operator::Weights;

use crate::error::{Error, check_entries, one_each};

/// An entry may differ from its mirror image by this share of the largest: the rounding of `f32`, with room.
const ASYMMETRY: f64 = 1e-5;

/// The cost between two points of one cloud.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Structure {
    /// The square of their distance. Its embedding is exact.
    #[default]
    SquaredEuclidean,
    /// Their distance.
    Euclidean,
    /// The length of the shortest path between them, on the graph that joins each point to its
    /// [nearest](crate::GromovWasserstein::neighbours).
    Geodesic,
}

impl Structure {
    /// The costs that can be asked for.
    pub const CHOICES: &[Self] = &[Self::SquaredEuclidean, Self::Euclidean, Self::Geodesic];

    /// Its name on the command line and in Python.
    pub fn name(self) -> &'static str {
        match self {
            Self::SquaredEuclidean => "sqeuclidean",
            Self::Euclidean => "euclidean",
            Self::Geodesic => "geodesic",
        }
    }
}

/// Weighted points, with a cost between every two of them. Clones share their memory.
#[derive(Clone, Debug)]
pub struct Space {
    pub(crate) costs: Costs,
    /// Without them, all points weigh the same, and 1 together.
    weights: Option<Weights>,
}

#[derive(Clone, Debug)]
pub(crate) enum Costs {
    Points(Points, Structure),
    /// Row-major.
    Matrix(Arc<Vec<f64>>),
}

impl Space {
    /// Points of equal weight.
    pub fn new(points: Points, structure: Structure) -> Self {
        Self { costs: Costs::Points(points, structure), weights: None }
    }

    /// From your own matrix of costs.
    ///
    /// # Errors
    /// Unless it is square, finite and symmetric.
    pub fn precomputed(entries: Vec<f64>) -> Result<Self, Error> {
        let len = entries.len().isqrt();
        if len == 0 || len * len != entries.len() {
            let value = entries.len() as f64;
            return Err(Error::InvalidSetting {
                name: "the number of costs",
                value,
                requirement: "that of a square matrix",
            });
        }
        let at = |row: usize, column: usize| entries[row * len + column];
        let remedy = "give a finite cost, such as twice the largest, to points that no path joins";
        check_entries("the costs", &entries, len, remedy, |i, k| at(i, k).is_finite())?;
        let most = ASYMMETRY * entries.iter().fold(0.0, |size, it| it.abs().max(size));
        let remedy = "its mirror image differs, so give the mean of the matrix and its transpose";
        check_entries("the costs", &entries, len, remedy, |i, k| {
            (at(i, k) - at(k, i)).abs() <= most
        })?;
        Ok(Self { costs: Costs::Matrix(Arc::new(entries)), weights: None })
    }

    /// Gives each point a weight. They are scaled to sum to 1, unless the problem has a penalty.
    ///
    /// # Errors
    /// Unless there is one for each point, none is negative and some are positive.
    pub fn with_weights(self, weights: Vec<f64>) -> Result<Self, Error> {
        one_each("weights", weights.len(), self.len())?;
        Ok(Self { weights: Some(Weights::new(weights).map_err(nys_sink::Error::from)?), ..self })
    }

    pub(crate) fn len(&self) -> usize {
        match &self.costs {
            Costs::Points(points, _) => points.len(),
            Costs::Matrix(entries) => entries.len().isqrt(),
        }
    }

    pub(crate) fn points(&self) -> Option<&Points> {
        let Costs::Points(points, _) = &self.costs else { return None };
        Some(points)
    }

    pub(crate) fn weights(&self, is_balanced: bool) -> Vec<f64> {
        match &self.weights {
            Some(weights) if is_balanced => weights.normalized().iter().collect(),
            Some(weights) => weights.iter().collect(),
            None => vec![1.0 / self.len() as f64; self.len()],
        }
    }
}
