//! Solves one stage, by trying operators in turn.
//!
//! The cheapest operator may turn out too coarse for the tolerance, or its numbers may leave the range
//! of its scalar. Neither is known before the iteration has run on it. So the geometry lists builders
//! from the cheapest up, and each is asked for better operators until one will do or it has no more.
//! An attempt starts from the potentials of the one before, so little work is lost.

use std::ops::ControlFlow;

use super::coarse::Corrections;
use super::context::Context;
use super::convergence::AttemptHistory;
use super::scaling::scale;
use super::stage::{Finished, Stage};
use super::totals::RunningTotals;
use crate::error::Error;
use crate::operators::builder::{Attempt, BoxedBuilder, Builder, Next, once};
use crate::operators::built::Built;
use crate::operators::task::Task;
use crate::policy::schedule;
use crate::stop_reason::StopReason;

/// `start` holds the column potentials, in units of the kernel's logarithm. An `existing` operator is
/// tried first.
pub(super) fn solve_stage(
    context: &Context<'_>,
    totals: &mut RunningTotals,
    stage: &Stage<'_>,
    start: Vec<f64>,
    existing: Option<Built>,
) -> Result<Finished, Error> {
    let interval = totals.interval();
    let is_bounded_above = stage.is_nearly_solved
        && schedule::is_bounded_above(interval.upper - interval.value, context.tolerance);
    let task = Task { is_bounded_above, ..context.task(stage, &start) };
    let mut attempts = Attempts {
        context,
        stage,
        memory: task.memory,
        potentials: start,
        corrections: Corrections::new(context, stage, task.scratch_memory()),
        failure: Error::NoPlan,
        kept: None,
    };
    let mut builders = stage.geometry.builders(&task)?;
    if let Some(built) = existing {
        builders.insert(0, once(built.label, |_| Ok(built)));
    }
    let error = match attempts.run(totals, builders) {
        Ok(Some(finished)) => return Ok(finished),
        Ok(None) => attempts.failure,
        Err(error) => error,
    };
    match attempts.kept {
        Some(kept) if error.is_interrupt() => {
            Ok(Finished { reason: context.monitor.interruption(), ..kept })
        }
        Some(kept) => Ok(kept),
        None => Err(error),
    }
}

/// What the builder that the final stage would try first has to say, if there is one.
pub(super) fn ask_first_builder<R>(
    context: &Context<'_>,
    question: impl FnOnce(&dyn Builder) -> R,
) -> Option<R> {
    let stage = context.final_stage();
    let task = context.task(&stage, &stage.cold_start());
    let builders = context.geometry.builders(&task).ok()?;
    builders.first().map(|builder| question(&**builder))
}

/// What one attempt leaves to the next.
struct Attempts<'a> {
    context: &'a Context<'a>,
    stage: &'a Stage<'a>,
    memory: usize,
    /// The best column potentials so far.
    potentials: Vec<f64>,
    corrections: Corrections<'a>,
    /// The latest breakdown or, without one, the first operator that could not be built.
    failure: Error,
    /// The latest scaling that was not good enough. It is the result if no better one comes.
    kept: Option<Finished>,
}

impl Attempts<'_> {
    fn run(
        &mut self,
        totals: &mut RunningTotals,
        builders: Vec<BoxedBuilder<'_>>,
    ) -> Result<Option<Finished>, Error> {
        let mut builders = builders.into_iter();
        while let Some(mut builder) = builders.next() {
            if let Some(finished) = self.exhaust(totals, &mut *builder, builders.len() > 0)? {
                return Ok(Some(finished));
            }
        }
        Ok(None)
    }

    /// Scales one builder's operators until one ends the stage, or there are no more.
    fn exhaust(
        &mut self,
        totals: &mut RunningTotals,
        builder: &mut dyn Builder,
        has_successor: bool,
    ) -> Result<Option<Finished>, Error> {
        let mut rebuilds = 0;
        let mut is_rebuild = false;
        loop {
            let built = match self.build(builder, has_successor, is_rebuild) {
                Ok(Some(built)) => built,
                Err(error) if error.is_interrupt() || !has_successor => return Err(error),
                Err(error) if matches!(self.failure, Error::NoPlan) => {
                    self.failure = error;
                    return Ok(None);
                }
                Ok(None) | Err(_) => return Ok(None),
            };
            let has_better = has_successor || builder.can_improve();
            let history = AttemptHistory { has_better, rebuilds };
            let outcome = scale(
                self.context,
                totals,
                self.stage,
                built,
                &mut self.potentials,
                history,
                &mut self.corrections,
            );
            is_rebuild = outcome.as_ref().is_ok_and(|finished| finished.is_stale);
            rebuilds += usize::from(is_rebuild);
            match outcome {
                Ok(finished) if is_rebuild && totals.iterations_left(self.context) == 0 => {
                    return Ok(Some(Finished { reason: StopReason::IterationLimit, ..finished }));
                }
                Ok(finished)
                    if is_rebuild
                        || (has_better && self.is_worth_retrying(totals, finished.reason)) =>
                {
                    builder.learn(&finished.built, finished.scaling.iterate());
                    self.kept =
                        Some(Finished { built: finished.built.without_storage(), ..finished });
                }
                Ok(finished) => return Ok(Some(finished)),
                Err(error) if error.is_interrupt() => return Err(error),
                Err(error) => self.failure = error,
            }
        }
    }

    fn is_worth_retrying(&self, totals: &RunningTotals, reason: StopReason) -> bool {
        matches!(reason, StopReason::OperatorError | StopReason::Stalled)
            && totals.iterations_left(self.context) > 0
    }

    fn build(
        &mut self,
        builder: &mut dyn Builder,
        has_successor: bool,
        is_rebuild: bool,
    ) -> Result<Option<Built>, Error> {
        let limits = self.context.limits(self.memory);
        loop {
            match builder.next(&Attempt {
                start: &self.potentials,
                limits,
                has_successor,
                is_rebuild,
            })? {
                Next::Operator(built) => return Ok(Some(built)),
                Next::Rebalance(exact) => self.rebalance(&exact)?,
                Next::Exhausted => return Ok(None),
            }
        }
    }

    /// One exact iteration, after which every row and column is in range again.
    fn rebalance(&mut self, exact: &Built) -> Result<(), Error> {
        let sinkhorn = self.context.sinkhorn(self.stage, &self.potentials).max_iterations(1);
        let scaling = sinkhorn.solve_observed(
            &exact.operator,
            self.stage.geometry.row_weights(),
            self.stage.geometry.column_weights(),
            &mut self.context.workspace(),
            |_, _| ControlFlow::Continue(()),
        )?;
        self.potentials = scaling.iterate().next_column_potentials();
        Ok(())
    }
}
