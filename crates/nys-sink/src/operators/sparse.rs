//! A few passes over the whole matrix, with a sparse model to find the steps between them.

use linear_operator::Real;

use super::builder::{Attempt, once};
use super::built::{Built, Label, Passes, with_scalar};
use super::family::{Family, Offer};
use super::job::Job;
use super::true_kernel::TrueKernel;
use crate::error::Error;
use crate::options::Method;
use crate::policy::cost_model::{self, Workload};
use crate::policy::model::{DRAW_BYTES, LEAST_DRAWS, MOST_DRAWS};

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
    let most_draws = affordable.clamp(LEAST_DRAWS, MOST_DRAWS);
    let passes =
        cost_model::modelled_passes(task.workload, kernel.has_corrections(), task.only_anneals);
    let pass = kernel.waiting_time();
    let offer = |precision| {
        let pass = cost_model::in_precision(pass, precision);
        let time = cost_model::with_model(pass, passes, rows + columns);
        let build =
            move |_: &Attempt<'_>| with_scalar!(precision, T => build::<T>(kernel, most_draws));
        Offer::new(time, once(Label { method: Method::Sparse, precision }, build))
    };
    kernel.precisions().into_iter().map(offer).collect()
}

fn build<'a, T: Real>(kernel: impl TrueKernel<'a>, most_draws: usize) -> Result<Built, Error> {
    let (plain, run) = kernel.passes::<T>(Method::Sparse)?;
    let passes = Some(Passes { run, most_draws });
    Ok(Built { has_true_entries: true, absorbs_potentials: true, passes, ..plain })
}
