//! Solves one stage by trying operators in turn, and carries its potentials over to the next.

use std::ops::ControlFlow;

use kernel_exact::{Gaussian, Limits};
use linear_operator::{Direction, Workspace};
use sinkhorn_scaling::Iterate;

use super::choice::{Choice, Kind, Task, choose};
use super::growth::Growth;
use super::operators::{build, build_custom, with_passing_operator};
use super::schedule::{Role, Stage};
use super::stage::{Finished, ROUGH_ERROR, Run};
use crate::problem::Pair;
use crate::{Error, Method, Precision, StopReason};

/// A dense kernel for a summary takes no more bytes than this.
const SUMMARY_MEMORY: usize = 16 << 20;

impl<'a> Run<'a> {
    fn task<'t>(&self, stage: &Stage<'t>, start: &[f64], rehearsed: bool) -> Result<Task<'t>, Error>
    where
        'a: 't,
    {
        let (problem, summary) = (self.problem, stage.lost_variance.is_some());
        let sharpness = stage.eta * problem.pair.second_moment();
        let rough =
            (ROUGH_ERROR * problem.sensitivity(stage.eta)).max(0.1 * problem.mass() / stage.eta);
        let tolerance =
            if stage.role == Role::Rough { self.tolerance.max(rough) } else { self.tolerance };
        let (low, high) = start
            .iter()
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &g| (low.min(g), high.max(g)));
        Ok(Task {
            problem,
            pair: stage.pair,
            cover: &problem.pair,
            kernel: Gaussian::new(stage.eta)?,
            tolerance,
            product_tolerance: problem.product_tolerance(tolerance, stage.eta),
            iterations: if rehearsed { 2.0 } else { 5.0 + 3.0 * sharpness.sqrt().min(100.0) },
            span: high - low,
            bounded_above: rehearsed
                && self.ledger.upper - self.ledger.value() <= 0.5 * self.tolerance,
            memory: problem.operator_memory().min(if summary {
                SUMMARY_MEMORY
            } else {
                usize::MAX
            }),
            method: if summary { Method::Auto } else { self.method },
            precision: if summary { Precision::Auto } else { self.settings.precision },
        })
    }

    /// The column potentials with which `next` starts, given how `previous` ended.
    pub(super) fn carry_over(
        &self,
        previous: &Stage<'_>,
        iterate: &Iterate,
        next: &Stage<'_>,
    ) -> Result<Vec<f64>, Error> {
        let mut start = iterate.next_column_potentials();
        if next.pair.columns.len() != previous.pair.columns.len() {
            // The best reply of the finer columns to the coarser rows.
            let pair =
                Pair { rows: previous.pair.rows.clone(), columns: next.pair.columns.clone() };
            let logs: Vec<f64> = iterate
                .row_potentials()
                .iter()
                .enumerate()
                .map(|(i, f)| f + pair.rows.weights.log(i))
                .collect();
            let task = self.task(&Stage { pair: &pair, ..*previous }, &start, true)?;
            // No bound rests on this product, and its true error is far below its allowance.
            let task = Task { product_tolerance: 20.0 * task.product_tolerance, ..task };
            start = vec![0.0; pair.columns.len()];
            with_passing_operator(task, |operator| {
                Ok(operator.log_apply(
                    Direction::Transpose,
                    &logs,
                    &mut start,
                    &mut Workspace::new(self.interrupt),
                )?)
            })?;
            let damping = self.problem.damping(previous.eta);
            start.iter_mut().for_each(|g| *g *= -damping);
        }
        start.iter_mut().for_each(|g| *g *= next.eta / previous.eta);
        Ok(start)
    }

    /// Solves `stage` from `start`. `rehearsed` says that few iterations should be needed.
    pub(super) fn solve(
        &mut self,
        stage: &Stage<'_>,
        mut start: Vec<f64>,
        rehearsed: bool,
    ) -> Result<Finished, Error> {
        let task = self.task(stage, &start, rehearsed)?;
        let (choices, limits) = (choose(&task)?, self.limits(task.memory));
        let mut failure = Error::NoPlan;
        for (index, choice) in choices.iter().enumerate() {
            let last_choice = index + 1 == choices.len();
            let mut growth = Growth::handles(&choice.kind)
                .then(|| Growth::new(&choice.kind, &task, self.settings))
                .transpose()?;
            // A dense kernel that the potentials drift away from is rescaled, if nothing else is left.
            let rescalings = if matches!(choice.kind, Kind::Dense) && last_choice { 20 } else { 0 };
            for attempt in 0.. {
                let built = match (&mut growth, self.custom) {
                    (Some(growth), _) => growth.next(&limits).transpose(),
                    (None, _) if attempt > rescalings => None,
                    (None, Some(builder)) if matches!(choice.kind, Kind::Custom) => {
                        Some(build_custom(builder, &task, limits))
                    }
                    (None, _) if attempt > 0 => Some(
                        self.rebalance(&task, &mut start)
                            .and_then(|()| build(choice, &task, &start, &limits)),
                    ),
                    (None, _) => Some(build(choice, &task, &start, &limits)),
                };
                let built = match built {
                    None => break,
                    Some(Ok(built)) => built,
                    Some(Err(error)) if error.is_interrupt() || last_choice => return Err(error),
                    Some(Err(_)) => break,
                };
                let last = last_choice && growth.as_ref().is_none_or(Growth::is_exhausted);
                match self.scale(stage, &built, &mut start, last) {
                    Ok((scaling, StopReason::OperatorError | StopReason::Stalled))
                        if !last && self.iterations_left() > 0 =>
                    {
                        growth
                            .iter_mut()
                            .for_each(|growth| growth.learn(&built, scaling.iterate()));
                    }
                    Ok((scaling, reason)) => return Ok(Finished { built, scaling, reason }),
                    Err(error) if error.is_interrupt() => return Err(error),
                    Err(error) => failure = error,
                }
            }
        }
        Err(failure)
    }

    /// One exact iteration, after which every row and column is in range again.
    fn rebalance(&self, task: &Task<'_>, start: &mut Vec<f64>) -> Result<(), Error> {
        let built = build(
            &Choice { kind: Kind::Streamed, precision: Precision::F64 },
            task,
            start,
            &Limits::new(),
        )?;
        let sinkhorn = self.sinkhorn(task.kernel.eta(), start).max_iterations(1);
        let (p, q, workspace) = (
            &task.pair.rows.weights,
            &task.pair.columns.weights,
            &mut Workspace::new(self.interrupt),
        );
        *start = sinkhorn
            .solve_observed(&built.operator, p, q, workspace, |_, _| ControlFlow::Continue(()))?
            .iterate()
            .next_column_potentials();
        Ok(())
    }
}
