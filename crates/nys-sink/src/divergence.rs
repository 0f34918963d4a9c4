use crate::solution::Estimate;
use crate::{Error, Gradients, Solution};

/// The debiased Sinkhorn divergence `V(X, Y) - V(X, X)/2 - V(Y, Y)/2`, where `V` is the regularised
/// cost. It is zero for equal clouds and never negative. An unbalanced problem adds
/// `(mass(X) - mass(Y))^2 / (2 eta)`, which keeps it so.
#[derive(Clone, Debug)]
pub struct Divergence {
    pub(crate) estimate: Estimate,
    cross: Solution,
    /// The source against itself, and the target against itself.
    pub(crate) own: [Solution; 2],
}

impl Divergence {
    pub(crate) fn new(cross: &Solution, own: [Solution; 2]) -> Self {
        let ([x, y], xy) = (own.each_ref().map(|own| own.regularized), cross.regularized);
        let extra = 0.5 * mass_gap(cross).powi(2) / cross.eta();
        let combine = |xy: f64, x: f64, y: f64| (xy - 0.5 * (x + y) + extra).max(0.0);
        let estimate = Estimate {
            value: combine(xy.value, x.value, y.value),
            lower: combine(xy.lower, x.upper, y.upper),
            upper: combine(xy.upper, x.lower, y.lower),
        };
        Self { estimate, cross: cross.clone(), own }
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
        let mut gradients = self.cross.gradients()?;
        let slope = mass_gap(&self.cross) / self.cross.eta();
        for (side, sign) in [(0, 1.0), (1, -1.0)] {
            let own = self.own[side].gradients()?;
            for (total, parts, constant) in [
                (&mut gradients.points[side], &own.points, 0.0),
                (&mut gradients.weights[side], &own.weights, sign * slope),
            ] {
                for ((total, first), second) in total.iter_mut().zip(&parts[0]).zip(&parts[1]) {
                    *total += constant - 0.5 * (first + second);
                }
            }
        }
        Ok(gradients)
    }
}

/// The source's total weight minus the target's.
fn mass_gap(cross: &Solution) -> f64 {
    let problem = &cross.problem;
    problem
        .penalty
        .map_or(0.0, |_| problem.measure(0).weights.total() - problem.measure(1).weights.total())
}
