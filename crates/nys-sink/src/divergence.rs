use std::fmt;

use crate::drivers::divergence::DivergenceTerms;
use crate::drivers::divergence_gradients;
use crate::drivers::entry::Entry;
use crate::error::Error;
use crate::interval::Interval;
use crate::outputs::gradients::{Gradients, Wanted};
use crate::problem::side::BySide;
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
    interval: Interval,
    stop_reason: StopReason,
    terms: DivergenceTerms,
}

impl Divergence {
    pub(crate) fn new(terms: DivergenceTerms) -> Self {
        let Entry { interval, stop_reason, .. } = terms.combined();
        Self { interval, stop_reason, terms }
    }

    pub(crate) fn interval(&self) -> Interval {
        self.interval
    }

    pub(crate) fn terms(&self) -> &DivergenceTerms {
        &self.terms
    }

    /// The least happy of its three solves'.
    pub(crate) fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// The divergence.
    pub fn value(&self) -> f64 {
        self.interval.value
    }

    /// A lower bound on its true value.
    pub fn lower_bound(&self) -> f64 {
        self.interval.lower
    }

    /// An upper bound on its true value.
    pub fn upper_bound(&self) -> f64 {
        self.interval.upper
    }

    /// The gradients of the divergence, at fixed eta. They are zero for equal clouds.
    ///
    /// For near clouds they are small differences of large terms. Unless a marginal tolerance was set,
    /// the three plans are therefore settled further until the gradients stand still.
    ///
    /// # Errors
    /// If one of the three solves has no plan.
    pub fn gradients(&self) -> Result<Gradients, Error> {
        self.wanted_gradients(Wanted::ALL)
    }

    pub(crate) fn wanted_gradients(&self, wanted: BySide<Wanted>) -> Result<Gradients, Error> {
        divergence_gradients::of(&self.terms, wanted)
    }
}

impl fmt::Debug for Divergence {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Divergence")
            .field("interval", &self.interval)
            .finish_non_exhaustive()
    }
}
