//! The caller's own operator.

use super::builder::{Attempt, once};
use super::built::{Built, Label};
use super::family::{Family, Offer};
use super::job::Job;
use super::task::CustomBuilder;
use crate::error::{Error, one_each};
use crate::options::Method;
use crate::request::OperatorRequest;

pub(super) struct CustomFamily;

impl Family for CustomFamily {
    fn offers<'a>(&self, job: Job<'a>) -> Result<Vec<Offer<'a>>, Error> {
        let Some(custom) = job.task.custom else { return Ok(Vec::new()) };
        let label = Label { method: Method::Custom, precision: job.task.settings.precision };
        Ok(Offer::if_named(job, || once(label, move |attempt| build(job, custom, label, attempt))))
    }
}

fn build(
    job: Job<'_>,
    custom: CustomBuilder<'_>,
    label: Label,
    attempt: &Attempt<'_>,
) -> Result<Built, Error> {
    let operator = custom(&OperatorRequest {
        rows: job.rows(),
        columns: job.columns(),
        eta: job.task.eta,
        tolerance: job.task.tolerance,
        limits: attempt.limits,
    })?;
    // The loop checks the operator's shape, but only the bounds read the residuals.
    if let Some((rows, columns)) = operator.accuracy().and_then(|accuracy| accuracy.residuals()) {
        one_each("row residuals", rows.len(), job.rows().len())?;
        one_each("column residuals", columns.len(), job.columns().len())?;
    }
    Ok(Built::shared(operator, label))
}
