//! A few passes over the whole matrix, with a sparse model to find the steps between them.

use std::sync::Arc;

use kernel_exact::{Scanned, Sweep};
use linear_operator::Real;

use super::builder::{Attempt, once};
use super::built::{Built, Label, Passes, with_scalar};
use super::family::{Family, Offer};
use super::job::Job;
use crate::error::Error;
use crate::options::Method;
use crate::policy::cost_model::{self, Workload};
use crate::policy::model::{DRAW_BYTES, LEAST_DRAWS, MOST_DRAWS};

pub(super) struct SparseFamily;

impl Family for SparseFamily {
    fn offers<'a>(&self, job: Job<'a>) -> Result<Vec<Offer<'a>>, Error> {
        let left = job.task.memory.saturating_sub(job.pass_memory());
        let affordable = left / (DRAW_BYTES * job.rows().len());
        let is_usable = affordable >= LEAST_DRAWS && job.task.workload != Workload::OneProduct;
        if !is_usable && !job.is_named() {
            return Ok(Vec::new());
        }
        let most_draws = affordable.clamp(LEAST_DRAWS, MOST_DRAWS);
        let pass = cost_model::pass(job.entries(), job.pair.dimension(), job.close_share());
        let passes = cost_model::modelled_passes(
            job.task.workload,
            job.pair.dimension(),
            job.task.only_anneals,
        );
        let offer = |precision| {
            let pass = cost_model::in_precision(pass, precision);
            let time = cost_model::with_model(pass, passes, job.pair.len());
            let build =
                move |_: &Attempt<'_>| with_scalar!(precision, T => build::<T>(job, most_draws));
            Offer::new(time, once(Label { method: Method::Sparse, precision }, build))
        };
        Ok(job.precisions().into_iter().map(offer).collect())
    }
}

fn build<T: Real>(job: Job<'_>, most_draws: usize) -> Result<Built, Error> {
    let tolerance = job.task.product_tolerance;
    let operator = Arc::new(Scanned::<T>::new(&job.kernel, job.rows(), job.columns(), tolerance)?);
    let plain = Built::new(Arc::clone(&operator), Method::Sparse);
    let run = Arc::new(move |sweep: &Sweep<'_>| operator.sweep(sweep));
    Ok(Built {
        has_true_entries: true,
        absorbs_potentials: true,
        passes: Some(Passes { run, most_draws }),
        ..plain
    })
}
