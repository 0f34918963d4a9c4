//! What the operators on true entries need of a cost. They serve every cost through this.

use kernel_exact::{Dense, Limits, Scanned};
use linear_operator::Real;

use super::built::{Built, LeanTwin};
use super::task::Task;
use crate::error::Error;
use crate::options::{Method, Precision};
use crate::policy::{cost_model, memory};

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

    /// The matrix, with these column potentials absorbed.
    fn dense<T: Real>(self, potentials: &[f64], limits: &Limits<'_>) -> Result<Dense<T>, Error>;

    fn scanned<T: Real>(self) -> Result<Scanned<T>, Error>;

    /// An operator that cannot break down.
    fn dependable(self) -> Result<Built, Error>;

    /// A way to build that later, in place of a stored matrix.
    fn lean_twin(self) -> LeanTwin;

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
        let single_pays = self.entries() > cost_model::TINY_ENTRIES
            && task.budget.allows_single(task.tolerance, task.eta, farthest_cost);
        if single_pays { vec![Precision::F32, Precision::F64] } else { vec![Precision::F64] }
    }
}
