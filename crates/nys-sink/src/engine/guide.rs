//! Steers the loop by a sparse [model](super::model) that each pass leaves behind.

use std::sync::{Mutex, MutexGuard, PoisonError};

use kernel_exact::{Sample, Sweep};
use linear_operator::{Accuracy, Direction, LinearOperator, Weights, Workspace};
use sinkhorn_scaling::{Iterate, Preconditioner};

use super::context::Context;
use super::model;
use super::stage::Stage;
use crate::operators::built::{Passes, SharedOperator};
use crate::policy::model::Trust;

/// An operator whose sweeps are passes, and which keeps the latest one's sample.
pub(super) struct Sampling<'a> {
    operator: &'a SharedOperator,
    passes: &'a Passes,
    state: Mutex<State>,
}

struct State {
    trust: Trust,
    sample: Option<Sample>,
    /// The passes since the last step was proposed.
    passes: usize,
}

impl<'a> Sampling<'a> {
    pub(super) fn new(operator: &'a SharedOperator, passes: &'a Passes) -> Self {
        let state = State { trust: Trust::new(passes.most_draws), sample: None, passes: 0 };
        Self { operator, passes, state: Mutex::new(state) }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// That of the latest pass, unless it has been used.
    pub(super) fn take_sample(&self) -> Option<Sample> {
        self.state().sample.take()
    }

    pub(super) fn is_trusted(&self) -> bool {
        self.state().trust.holds()
    }
}

impl LinearOperator<f64> for Sampling<'_> {
    fn rows(&self) -> usize {
        self.operator.rows()
    }

    fn columns(&self) -> usize {
        self.operator.columns()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) {
        self.operator.apply_matrix(Direction::Forward, input, 1, output);
    }

    fn apply_transpose(&self, input: &[f64], output: &mut [f64]) {
        self.operator.apply_matrix(Direction::Transpose, input, 1, output);
    }

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        self.operator.accuracy()
    }

    fn log_damped_sweep(
        &self,
        log_input: &[f64],
        row_weights: &Weights,
        damping: f64,
        row_potentials: &mut [f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Result<Option<f64>, linear_operator::Error> {
        drop(self.take_sample());
        let draws = self.state().trust.draws();
        let interrupt = workspace.interrupt();
        let swept =
            (self.passes.run)(&Sweep { log_input, row_weights, damping, draws, interrupt })?;
        row_potentials.copy_from_slice(&swept.row_potentials);
        log_output.copy_from_slice(&swept.log_output);
        let mut state = self.state();
        state.sample = (draws > 0).then_some(swept.sample);
        state.passes += 1;
        Ok(swept.mean_log_kernel)
    }
}

pub(super) struct Guide<'a> {
    pub context: &'a Context<'a>,
    pub stage: &'a Stage<'a>,
    pub sampling: &'a Sampling<'a>,
}

impl Preconditioner for Guide<'_> {
    fn extra_step(&mut self, _: &Iterate, _: &[f64]) -> Option<Vec<f64>> {
        None
    }

    fn has_whole_steps(&self) -> bool {
        self.sampling.is_trusted()
    }

    fn whole_step(&mut self, at: &Iterate) -> Option<Vec<f64>> {
        let mut state = self.sampling.state();
        let passes = std::mem::take(&mut state.passes);
        state.trust.learn(passes, at.marginal_error(), at.pointwise_error());
        let reach = state.trust.reach();
        let sample = state.sample.take()?;
        drop(state);
        model::step(self.context, self.stage, at, &sample, self.stage.eta, reach).ok()
    }
}
