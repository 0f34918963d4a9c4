//! The whole matrix in one pass for each iteration. It is reported as streamed.

use super::builder::{Attempt, once};
use super::built::{Built, Label, TrueEntries, with_scalar};
use super::family::Offer;
use super::true_kernel::TrueKernel;
use crate::error::Error;
use crate::options::{Method, Precision};
use crate::policy::cost_model;

pub(super) fn offers<'a>(kernel: impl TrueKernel<'a>) -> Vec<Offer<'a>> {
    let [rows, columns] = kernel.shape();
    let sorting = (rows + columns) as f64 * cost_model::SORTED_POINT;
    let task = kernel.task();
    let farthest_exponent = task.eta * task.budget.scale.farthest_cost;
    let passes = cost_model::plain_passes(task.workload, kernel.entries(), farthest_exponent);
    let time = passes * kernel.waiting_time() + sorting;
    let offer = |precision| {
        let label = Label { method: Method::Streamed, precision };
        let builder = once(label, move |_: &Attempt<'_>| build(kernel, precision));
        Offer::new(cost_model::in_precision(time, precision), builder)
    };
    kernel.precisions().into_iter().map(offer).collect()
}

pub(crate) fn build<'a>(kernel: impl TrueKernel<'a>, precision: Precision) -> Result<Built, Error> {
    let built = with_scalar!(precision, T => kernel.passes::<T>(Method::Streamed, kernel.product_tolerance())?.0);
    Ok(built.with(TrueEntries))
}
