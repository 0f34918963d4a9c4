use nys_sink::{Cloud, CostMatrix, Solution};

/// The costs of a linear transport problem.
#[derive(Clone, Debug)]
pub enum LinearCosts {
    /// The squared distances between a source and a target.
    Clouds([Cloud; 2]),
    /// Stored entries.
    Matrix(CostMatrix),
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
