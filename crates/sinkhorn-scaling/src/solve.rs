use std::ops::ControlFlow;

use linear_operator::{LinearOperator, Real, Weights, Workspace};

use crate::error::Error;
use crate::iterate::Iterate;
use crate::preconditioner::{Preconditioner, Unaided};
use crate::progress::{BestSoFar, Standing};
use crate::settings::Sinkhorn;
use crate::stepper::Stepper;
use crate::strategy::Strategy;

/// A product is taken to be off by at least this many roundings, whatever the operator promises.
/// A judgement. It decides only whether a step is judged by its gain or by its slopes.
const LEAST_PRODUCT_ROUNDINGS: f64 = 8.0;

/// Why the iteration ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The marginal error met the tolerance.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// Neither the objective nor the marginal error improves any more: rounding error dominates,
    /// or the operator cannot be scaled to these weights.
    Stalled,
    /// The observer asked for a stop.
    Observer,
    /// The workspace's interrupt cut a product short.
    Interrupted,
}

/// The outcome of a scaling.
///
/// Falling short of the tolerance is an outcome too, so look at the reason.
///
/// ```
/// use linear_operator::{Matrix, Weights};
/// use sinkhorn_scaling::{Sinkhorn, StopReason};
///
/// let kernel = Matrix::from_fn(3, 3, |row, column| 1.0 / (1 + row * column) as f64);
/// let weights = Weights::uniform(3)?;
/// let scaling = Sinkhorn::new().max_iterations(2).solve(&kernel, &weights, &weights)?;
///
/// assert_eq!(scaling.stop_reason(), StopReason::IterationLimit);
/// assert_eq!(scaling.iterations(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Scaling {
    iterate: Iterate,
    iterations: usize,
    stop_reason: StopReason,
}

impl Scaling {
    /// The last accepted iterate.
    pub fn iterate(&self) -> &Iterate {
        &self.iterate
    }

    /// The number of pairs of products, those of rejected steps included.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Why the iteration ended.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }
}

impl Sinkhorn {
    /// Scales `operator` to the given row and column sums.
    ///
    /// Memory and the work between products grow with the number of columns, so put the larger
    /// side in the rows.
    ///
    /// # Errors
    /// If the settings or weights are invalid, or a product of the operator is not positive or
    /// underflows. Falling short of the tolerance is not an error: see [`Scaling::stop_reason`].
    pub fn solve<T: Real>(
        &self,
        operator: &(impl LinearOperator<T> + ?Sized),
        row_weights: &Weights,
        column_weights: &Weights,
    ) -> Result<Scaling, Error> {
        let mut workspace = Workspace::default();
        let never_stop = |_: &Iterate, _| ControlFlow::Continue(());
        self.solve_observed(operator, row_weights, column_weights, &mut workspace, never_stop)
    }

    /// As [`solve`](Self::solve), but shows `observer` each accepted iterate with the number of
    /// iterations so far, and stops when it breaks.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), and on an interrupt during the first iteration.
    pub fn solve_observed<T: Real>(
        &self,
        operator: &(impl LinearOperator<T> + ?Sized),
        row_weights: &Weights,
        column_weights: &Weights,
        workspace: &mut Workspace<'_>,
        observer: impl FnMut(&Iterate, usize) -> ControlFlow<()>,
    ) -> Result<Scaling, Error> {
        self.solve_preconditioned(
            operator,
            row_weights,
            column_weights,
            workspace,
            &mut Unaided,
            observer,
        )
    }

    /// As [`solve_observed`](Self::solve_observed), with help for the accelerated steps.
    ///
    /// # Errors
    /// As [`solve_observed`](Self::solve_observed).
    pub fn solve_preconditioned<T: Real>(
        &self,
        operator: &(impl LinearOperator<T> + ?Sized),
        row_weights: &Weights,
        column_weights: &Weights,
        workspace: &mut Workspace<'_>,
        preconditioner: &mut dyn Preconditioner,
        mut observer: impl FnMut(&Iterate, usize) -> ControlFlow<()>,
    ) -> Result<Scaling, Error> {
        self.check(operator, row_weights, column_weights)?;
        let tolerance = self.tolerance::<T>();
        let row_weights = self.smoothed(row_weights)?;
        let column_weights = self.smoothed(column_weights)?;
        let new_iterate = || Iterate::new(&row_weights, &column_weights, self.penalties);
        let noise = product_noise(operator);

        let mut current = new_iterate();
        if let Some(start) = &self.warm_start {
            current.column_potentials.copy_from_slice(start);
        }
        evaluate(&mut current, operator, preconditioner, workspace)?;

        let stepper = Stepper::new(self.acceleration, column_weights.len(), noise);
        let mut strategy = if self.is_symmetric {
            Strategy::Symmetric { successor: stepper }
        } else {
            Strategy::Ascent(stepper)
        };
        let standing =
            |iterate: &Iterate| Standing::of(iterate, self.pointwise_tolerance.is_some());
        let mut progress = BestSoFar::new(standing(&current));
        // Made on first use, since a good warm start needs no second iterate.
        let mut trial = None;
        let mut iterations = 1;
        let mut accepted = true;
        let stop_reason = loop {
            let meets_marginals = current.marginal_error() <= tolerance * current.mass();
            if accepted && observer(&current, iterations).is_break() {
                break StopReason::Observer;
            } else if meets_marginals
                && self.pointwise_tolerance.is_none_or(|most| current.pointwise_error() <= most)
            {
                break StopReason::Converged;
            } else if iterations >= self.max_iterations {
                break StopReason::IterationLimit;
            } else if progress.stalled(standing(&current), iterations) {
                break StopReason::Stalled;
            }

            if meets_marginals && !preconditioner.has_whole_steps() {
                strategy.turn_to_light_columns();
            }
            let trial = trial.get_or_insert_with(new_iterate);
            strategy.propose(&current, preconditioner, trial);
            accepted = match evaluate(trial, operator, preconditioner, workspace) {
                Ok(()) => strategy.judge(&current, Some(trial)),
                Err(Error::Operator(linear_operator::Error::Interrupted)) => {
                    break StopReason::Interrupted;
                }
                Err(error) if strategy.is_plain() => return Err(error),
                // An accelerated step may have gone beyond the operator's range.
                Err(_) => {
                    progress.note_failure();
                    strategy.judge(&current, None)
                }
            };
            iterations += 1;
            if accepted {
                std::mem::swap(&mut current, trial);
            }
        };
        Ok(Scaling { iterate: current, iterations, stop_reason })
    }
}

/// Brings `iterate` up to date, by the preconditioner's products if it takes them.
fn evaluate<T: Real>(
    iterate: &mut Iterate,
    operator: &(impl LinearOperator<T> + ?Sized),
    preconditioner: &mut dyn Preconditioner,
    workspace: &mut Workspace<'_>,
) -> Result<(), Error> {
    iterate.evaluate(&mut |input, p, penalty, f, output| {
        let damping = penalty.damping();
        match preconditioner.log_damped_sweep(input, p, damping, f, output, workspace) {
            Some(taken) => taken,
            None if penalty.is_exact() => operator.log_sweep(input, p, f, output, workspace),
            None => operator.log_damped_sweep(input, p, damping, f, output, workspace),
        }
    })
}

/// The relative error of one of the operator's products.
fn product_noise<T: Real>(operator: &(impl LinearOperator<T> + ?Sized)) -> f64 {
    let promised = operator.accuracy().map_or(0.0, |accuracy| accuracy.product());
    promised.max(LEAST_PRODUCT_ROUNDINGS * T::RESOLUTION)
}
