use crate::{Error, Solution};

/// The gradients of a value in the coordinates and the weights of both clouds.
///
/// Those in the weights are with respect to the numbers that the cloud was given, so in a balanced
/// problem they include the scaling to a sum of 1. The bounds do not cover gradients: their error
/// follows the marginal error, which [`marginal_tolerance`](crate::Solver::marginal_tolerance) sets.
#[derive(Clone, Debug)]
pub struct Gradients {
    pub(crate) points: [Vec<f64>; 2],
    pub(crate) weights: [Vec<f64>; 2],
}

impl Gradients {
    /// By the envelope theorem, the plan and the potentials may be held fixed.
    pub(crate) fn of(solution: &Solution) -> Result<Self, Error> {
        let (problem, plan, potentials) =
            (&solution.problem, solution.plan()?, solution.potentials()?);
        let mut gradients = Self { points: Default::default(), weights: Default::default() };
        for (side, potentials) in [potentials.source(), potentials.target()].into_iter().enumerate()
        {
            let (cloud, d) = (&problem.sides[side].cloud, problem.pair.dimension());
            let (mut moves, masses) = plan.displacements(side)?;
            moves
                .chunks_mut(d)
                .zip(masses)
                .for_each(|(moves, mass)| moves.iter_mut().for_each(|x| *x *= -2.0 * mass));
            gradients.points[side] = moves;
            gradients.weights[side] = match problem.penalty {
                None => {
                    let mean: f64 = cloud
                        .weights
                        .normalized()
                        .iter()
                        .zip(potentials)
                        .map(|(weight, f)| weight * f)
                        .sum();
                    potentials.iter().map(|f| (f - mean) / cloud.weights.total()).collect()
                }
                Some(penalty) => {
                    let other_mass = problem.measure(1 - side).weights.total();
                    let slope = |f: &f64| {
                        (other_mass - (-f / penalty).exp()) / problem.eta
                            - penalty * (-f / penalty).exp_m1()
                    };
                    potentials.iter().map(slope).collect()
                }
            };
        }
        Ok(gradients)
    }

    /// In the source's coordinates, row-major.
    pub fn source_coordinates(&self) -> &[f64] {
        &self.points[0]
    }

    /// In the target's coordinates, row-major.
    pub fn target_coordinates(&self) -> &[f64] {
        &self.points[1]
    }

    /// In the source's weights.
    pub fn source_weights(&self) -> &[f64] {
        &self.weights[0]
    }

    /// In the target's weights.
    pub fn target_weights(&self) -> &[f64] {
        &self.weights[1]
    }
}
