//! What a solve has achieved and spent so far. Only these methods change it.

use super::context::Context;
use super::stage::Stage;
use crate::certify::assessment::Assessment;
use crate::certify::best_bounds::BestBounds;
use crate::interval::Interval;
use crate::operators::built::Label;
use crate::progress::Progress;

#[derive(Clone)]
pub(crate) struct RunningTotals {
    best_bounds: BestBounds,
    /// Those on the full clouds.
    iterations: usize,
    /// The operator that was last tried on them.
    tried: Option<Label>,
}

impl RunningTotals {
    /// Starts from the bounds that need no iteration, and tells the observer.
    pub(crate) fn new(context: &Context<'_>, iterations: usize) -> Self {
        let totals =
            Self { best_bounds: BestBounds::new(context.problem), iterations, tried: None };
        totals.report(context);
        totals
    }

    /// Of the aligned `regularized_cost`.
    pub(crate) fn interval(&self) -> Interval {
        self.best_bounds.interval()
    }

    pub(crate) fn certifies(&self, tolerance: f64) -> bool {
        self.best_bounds.certifies(tolerance)
    }

    pub(crate) fn would_certify(&self, assessment: &Assessment, tolerance: f64) -> bool {
        self.best_bounds.would_certify(assessment, tolerance)
    }

    pub(crate) fn iterations(&self) -> usize {
        self.iterations
    }

    pub(crate) fn iterations_left(&self, context: &Context<'_>) -> usize {
        context.settings.max_iterations.saturating_sub(self.iterations)
    }

    pub(crate) fn tried(&self) -> Option<Label> {
        self.tried
    }

    pub(crate) fn note_operator(&mut self, stage: &Stage<'_>, label: Label) {
        if stage.summary.is_none() {
            self.tried = Some(label);
        }
    }

    pub(crate) fn count(&mut self, stage: &Stage<'_>, iterations: usize) {
        if stage.summary.is_none() {
            self.iterations += iterations;
        }
    }

    /// Takes in an iterate, and tells the observer.
    pub(crate) fn record(
        &mut self,
        context: &Context<'_>,
        stage: &Stage<'_>,
        assessment: &Assessment,
    ) {
        // The bounds of a low-rank method are its own, or comparing such methods would mean nothing.
        let borrows_bounds = context.problem.marginals.is_balanced()
            && !context.settings.operator.method.is_under_study();
        match stage.summary {
            None => self.best_bounds.record(assessment, stage.eta),
            Some(summary) if borrows_bounds => {
                self.best_bounds.record_summary(assessment, summary.lost_cost)
            }
            Some(_) => self.best_bounds.prefer(assessment.value),
        }
        self.report(context);
    }

    pub(crate) fn raise_lower(&mut self, lower: f64) {
        self.best_bounds.raise_lower(lower);
    }

    /// Replaces the value, but not the bounds.
    pub(crate) fn prefer(&mut self, value: f64) {
        self.best_bounds.prefer(value);
    }

    pub(crate) fn report(&self, context: &Context<'_>) {
        let distance = self.interval().shifted(context.problem.offset - context.problem.entropy);
        context.monitor.report(Progress {
            iterations: self.iterations,
            lower_bound: distance.lower,
            upper_bound: distance.upper,
            tolerance: context.tolerance,
            time_left: None,
            problems_done: 0,
            problems: 1,
        });
    }
}
