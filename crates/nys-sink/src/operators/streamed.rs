//! The whole matrix, recomputed in the log domain for each product. It cannot break down.

use std::sync::Arc;

use kernel_exact::{Scanned, Streamed};

use super::builder::{Attempt, once};
use super::built::{Built, Label, LeanTwin, with_scalar};
use super::family::{Family, Offer};
use super::job::Job;
use crate::error::Error;
use crate::options::{Method, Precision};
use crate::policy::cost_model::{self, MULTIPLY_ADD, PER_POINT, STREAMED_ENTRY};

pub(super) struct StreamedFamily;

impl Family for StreamedFamily {
    fn offers<'a>(&self, job: Job<'a>) -> Result<Vec<Offer<'a>>, Error> {
        let entry = STREAMED_ENTRY + job.pair.dimension() as f64 * MULTIPLY_ADD;
        let sorting = job.pair.len() as f64 * PER_POINT;
        let product = job.entries() * unpruned_share(job) * entry + sorting;
        let time = job.task.workload.products() * product + sorting;
        let offer = |precision| Offer {
            time: cost_model::in_precision(time, precision),
            is_dependable: true,
            builder: once(Label { method: Method::Streamed, precision }, move |_| {
                build(job, precision)
            }),
        };
        let precisions = job.precisions().into_iter();
        let can_scan = job.entries() > cost_model::TINY_ENTRIES
            && job.pass_memory() <= job.task.scratch_memory();
        let scanned = precisions.clone().filter(|_| can_scan).map(|it| scanned_offer(job, it));
        Ok(precisions.map(offer).chain(scanned).collect())
    }
}

/// The same entries in one pass for each iteration, with none ruled out in advance.
fn scanned_offer(job: Job<'_>, precision: Precision) -> Offer<'_> {
    let pass = cost_model::pass(job.entries(), job.pair.dimension(), job.close_share());
    let sorting = job.pair.len() as f64 * cost_model::SORTED_POINT;
    let time = job.task.workload.iterations().ceil() * pass + sorting;
    let build = move |_: &Attempt<'_>| {
        let tolerance = job.task.product_tolerance;
        let built = with_scalar!(precision, T => {
            let operator = Scanned::<T>::new(&job.kernel, job.rows(), job.columns(), tolerance)?;
            Built::new(operator, Method::Streamed)
        });
        Ok(Built { has_true_entries: true, ..built })
    };
    let label = Label { method: Method::Streamed, precision };
    Offer::new(cost_model::in_precision(time, precision), once(label, build))
}

pub(super) fn build(job: Job<'_>, precision: Precision) -> Result<Built, Error> {
    let tolerance = job.task.product_tolerance;
    let built = with_scalar!(precision, T => {
        let operator = Streamed::<T>::new(&job.kernel, job.rows(), job.columns(), tolerance)?;
        Built::new(operator, Method::Streamed)
    });
    Ok(Built { has_true_entries: true, ..built })
}

/// A way to build it later, in place of a stored matrix.
pub(super) fn as_lean_twin(job: Job<'_>) -> LeanTwin {
    let kernel = job.kernel;
    let pair = job.pair.clone();
    let tolerance = job.task.product_tolerance;
    Arc::new(move || {
        let operator =
            Streamed::<f64>::new(&kernel, &pair.rows.points, &pair.columns.points, tolerance);
        Some(Arc::new(operator.ok()?))
    })
}

/// About the share of entries that a product computes.
fn unpruned_share(job: Job<'_>) -> f64 {
    if job.pair.dimension() > cost_model::MOST_PRUNED_DIMENSIONS {
        return 1.0;
    }
    let shorter = job.rows().len().min(job.columns().len()) as f64;
    (job.close_share() + cost_model::UNPRUNED_PER_POINT / shorter).min(1.0)
}
