use super::plan::Plan;
use super::potentials;
use crate::error::Error;
use crate::problem::definition::Problem;
use crate::problem::marginals::Marginals;
use crate::problem::side::{BySide, Side};

/// The gradients of a value in the coordinates and the weights of both clouds.
///
/// Those in the weights are with respect to the numbers that the cloud was given, so in a balanced
/// problem they include the scaling to a sum of 1. The bounds do not cover gradients: their error
/// follows the marginal error, which [`marginal_tolerance`](crate::Solver::marginal_tolerance) sets.
///
/// ```
/// use nys_sink::{Cloud, Solver};
///
/// let source = Cloud::new(vec![0.0], 1)?;
/// let target = Cloud::new(vec![3.0], 1)?;
/// let gradients = Solver::new().solve(&source, &target)?.gradients()?;
/// assert!((gradients.source_coordinates()[0] + 6.0).abs() < 1e-9);
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Gradients {
    coordinates: BySide<Vec<f64>>,
    weights: BySide<Vec<f64>>,
}

impl Gradients {
    /// By the envelope theorem, the plan and the potentials may be held fixed.
    pub(crate) fn of(plan: &Plan) -> Result<Self, Error> {
        let potentials = potentials::of(plan.dual())?;
        Ok(Self {
            coordinates: BySide::try_from_fn(|side| in_coordinates(plan, side))?,
            weights: BySide::from_fn(|side| in_weights(plan.problem(), side, potentials.of(side))),
        })
    }

    /// Takes off half of the gradients of one cloud against itself, in which it stands on both sides,
    /// and adds `slope` to those in its weights.
    pub(crate) fn debias(&mut self, side: Side, own: &Self, slope: f64) {
        let take_off = |totals: &mut [f64], own: &BySide<Vec<f64>>, constant: f64| {
            for ((total, first), second) in totals.iter_mut().zip(&own.source).zip(&own.target) {
                *total += constant - 0.5 * (first + second);
            }
        };
        take_off(&mut self.coordinates[side], &own.coordinates, 0.0);
        take_off(&mut self.weights[side], &own.weights, slope);
    }

    /// In the source's coordinates, row-major.
    pub fn source_coordinates(&self) -> &[f64] {
        &self.coordinates.source
    }

    /// In the target's coordinates, row-major.
    pub fn target_coordinates(&self) -> &[f64] {
        &self.coordinates.target
    }

    /// In the source's weights.
    pub fn source_weights(&self) -> &[f64] {
        &self.weights.source
    }

    /// In the target's weights.
    pub fn target_weights(&self) -> &[f64] {
        &self.weights.target
    }
}

fn in_coordinates(plan: &Plan, side: Side) -> Result<Vec<f64>, Error> {
    let d = plan.problem().supports[side].cloud.dimension();
    let mut moves = plan.displacements(side)?;
    for (displacement, &mass) in moves.displacements.chunks_mut(d).zip(&moves.masses) {
        let pull = plan.dual().posed.placement.pull(mass);
        displacement.iter_mut().for_each(|x| *x *= pull);
    }
    Ok(moves.displacements)
}

fn in_weights(problem: &Problem, side: Side, potentials: &[f64]) -> Vec<f64> {
    let given = &problem.supports[side].cloud.weights;
    match problem.marginals {
        Marginals::Exact => {
            let mean: f64 =
                given.normalized().iter().zip(potentials).map(|(share, f)| share * f).sum();
            potentials.iter().map(|f| (f - mean) / given.total()).collect()
        }
        Marginals::Penalized(penalty) => {
            let other_mass = problem.weights(side.other()).total();
            let slope = |f: &f64| {
                let log_kept = -f / penalty;
                (other_mass - log_kept.exp()) / problem.eta - penalty * log_kept.exp_m1()
            };
            potentials.iter().map(slope).collect()
        }
    }
}
