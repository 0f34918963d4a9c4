//! A task on particular points, and what the families need to know of them to price it.

use std::sync::OnceLock;

use kernel_exact::{Gaussian, Limits, Points};
use numeric_core::{scattered_indices, squared_distance};

use super::bulk::Bulk;
use super::pair::Pair;
use super::task::Task;
use crate::options::{Method, Precision};
use crate::policy::{cost_model, memory};

#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub task: &'a Task<'a>,
    pub kernel: Gaussian,
    pub pair: &'a Pair,
    /// Clouds that contain those of `pair`. Jobs that share them get the same grid, so the
    /// potentials of one suit the next down to the grid's own error.
    pub cover: &'a Pair,
    /// Keeps the bulk of `cover`, once a job has needed it.
    pub known_bulk: &'a OnceLock<Option<Bulk>>,
}

impl<'a> Job<'a> {
    pub(super) fn rows(&self) -> &'a Points {
        &self.pair.rows.points
    }

    pub(super) fn columns(&self) -> &'a Points {
        &self.pair.columns.points
    }

    pub(super) fn entries(&self) -> f64 {
        self.rows().len() as f64 * self.columns().len() as f64
    }

    /// The cover without its strays, if it has any.
    pub(super) fn bulk(&self) -> Option<&'a Bulk> {
        // Not within `get_or_init`: a worker that waits there could be handed a task that asks again.
        let found = self.known_bulk.get().is_none().then(|| Bulk::of(self.cover)).flatten();
        self.known_bulk.get_or_init(|| found).as_ref()
    }

    /// Whether the user named the method.
    pub(super) fn is_named(&self) -> bool {
        self.task.settings.method != Method::Auto
    }

    /// Whether to offer this precision even if it looks hopeless. A method that was asked for is
    /// tried as a last resort, for the sake of its error message.
    pub(super) fn insists_on(&self, precision: Precision) -> bool {
        self.is_named()
            && (precision == Precision::F64 || precision == self.task.settings.precision)
    }

    /// The precisions worth trying, the faster first.
    pub(super) fn precisions(&self) -> Vec<Precision> {
        self.precisions_within(self.pair.scale().farthest_cost)
    }

    /// The same for an operator that serves only the points up to this cost from the centre.
    pub(super) fn precisions_within(&self, farthest_cost: f64) -> Vec<Precision> {
        let task = self.task;
        if task.settings.precision != Precision::Auto {
            return vec![task.settings.precision];
        }
        let single_pays = self.entries() > cost_model::TINY_ENTRIES
            && task.budget.allows_single(task.tolerance, task.eta, farthest_cost);
        if single_pays { vec![Precision::F32, Precision::F64] } else { vec![Precision::F64] }
    }

    /// The limits for the factors of a low-rank operator.
    pub(super) fn factor_limits<'l>(&self, limits: Limits<'l>) -> Limits<'l> {
        if self.task.workload.is_brief() {
            limits.with_max_memory(limits.max_memory().min(memory::BRIEF_FACTOR))
        } else {
            limits
        }
    }

    /// The mean residual `s_i t_j` that a low-rank operator should aim for. The scalings multiply it
    /// by about the inverse of the mean entry.
    pub(super) fn residual_tolerance(&self) -> f64 {
        let task = self.task;
        let reach = if task.is_bounded_above {
            0.0
        } else {
            self.pair.radius() * self.pair.second_moment().sqrt()
        };
        task.budget.for_residual(task.tolerance, task.eta, reach) * self.mean_entry()
    }

    /// About the kernel's mean entry.
    pub(super) fn mean_entry(&self) -> f64 {
        let costs = self.sampled_costs();
        costs.iter().map(|cost| (-self.task.eta * cost).exp()).sum::<f64>() / costs.len() as f64
    }

    /// The bytes that a pass works in.
    pub(super) fn pass_memory(&self) -> usize {
        memory::of_pass(self.rows().len(), self.columns().len(), self.pair.dimension())
    }

    /// About the share of entries that are large enough to matter to their row.
    pub(super) fn close_share(&self) -> f64 {
        // Aligned clouds overlap, so the pairs that matter are about as many as those that are close.
        let costs = self.sampled_costs();
        let is_close = |cost: &&f64| self.task.eta * **cost < cost_model::PRUNED_EXPONENT;
        costs.iter().filter(is_close).count() as f64 / costs.len() as f64
    }

    /// The costs between a few dozen points of each side.
    pub(super) fn sampled_costs(&self) -> Vec<f64> {
        let sample = |points: &Points| {
            let indices: Vec<usize> =
                scattered_indices(points.len()).take(cost_model::SAMPLED_POINTS).collect();
            points.gather(&indices)
        };
        let x = sample(self.rows());
        let y = sample(self.columns());
        let d = self.pair.dimension();
        x.chunks(d).flat_map(|x| y.chunks(d).map(move |y| squared_distance(x, y))).collect()
    }
}
