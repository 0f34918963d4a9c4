use std::fmt;
use std::sync::Arc;

use crate::certify::estimate::Estimate;
use crate::drivers::divergence::Terms;
use crate::drivers::solved::Solved;
use crate::error::Error;
use crate::outputs::gradients::Gradients;
use crate::outputs::plan::Plan;
use crate::problem::definition::Problem;
use crate::problem::side::{BySide, Side};
use crate::stop_reason::StopReason;

/// The debiased Sinkhorn divergence `V(X, Y) - V(X, X)/2 - V(Y, Y)/2`, where `V` is the regularised
/// cost. It is zero for equal clouds and never negative. An unbalanced problem adds
/// `(mass(X) - mass(Y))^2 / (2 eta)`, which keeps it so.
///
/// ```
/// use nys_sink::{Cloud, Solver};
///
/// let source = Cloud::new(vec![0.0, 1.0], 1)?;
/// let moved = Cloud::new(vec![2.0, 3.0], 1)?;
/// let solution = Solver::new().divergence(true).solve(&source, &moved)?;
/// let divergence = solution.divergence().unwrap();
/// assert!(divergence.lower_bound() <= 4.0 && 4.0 <= divergence.upper_bound());
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone)]
pub struct Divergence {
    estimate: Estimate,
    cross: Arc<Solved>,
    /// Each cloud against itself.
    own: BySide<Arc<Solved>>,
}

impl Divergence {
    pub(crate) fn new(Terms { cross, own }: Terms) -> Self {
        let problem = &cross.posed.problem;
        let extra = 0.5 * mass_gap(problem, Side::Source).powi(2) / problem.eta;
        let combine = |xy: f64, x: f64, y: f64| (xy - 0.5 * (x + y) + extra).max(0.0);
        let xy = cross.outcome.regularized;
        let x = own.source.outcome.regularized;
        let y = own.target.outcome.regularized;
        let estimate = Estimate {
            value: combine(xy.value, x.value, y.value),
            lower: combine(xy.lower, x.upper, y.upper),
            upper: combine(xy.upper, x.lower, y.lower),
        };
        let own = BySide { source: Arc::new(own.source), target: Arc::new(own.target) };
        Self { estimate, cross: Arc::new(cross), own }
    }

    pub(crate) fn estimate(&self) -> Estimate {
        self.estimate
    }

    pub(crate) fn cross(&self) -> &Arc<Solved> {
        &self.cross
    }

    pub(crate) fn own_stop_reasons(&self) -> [StopReason; 2] {
        Side::BOTH.map(|side| self.own[side].outcome.stop_reason)
    }

    /// The divergence.
    pub fn value(&self) -> f64 {
        self.estimate.value
    }

    /// A lower bound on its true value.
    pub fn lower_bound(&self) -> f64 {
        self.estimate.lower
    }

    /// An upper bound on its true value.
    pub fn upper_bound(&self) -> f64 {
        self.estimate.upper
    }

    /// The gradients of the divergence, at fixed eta.
    ///
    /// # Errors
    /// If one of the three solves has no plan.
    pub fn gradients(&self) -> Result<Gradients, Error> {
        let of = |solved: &Solved| Gradients::of(&Plan::new(solved.dual()?)?);
        let problem = &self.cross.posed.problem;
        let mut gradients = of(&self.cross)?;
        for side in Side::BOTH {
            gradients.debias(side, &of(&self.own[side])?, mass_gap(problem, side) / problem.eta);
        }
        Ok(gradients)
    }
}

impl fmt::Debug for Divergence {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Divergence")
            .field("estimate", &self.estimate)
            .finish_non_exhaustive()
    }
}

/// The total weight of `side` minus the other's.
fn mass_gap(problem: &Problem, side: Side) -> f64 {
    if problem.marginals.is_balanced() {
        0.0
    } else {
        problem.weights(side).total() - problem.weights(side.other()).total()
    }
}
