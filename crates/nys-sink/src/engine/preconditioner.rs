//! Takes the loop's steps from a sparse [model](super::model) of the plan.
//!
//! A pass over all entries is expensive, so each one also draws a sample of the plan. Sinkhorn on that
//! sample gives the potentials for the next pass, which are far better than one iteration's. If its
//! steps turn out poorly, the sample is widened and in the end given up.

use std::cell::Cell;

use kernel_exact::pass::{Sample, Sweep};
use linear_operator::{Weights, Workspace};
use sinkhorn_scaling::{Iterate, Preconditioner};

use super::context::Context;
use super::model;
use super::stage::Stage;
use crate::operators::built::SinglePass;
use crate::policy::model::Trust;

pub(super) struct ModelPreconditioner<'a> {
    context: &'a Context<'a>,
    stage: &'a Stage<'a>,
    operator: &'a dyn SinglePass,
    /// The loop's observer reads it too.
    trust: &'a Cell<Trust>,
    /// The marginal error that would end the stage, which the observer sets.
    enough: &'a Cell<f64>,
    /// That of the latest pass, unless it has been used.
    pub sample: Option<Sample>,
    /// The passes since the last step was proposed.
    passes: usize,
}

impl<'a> ModelPreconditioner<'a> {
    pub(super) fn new(
        context: &'a Context<'a>,
        stage: &'a Stage<'a>,
        operator: &'a dyn SinglePass,
        trust: &'a Cell<Trust>,
        enough: &'a Cell<f64>,
    ) -> Self {
        Self { context, stage, operator, trust, enough, sample: None, passes: 0 }
    }
}

impl Preconditioner for ModelPreconditioner<'_> {
    fn extra_step(&mut self, _: &Iterate, _: &[f64]) -> Option<Vec<f64>> {
        None
    }

    fn log_damped_sweep(
        &mut self,
        log_input: &[f64],
        row_weights: &Weights,
        damping: f64,
        row_potentials: &mut [f64],
        log_output: &mut [f64],
        workspace: &mut Workspace<'_>,
    ) -> Option<Result<Option<f64>, linear_operator::Error>> {
        // Two samples at once would double the peak of memory.
        self.sample = None;
        let draws = self.trust.get().draws();
        let sweep = Sweep::new(log_input, row_weights)
            .with_damping(damping)
            .with_draws(draws)
            .with_interrupt(workspace.interrupt());
        Some(self.operator.pass(&sweep).map(|swept| {
            row_potentials.copy_from_slice(&swept.row_potentials);
            log_output.copy_from_slice(&swept.log_output);
            self.sample = (draws > 0).then_some(swept.sample);
            self.passes += 1;
            swept.mean_log_kernel
        }))
    }

    fn has_whole_steps(&self) -> bool {
        self.trust.get().holds()
    }

    fn whole_step(&mut self, at: &Iterate) -> Option<Vec<f64>> {
        let mut trust = self.trust.get();
        trust.learn(std::mem::take(&mut self.passes), at.marginal_error(), at.pointwise_error());
        self.trust.set(trust);
        let sample = self.sample.take()?;
        let aim = model::usual_target(at, 1.0, trust.trust_radius())
            .with_effort(trust.effort())
            .enough_for(self.enough.get());
        model::step(self.context, self.stage, at, &sample, self.stage.eta, aim).ok()
    }
}
