//! The whole matrix, stored with the starting potentials absorbed.

use kernel_exact::Dense;

use super::builder::{Attempt, Builder, Next};
use super::built::{Built, Label, with_scalar};
use super::family::{Family, Offer};
use super::job::Job;
use super::streamed;
use crate::error::Error;
use crate::options::{Method, Precision};
use crate::policy::cost_model::{self, EXPONENTIAL, MULTIPLY_ADD, READ_ENTRY, WRITE_ENTRY};
use crate::policy::growth::MAX_RESCALINGS;

pub(super) struct DenseFamily;

impl Family for DenseFamily {
    fn offers<'a>(&self, job: Job<'a>) -> Result<Vec<Offer<'a>>, Error> {
        // The product that makes the exponents is short, and runs at half of the full rate.
        let exponent = 2.0 * job.pair.dimension() as f64 * MULTIPLY_ADD;
        let reads = job.task.workload.iterations() * READ_ENTRY;
        let time = job.entries() * (WRITE_ENTRY + EXPONENTIAL + exponent + reads);
        let fits =
            |precision: Precision| job.entries() * precision.bytes() <= job.task.memory as f64;
        let offer = |precision| {
            let builder = DenseBuilder { job, precision, builds: 0, is_in_range: true };
            Offer::new(cost_model::in_precision(time, precision), Box::new(builder))
        };
        let usable = |&precision: &Precision| fits(precision) || job.insists_on(precision);
        Ok(job.precisions().into_iter().filter(usable).map(offer).collect())
    }
}

struct DenseBuilder<'a> {
    job: Job<'a>,
    precision: Precision,
    builds: usize,
    /// False once a matrix was handed out: to be asked again means that the potentials left it.
    is_in_range: bool,
}

impl Builder for DenseBuilder<'_> {
    fn label(&self) -> Label {
        Label { method: Method::Dense, precision: self.precision }
    }

    /// A matrix that the potentials drift away from is stored anew, if nothing else is left.
    fn next(&mut self, attempt: &Attempt<'_>) -> Result<Next, Error> {
        let job = self.job;
        if !self.is_in_range {
            if attempt.has_successor || self.builds > MAX_RESCALINGS {
                return Ok(Next::Exhausted);
            }
            self.is_in_range = true;
            return streamed::build(job, Precision::F64).map(Next::Rebalance);
        }
        self.builds += 1;
        self.is_in_range = false;
        let built = with_scalar!(self.precision, T => {
            let matrix =
                Dense::<T>::rescaled(&job.kernel, job.rows(), job.columns(), attempt.start, &attempt.limits)?;
            Built::new(matrix, Method::Dense)
        });
        let lean_twin = Some(streamed::as_lean_twin(job));
        Ok(Next::Operator(Built {
            has_true_entries: true,
            absorbs_potentials: true,
            lean_twin,
            ..built
        }))
    }
}
