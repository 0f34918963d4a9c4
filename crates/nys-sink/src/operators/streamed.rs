//! The whole matrix, recomputed in the log domain for each product. It cannot break down.

use std::sync::Arc;

use kernel_exact::Streamed;

use super::builder::once;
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
        Ok(job.precisions().into_iter().map(offer).collect())
    }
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
    // Aligned clouds overlap, so the pairs that matter are about as many as those that are close.
    let costs = job.sampled_costs();
    let close =
        costs.iter().filter(|&cost| job.task.eta * cost < cost_model::PRUNED_EXPONENT).count();
    let shorter = job.rows().len().min(job.columns().len()) as f64;
    (close as f64 / costs.len() as f64 + cost_model::UNPRUNED_PER_POINT / shorter).min(1.0)
}
