//! Descent from one start, by solving the linearised problem again and again.
//!
//! For squared and plain distances the first term is concave in the plan, so a whole step never raises the objective.
//! Other costs can make it overshoot. The state then goes only part of the way (the conditional gradient method), and
//! the best plan that any step gave is kept.

use nys_sink::{StopReason, Watch};

use crate::error::Error;
use crate::objective::Moments;
use crate::problem::{Problem, Step};

/// A step is halved at most this many times.
const HALVINGS: i32 = 6;
/// While the plan still changes, its marginals need be right only to the last change, within these limits. Below the
/// first, the solver's default takes over.
const PLAN_ERRORS: [f64; 2] = [4e-3, 0.05];

/// When a descent ends.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// A step that changes the plan by no more than this is the last.
    pub tolerance: f64,
    pub max_steps: usize,
    /// Whether the last plan is a result, and so must be as accurate as any of the solver's.
    pub keeps_plan: bool,
    /// Once it has a plan, it ends when this share of the time limit is over.
    pub time_share: f64,
}

pub(crate) struct Descent {
    /// Where the next gradient is taken.
    pub state: Moments,
    /// The objective there, unless the state is from another problem.
    value: Option<f64>,
    pub best: Option<Step>,
    /// How far the last step was from the state before it.
    change: f64,
    has_converged: bool,
    pub steps: usize,
}

impl Descent {
    pub(crate) fn new(state: Moments) -> Self {
        Self {
            state,
            value: None,
            best: None,
            change: f64::INFINITY,
            has_converged: false,
            steps: 0,
        }
    }

    pub(crate) fn least_value(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.value)
    }

    pub(crate) fn run(
        &mut self,
        problem: &Problem,
        goal: Goal,
        watch: &Watch,
    ) -> Result<StopReason, Error> {
        while !self.has_converged {
            if self.steps >= goal.max_steps {
                return Ok(StopReason::IterationLimit);
            }
            if self.best.is_some() && watch.has_spent(goal.time_share) {
                return Ok(StopReason::TimeLimit);
            }
            let start = self.best.as_ref().map(|best| &best.solved.solution);
            let step = watch
                .check()
                .map_err(Error::from)
                .and_then(|()| problem.step(&self.state, self.plan_error(problem), start, watch));
            match (step, watch.check().err()) {
                // A step that was cut short is only better than none.
                (_, Some(reason)) if self.best.is_some() => return Ok(reason),
                (step, stop) => {
                    self.take(problem, step?, goal);
                    if let Some(reason) = stop {
                        return Ok(reason);
                    }
                }
            }
        }
        Ok(StopReason::Converged)
    }

    fn plan_error(&self, problem: &Problem) -> Option<f64> {
        let is_rough =
            !problem.is_small() && problem.objective.reg > 0.0 && self.change > PLAN_ERRORS[0];
        is_rough.then(|| self.change.min(PLAN_ERRORS[1]))
    }

    fn take(&mut self, problem: &Problem, step: Step, goal: Goal) {
        let was_rough = self.plan_error(problem).is_some();
        let change = self.state.distance(&step.moments);
        // Near the end the values differ by less than their error, and only the changes show progress.
        let noise = if change < self.change { step.value_error } else { 0.0 };
        // The linear problem counts the mass once and the objective twice, so its change is twice too large.
        let whole = step.moments.times((self.state.mass / step.moments.mass).sqrt());
        let shares = (0..=HALVINGS).map(|halvings| 0.5f64.powi(halvings));
        let mut trials = shares
            .map(|share| self.state.towards(&whole, share))
            .map(|it| (problem.objective.value(&it), it));
        let lower =
            trials.find(|(value, _)| self.value.is_none_or(|before| *value < before + noise));

        let has_ended = self.value.is_some() && (change <= goal.tolerance || lower.is_none());
        self.has_converged = has_ended && !(was_rough && goal.keeps_plan);
        self.change = if has_ended { 0.0 } else { change };
        self.steps += 1;
        if let Some((value, state)) = lower {
            self.value = Some(value);
            self.state = state;
        }
        if step.value <= self.least_value() + step.value_error {
            self.best = Some(step);
        }
    }
}
