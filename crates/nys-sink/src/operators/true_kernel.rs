//! What the operators on true entries need of a cost. They serve every cost through this.

use std::sync::Arc;

use kernel_exact::pass::{Sweep, Swept};
use kernel_exact::{Dense, Limits, Scanned};
use linear_operator::Real;

use super::built::{Built, Label, SharedOperator, SinglePass};
use super::task::Task;
use crate::error::Error;
use crate::options::{Method, Precision};
use crate::policy::{cost_model, memory};
use crate::remote::link::Link;
use crate::remote::operator::Remote;

/// Makes an operator that gives a stored matrix's products without storing it.
pub(crate) type Recompute = Box<dyn Fn() -> Option<SharedOperator> + Send + Sync>;

/// A task on the kernel of some cost. Times are in the units of the cost model.
pub(crate) trait TrueKernel<'a>: Copy + 'a {
    fn task(self) -> &'a Task<'a>;

    /// The numbers of rows and of columns.
    fn shape(self) -> [usize; 2];

    /// The numbers that a pass keeps for each point.
    fn dimension(self) -> usize;

    /// The precisions worth trying, the faster first.
    fn precisions(self) -> Vec<Precision>;

    /// The time of one exponent on its way into a stored matrix.
    fn exponent_time(self) -> f64;

    /// The time of a pass over all entries.
    fn pass_time(self) -> f64;

    /// Whether coarse corrections spare the other operators most of their iterations.
    fn has_corrections(self) -> bool {
        false
    }

    /// Whether the clouds were brought to overlap, so that zero potentials are a fair guess.
    fn is_aligned(self) -> bool {
        false
    }

    /// The matrix, with these column potentials absorbed.
    fn dense<T: Real>(self, potentials: &[f64], limits: &Limits<'_>) -> Result<Dense<T>, Error>;

    /// The share of a sum that a product may skip, if bounds are to rest on it.
    fn product_tolerance(self) -> f64 {
        self.task().product_tolerance
    }

    fn scanned<T: Real>(self, tolerance: f64) -> Result<Scanned<T>, Error>;

    /// The same on a cluster, if that can compute this cost.
    fn remote<T: Real>(self, link: &Link, tolerance: f64) -> Option<Result<Remote, Error>>;

    /// The cluster that passes go to, if any.
    fn link(self) -> Option<&'a Link> {
        self.task().link.filter(|link| link.takes(self.entries()))
    }

    /// The time of a pass, wherever it runs.
    fn waiting_time(self) -> f64 {
        self.pass_time() * self.link().map_or(1.0, Link::relative_time)
    }

    /// The operator whose iterations are passes, wherever they run.
    fn passes<T: Real>(
        self,
        method: Method,
        tolerance: f64,
    ) -> Result<(Built, Arc<dyn SinglePass>), Error> {
        if let Some(remote) = self.link().and_then(|link| self.remote::<T>(link, tolerance)) {
            let operator = Arc::new(remote?);
            let built = Built::shared(
                Arc::clone(&operator) as SharedOperator,
                Label { method, precision: Precision::of::<T>() },
            );
            return Ok((built, operator));
        }
        let operator = Arc::new(self.scanned::<T>(tolerance)?);
        let built = Built::new(Arc::clone(&operator), method);
        Ok((built, operator))
    }

    /// An operator that cannot break down.
    fn dependable(self) -> Result<Built, Error>;

    /// A way to build that later, in place of a stored matrix.
    fn recompute(self) -> Recompute;

    fn entries(self) -> f64 {
        let [rows, columns] = self.shape();
        rows as f64 * columns as f64
    }

    /// The bytes that a pass works in.
    fn pass_memory(self) -> usize {
        let [rows, columns] = self.shape();
        memory::of_pass(rows, columns, self.dimension())
    }

    /// Whether the user named the method.
    fn is_named(self) -> bool {
        self.task().settings.method != Method::Auto
    }

    /// Whether to offer this precision even if it looks hopeless. A method that was asked for is
    /// tried as a last resort, for the sake of its error message.
    fn insists_on(self, precision: Precision) -> bool {
        self.is_named()
            && (precision == Precision::F64 || precision == self.task().settings.precision)
    }

    /// The precisions for an operator that serves only the points up to this cost from the centre.
    fn precisions_within(self, farthest_cost: f64) -> Vec<Precision> {
        let task = self.task();
        if task.settings.precision != Precision::Auto {
            return vec![task.settings.precision];
        }
        let single_pays = (task.settings.prefers_f32 || self.entries() > cost_model::TINY_ENTRIES)
            && task.budget.allows_single(task.tolerance, task.eta, farthest_cost);
        if single_pays { vec![Precision::F32, Precision::F64] } else { vec![Precision::F64] }
    }
}

impl<T: Real> SinglePass for Scanned<T> {
    fn pass(&self, sweep: &Sweep<'_>) -> Result<Swept, linear_operator::Error> {
        self.sweep(sweep)
    }
}

impl SinglePass for Remote {
    fn pass(&self, sweep: &Sweep<'_>) -> Result<Swept, linear_operator::Error> {
        self.sweep(sweep)
    }
}
