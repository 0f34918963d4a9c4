//! Solves one stage: tries operators in turn, and stops each scaling on its bounds.

use std::ops::ControlFlow;

use kernel_exact::{Gaussian, Limits};
use linear_operator::{Direction, Interrupt, Workspace};
use sinkhorn_scaling::{Iterate, Scaling, Sinkhorn};

use super::bounds::{Assessment, assess};
use super::choice::{Choice, Kind, Task, choose};
use super::growth::Growth;
use super::ledger::Ledger;
use super::operators::{Built, CustomBuilder, build, build_custom, with_passing_operator};
use super::schedule::{Role, Stage};
use crate::problem::{Pair, Problem};
use crate::progress::Monitor;
use crate::{Error, Method, Precision, Solver, StopReason};

/// The marginal error at which a rough stage ends.
const ROUGH_ERROR: f64 = 5e-3;
/// A summary's stage gets no more iterations than this.
const SUMMARY_ITERATIONS: usize = 1000;
/// A dense kernel for a summary takes no more bytes than this.
const SUMMARY_MEMORY: usize = 16 << 20;
const DEFAULT_MAX_ITERATIONS: usize = 100_000;

/// The state of one solve.
pub(super) struct Run<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Solver,
    pub monitor: &'a Monitor,
    pub custom: Option<CustomBuilder<'a>>,
    pub interrupt: Interrupt<'a>,
    pub method: Method,
    pub tolerance: f64,
    pub ledger: Ledger<'a>,
    /// Those on the full clouds.
    pub iterations: usize,
    /// The operator that was last tried.
    pub tried: Option<(Method, Precision)>,
}

/// The end of a stage.
pub(crate) struct Finished {
    pub built: Built,
    pub scaling: Scaling,
    pub reason: StopReason,
}

