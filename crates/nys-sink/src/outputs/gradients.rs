use kernel_exact::Points;
use linear_operator::Weights;

use super::cost_gradients::in_coordinates;
use super::dual::Dual;
use super::potentials;
use crate::error::Error;
use crate::problem::definition::Problem;
use crate::problem::side::{BySide, Side};
use crate::stop_reason::StopReason;

/// The gradients of a value in the coordinates and the weights of both clouds.
///
/// Those in the weights are with respect to the numbers that the cloud was given, so in a balanced
/// problem they include the scaling to a sum of 1. The bounds do not cover gradients: they are as
/// good as the [settled](crate::Solution::settle) plan.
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
    sides: BySide<SideGradients>,
    shortfall: Option<StopReason>,
    coordinates_shortfall: Option<StopReason>,
}

impl Gradients {
    pub(crate) fn new(sides: BySide<SideGradients>, shortfall: Option<StopReason>) -> Self {
        Self { sides, shortfall, coordinates_shortfall: shortfall }
    }

    pub(crate) fn with_stalled_weights(sides: BySide<SideGradients>) -> Self {
        Self { sides, shortfall: Some(StopReason::Stalled), coordinates_shortfall: None }
    }

    /// Why they are less accurate than was aimed for, if they are.
    pub fn shortfall(&self) -> Option<StopReason> {
        self.shortfall
    }

    /// The same for those in the coordinates alone. Between nearly equal clouds with isolated points, a
    /// divergence has a kink in the weights, which leaves those in the coordinates accurate.
    pub fn coordinates_shortfall(&self) -> Option<StopReason> {
        self.coordinates_shortfall
    }

    /// In the source's coordinates, row-major. A matrix has none.
    pub fn source_coordinates(&self) -> &[f64] {
        &self.sides.source.coordinates
    }

    /// In the target's coordinates, row-major.
    pub fn target_coordinates(&self) -> &[f64] {
        &self.sides.target.coordinates
    }

    /// In the source's weights.
    pub fn source_weights(&self) -> &[f64] {
        &self.sides.source.weights
    }

    /// In the target's weights.
    pub fn target_weights(&self) -> &[f64] {
        &self.sides.target.weights
    }
}

/// Which of the gradients in one cloud to compute.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wanted {
    /// Those in its coordinates.
    pub coordinates: bool,
    /// Those in its weights.
    pub weights: bool,
}

impl Wanted {
    pub(crate) const ALL: BySide<Self> = BySide { source: Self::BOTH, target: Self::BOTH };
    const BOTH: Self = Self { coordinates: true, weights: true };

    pub(crate) fn any(self) -> bool {
        self.coordinates || self.weights
    }
}

/// The gradients in one cloud. Those that were not wanted are empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct SideGradients {
    pub coordinates: Vec<f64>,
    pub weights: Vec<f64>,
}

impl SideGradients {
    /// By the envelope theorem, the plan and the potentials may be held fixed.
    pub(crate) fn of(dual: &Dual, side: Side, wanted: Wanted) -> Result<Self, Error> {
        let mut gradients = Self::default();
        if wanted.weights {
            gradients.weights = in_weights(dual.problem(), side, &potentials::of_side(dual, side)?);
        }
        if wanted.coordinates {
            dual.check_entries()?;
            gradients.coordinates = in_coordinates(dual, side)?;
        }
        Ok(gradients)
    }

    /// Takes off `bias`, and adds `slope` to the gradient in each weight.
    pub(crate) fn debiased(mut self, bias: &Self, slope: f64) -> Self {
        self.coordinates.iter_mut().zip(&bias.coordinates).for_each(|(total, own)| *total -= own);
        self.weights.iter_mut().zip(&bias.weights).for_each(|(total, own)| *total += slope - own);
        self
    }
}

fn in_weights(problem: &Problem, side: Side, potentials: &[f64]) -> Vec<f64> {
    let given = &problem.supports[side].cloud.weights;
    if problem.marginals.is_balanced() {
        return in_normalized_weights(given, potentials);
    }
    potentials.iter().map(|&f| in_weight(problem, side, f)).collect()
}

/// The gradients in the weights that new points of `side` would have. In a balanced problem they are right up to
/// a constant.
pub(crate) fn in_weights_at(dual: &Dual, side: Side, points: &Points) -> Result<Vec<f64>, Error> {
    let potentials = potentials::at(dual, side, points)?;
    Ok(potentials.into_iter().map(|f| in_weight(dual.problem(), side, f)).collect())
}

fn in_weight(problem: &Problem, side: Side, potential: f64) -> f64 {
    let penalty = problem.marginals[side];
    let other_mass = problem.supports[side.other()].row_weights.total();
    (other_mass - (-potential / penalty.0).exp()) / problem.eta + penalty.gain(potential)
}

/// In a balanced problem, where the weights are scaled to sum to 1.
pub(super) fn in_normalized_weights(given: &Weights, potentials: &[f64]) -> Vec<f64> {
    let mean: f64 = given.normalized().iter().zip(potentials).map(|(share, f)| share * f).sum();
    potentials.iter().map(|f| (f - mean) / given.total()).collect()
}
