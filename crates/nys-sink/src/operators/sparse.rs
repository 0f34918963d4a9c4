//! A few passes over the whole matrix, with a sparse model to find the steps between them.
//!
//! In high dimension no low-rank operator is accurate, and the matrix is too large to store. What is
//! left is to need few passes over it. Each pass also samples the plan, and the engine solves that
//! sample for the next potentials.

use std::sync::Arc;

use super::builder::{Attempt, Builder, Next};
use super::built::{Abilities, Label, SampledPasses, SinglePass, with_scalar};
use super::family::{Family, Offer};
use super::job::Job;
use super::true_kernel::TrueKernel;
use crate::error::Error;
use crate::options::{Method, Precision};
use crate::policy::cost_model::{self, Workload};
use crate::policy::model::{self, DRAW_BYTES, Effort, LEAST_DRAWS};

pub(super) struct SparseFamily;

impl Family for SparseFamily {
    fn offers<'a>(&self, job: Job<'a>) -> Result<Vec<Offer<'a>>, Error> {
        Ok(offers(job))
    }
}

pub(super) fn offers<'a>(kernel: impl TrueKernel<'a>) -> Vec<Offer<'a>> {
    let task = kernel.task();
    let [rows, columns] = kernel.shape();
    let affordable = task.memory.saturating_sub(kernel.pass_memory()) / (DRAW_BYTES * rows);
    let is_usable = affordable >= LEAST_DRAWS && task.workload != Workload::OneProduct;
    if !is_usable && !kernel.is_named() {
        return Vec::new();
    }
    let passes = cost_model::modelled_passes(task.workload, kernel.has_corrections());
    let pass = kernel.waiting_time();
    let offer = |precision| {
        let pass = cost_model::in_precision(pass, precision);
        let time = cost_model::with_model(pass, passes, rows + columns);
        let effort = Effort::new(affordable, pass / cost_model::model(rows + columns));
        Offer::new(time, Box::new(SparseBuilder { kernel, precision, effort, has_built: false }))
    };
    kernel.precisions().into_iter().map(offer).collect()
}

struct SparseBuilder<K> {
    kernel: K,
    precision: Precision,
    effort: Effort,
    has_built: bool,
}

impl<'a, K: TrueKernel<'a>> Builder for SparseBuilder<K> {
    fn label(&self) -> Label {
        Label { method: Method::Sparse, precision: self.precision }
    }

    fn next(&mut self, _: &Attempt<'_>) -> Result<Next, Error> {
        if std::mem::replace(&mut self.has_built, true) {
            return Ok(Next::Exhausted);
        }
        let is_rough = self.kernel.task().is_rough;
        let tolerance =
            if is_rough { model::ROUGH_PRODUCT } else { self.kernel.product_tolerance() };
        let (built, operator) =
            with_scalar!(self.precision, T => self.kernel.passes::<T>(Method::Sparse, tolerance)?);
        Ok(Next::Operator(built.with(ModelledPasses { operator, effort: self.effort })))
    }

    fn gains_from_subsample(&self) -> bool {
        let [_, columns] = self.kernel.shape();
        model::is_worth_subsampling(columns)
    }
}

struct ModelledPasses {
    operator: Arc<dyn SinglePass>,
    effort: Effort,
}

impl Abilities for ModelledPasses {
    fn has_true_entries(&self) -> bool {
        true
    }

    fn absorbs_potentials(&self) -> bool {
        true
    }

    fn sampled_passes(&self) -> Option<SampledPasses<'_>> {
        Some(SampledPasses { operator: &*self.operator, effort: self.effort })
    }
}