impl<'a> Run<'a> {
    pub(super) fn limits(&self, memory: usize) -> Limits<'a> {
        Limits::new().with_max_memory(memory).with_interrupt(self.interrupt)
    }

    pub(super) fn iterations_left(&self) -> usize {
        self.settings
            .max_iterations
            .unwrap_or(DEFAULT_MAX_ITERATIONS)
            .saturating_sub(self.iterations)
    }

    fn task<'t>(&self, stage: &Stage<'t>, start: &[f64], rehearsed: bool) -> Result<Task<'t>, Error>
    where
        'a: 't,
    {
        let (problem, summary) = (self.problem, stage.lost_variance.is_some());
        let sharpness = stage.eta * problem.pair.second_moment();
        let rough =
            (ROUGH_ERROR * problem.sensitivity(stage.eta)).max(0.1 * problem.mass() / stage.eta);
        let (low, high) = start
            .iter()
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &g| (low.min(g), high.max(g)));
        Ok(Task {
            problem,
            pair: stage.pair,
            cover: &problem.pair,
            kernel: Gaussian::new(stage.eta)?,
            tolerance: if stage.role == Role::Rough {
                self.tolerance.max(rough)
            } else {
                self.tolerance
            },
            iterations: if rehearsed { 2.0 } else { 5.0 + 3.0 * sharpness.sqrt().min(100.0) },
            span: high - low,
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
                        Some(build_custom(builder, &task))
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

    fn sinkhorn(&self, eta: f64, start: &[f64]) -> Sinkhorn {
        // The bounds decide when to stop, not the marginal error.
        let sinkhorn = Sinkhorn::new()
            .acceleration(self.settings.acceleration)
            .tolerance(f64::MIN_POSITIVE)
            .warm_start(start.to_vec());
        match self.problem.penalty {
            Some(penalty) => sinkhorn.unbalanced(eta * penalty),
            None => sinkhorn,
        }
    }

    /// Scales one operator, and leaves the last potentials worth having in `start`. `last` says
    /// that there is no better operator to move on to.
    pub(super) fn scale(
        &mut self,
        stage: &Stage<'_>,
        built: &Built,
        start: &mut [f64],
        last: bool,
    ) -> Result<(Scaling, StopReason), Error> {
        let (before, full, left) =
            (self.iterations, stage.lost_variance.is_none(), self.iterations_left());
        let most = match (full, stage.role) {
            (false, _) => SUMMARY_ITERATIONS,
            (true, Role::Final) => left,
            (true, _) => left / 2,
        };
        if full {
            self.tried = Some((built.method, built.precision));
        }
        let (sinkhorn, workspace) = (
            self.sinkhorn(stage.eta, start).max_iterations(most.max(1)),
            &mut Workspace::new(self.interrupt),
        );
        let accuracy = built.operator.accuracy();
        let mut reason = StopReason::Stalled;
        let observer = |iterate: &Iterate, iterations: usize| {
            let assessment = assess(stage.pair, stage.eta, self.problem.penalty, accuracy, iterate);
            self.iterations = if full { before + iterations } else { before };
            self.record(stage, &assessment);
            // An approximate kernel that is about to break down leaves wild potentials.
            if assessment.operator_gap.is_finite() && stage.role == Role::Final
                || built.method == Method::Dense
            {
                start.copy_from_slice(iterate.column_potentials());
            }
            match self.verdict(stage, &assessment, iterate, last).or_else(|| self.monitor.poll()) {
                Some(verdict) => {
                    reason = verdict;
                    ControlFlow::Break(())
                }
                None => ControlFlow::Continue(()),
            }
        };
        let scaling = sinkhorn.solve_observed(
            &built.operator,
            &stage.pair.rows.weights,
            &stage.pair.columns.weights,
            workspace,
            observer,
        )?;
        self.iterations = if full { before + scaling.iterations() } else { before };
        let reason = match scaling.stop_reason() {
            sinkhorn_scaling::StopReason::IterationLimit => StopReason::IterationLimit,
            sinkhorn_scaling::StopReason::Interrupted => {
                self.monitor.poll().unwrap_or(StopReason::Interrupted)
            }
            _ => reason,
        };
        Ok((scaling, reason))
    }

    fn record(&mut self, stage: &Stage<'_>, assessment: &Assessment) {
        // The bounds of a low-rank method are its own, or comparing such methods would mean nothing.
        let borrows = self.problem.penalty.is_none()
            && matches!(
                self.method,
                Method::Auto | Method::Grid | Method::Dense | Method::Streamed
            );
        match stage.lost_variance {
            None => self.ledger.record(assessment, stage.eta),
            Some(lost_variance) if borrows => self.ledger.record_summary(assessment, lost_variance),
            Some(_) => self.ledger.prefer(assessment.value),
        }
        self.monitor.report(self.ledger.progress(self.iterations, self.tolerance));
    }

    /// Why to stop at this iterate, if at all.
    fn verdict(
        &self,
        stage: &Stage<'_>,
        assessment: &Assessment,
        iterate: &Iterate,
        last: bool,
    ) -> Option<StopReason> {
        let (tolerance, gap) = (self.tolerance, assessment.iteration_gap);
        let marginals_within = |error: f64| iterate.marginal_error() <= error * iterate.mass();
        match stage.role {
            Role::Rough => marginals_within(ROUGH_ERROR).then_some(StopReason::Converged),
            Role::Rehearsal => (gap
                <= 0.15 * tolerance.max(0.2 * stage.lost_variance.unwrap_or(0.0)))
            .then_some(StopReason::Converged),
            Role::Final => {
                let settled = self.settings.marginal_tolerance.is_none_or(marginals_within);
                let operator_gap =
                    assessment.operator_gap.max(assessment.below) + 2.0 * self.problem.rounding;
                if self.ledger.certifies(tolerance) {
                    settled.then_some(StopReason::Certified)
                } else if operator_gap <= 0.9 * tolerance {
                    None
                } else if !last {
                    // The scalings, and so the operator's gap, will not change much any more.
                    (gap <= 0.3 * operator_gap && marginals_within(0.05))
                        .then_some(StopReason::OperatorError)
                } else {
                    let hopeless = operator_gap >= tolerance || gap <= 0.001 * tolerance;
                    let reason = if self.settings.rank.is_some() {
                        StopReason::Converged
                    } else {
                        StopReason::OperatorError
                    };
                    (settled && hopeless && gap <= 0.25 * tolerance).then_some(reason)
                }
            }
        }
    }
}
