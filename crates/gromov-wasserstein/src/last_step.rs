use numeric_core::dot;
use nys_sink::{Cloud, CostMatrix, Solution};

/// The costs of a linear transport problem.
#[derive(Clone, Debug)]
pub enum LinearCosts {
    /// The squared distances between a source and a target.
    Clouds([Cloud; 2]),
    /// Stored entries.
    Matrix(CostMatrix),
}

impl LinearCosts {
    /// At least the size of each.
    pub(crate) fn largest(&self) -> f64 {
        let radius = |cloud: &Cloud| {
            let coordinates = cloud.points().to_vec();
            let squares = coordinates.chunks(cloud.dimension()).map(|point| dot(point, point));
            squares.fold(0.0, f64::max).sqrt()
        };
        match self {
            Self::Clouds([source, target]) => (radius(source) + radius(target)).powi(2),
            Self::Matrix(costs) => costs.to_vec().into_iter().map(f64::abs).fold(0.0, f64::max),
        }
    }
}

/// The linear transport problem whose plan has the entries of an [`Alignment`](crate::Alignment)'s.
///
/// To store an alignment, store this problem and its solution's [resumption](Solution::resumption). Its costs are those of the
/// objective's gradient, in a form of the solver's choosing, so its value says nothing about the objective.
#[derive(Clone, Debug)]
pub struct LastStep {
    pub(crate) solution: Solution,
    pub(crate) costs: LinearCosts,
    pub(crate) weights: [Vec<f64>; 2],
}

impl LastStep {
    /// Its solution.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Its costs.
    pub fn costs(&self) -> &LinearCosts {
        &self.costs
    }

    /// Those of its source and of its target. Under a penalty, they are not the user's.
    pub fn weights(&self) -> [&[f64]; 2] {
        self.weights.each_ref().map(Vec::as_slice)
    }
}
