//! A task on particular points, and what the families need to know of them to price it.

use std::sync::{Arc, OnceLock};

use kernel_exact::pass::Formula;
use kernel_exact::{Dense, Gaussian, Limits, Points, Scanned, Streamed};
use linear_operator::Real;
use numeric_core::{scattered_indices, squared_distance};

use super::built::{Built, TrueEntries, with_scalar};
use super::bulk::Bulk;
use super::pair::Pair;
use super::task::Task;
use super::true_kernel::{Recompute, TrueKernel};
use crate::error::Error;
use crate::options::{Method, Precision};
use crate::policy::{cost_model, growth, memory};
use crate::remote::link::Link;
use crate::remote::operator::Remote;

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

    /// The cover without its outliers, if it has any.
    pub(super) fn bulk(&self) -> Option<&'a Bulk> {
        // Not within `get_or_init`: a worker that waits there could be handed a task that asks again.
        let found = self.known_bulk.get().is_none().then(|| Bulk::of(self.cover)).flatten();
        self.known_bulk.get_or_init(|| found).as_ref()
    }

    /// The limits for the factors of a low-rank operator.
    pub(super) fn factor_limits<'l>(&self, limits: Limits<'l>) -> Limits<'l> {
        if self.task.workload.is_brief() {
            limits.with_max_memory(limits.max_memory().min(memory::BRIEF_FACTOR))
        } else {
            limits
        }
    }

    /// The precision for low-rank factors that aim for this mean residual.
    pub(super) fn factor_precision(&self, is_first_try: bool, error: f64) -> Precision {
        let settings = self.task.settings;
        let can_be_repeated = is_first_try && settings.rank.is_none();
        growth::precision(settings.precision, self.entries(), can_be_repeated, error)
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

    /// About the share of entries that are large enough to matter to their row.
    pub(super) fn close_share(&self) -> f64 {
        // Aligned clouds overlap, so the pairs that matter are about as many as those that are close.
        let costs = self.sampled_costs();
        let is_close = |cost: &&f64| self.task.eta * **cost < cost_model::PRUNED_EXPONENT;
        costs.iter().filter(is_close).count() as f64 / costs.len() as f64
    }

    /// About the share of the columns that lie around one of them, up to this exponent of the kernel. Unlike
    /// [`close_share`](Self::close_share), it holds for clouds that do not overlap, such as two surfaces.
    pub(super) fn share_of_neighbours(&self, exponent: f64) -> f64 {
        let count = cost_model::NEIGHBOUR_SAMPLE.min(self.columns().len());
        let indices: Vec<usize> = scattered_indices(self.columns().len()).take(count).collect();
        let sample = self.columns().gather(&indices);
        let points = || sample.chunks(self.pair.dimension());
        let reach = exponent / self.task.eta;
        let neighbours = |(number, x): (usize, &[f64])| {
            points().take(number).filter(|y| squared_distance(x, y) < reach).count()
        };
        let pairs: usize = points().enumerate().map(neighbours).sum();
        2.0 * pairs as f64 / (count * count) as f64 + 1.0 / self.columns().len() as f64
    }

    /// The logarithms of the column scalings, from their potentials.
    pub(super) fn column_logs(&self, potentials: &[f64]) -> Vec<f64> {
        let q = &self.pair.columns.weights;
        potentials.iter().enumerate().map(|(j, g)| g + q.log(j)).collect()
    }

    pub(super) fn streamed(&self, precision: Precision) -> Result<Built, Error> {
        let tolerance = self.task.product_tolerance;
        let built = with_scalar!(precision, T => {
            let operator = Streamed::<T>::new(&self.kernel, self.rows(), self.columns(), tolerance)?;
            Built::new(operator, Method::Streamed)
        });
        Ok(built.with(TrueEntries))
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

impl<'a> TrueKernel<'a> for Job<'a> {
    fn task(self) -> &'a Task<'a> {
        self.task
    }

    fn shape(self) -> [usize; 2] {
        [self.rows().len(), self.columns().len()]
    }

    fn dimension(self) -> usize {
        self.pair.dimension()
    }

    fn precisions(self) -> Vec<Precision> {
        self.precisions_within(self.pair.scale().farthest_cost)
    }

    /// The product that makes the exponents is short, and runs at half of the full rate.
    fn exponent_time(self) -> f64 {
        2.0 * self.dimension() as f64 * cost_model::MULTIPLY_ADD
    }

    fn pass_time(self) -> f64 {
        cost_model::skipping_pass(self.shape(), self.dimension(), self.close_share())
    }

    fn has_corrections(self) -> bool {
        self.dimension() <= cost_model::MOST_CORRECTED_DIMENSIONS
    }

    fn is_aligned(self) -> bool {
        true
    }

    fn dense<T: Real>(self, potentials: &[f64], limits: &Limits<'_>) -> Result<Dense<T>, Error> {
        Ok(Dense::rescaled(&self.kernel, self.rows(), self.columns(), potentials, limits)?)
    }

    fn scanned<T: Real>(self, tolerance: f64) -> Result<Scanned<T>, Error> {
        Ok(Scanned::new(&self.kernel, self.rows(), self.columns(), tolerance)?)
    }

    fn remote<T: Real>(self, link: &Link, tolerance: f64) -> Option<Result<Remote, Error>> {
        let points = [self.rows(), self.columns()];
        Some(Remote::new::<T>(link, Formula::Gaussian, self.task.eta, points, tolerance))
    }

    fn dependable(self) -> Result<Built, Error> {
        self.streamed(Precision::F64)
    }

    fn recompute(self) -> Recompute {
        let kernel = self.kernel;
        let pair = self.pair.clone();
        let tolerance = self.task.product_tolerance;
        Box::new(move || {
            let operator =
                Streamed::<f64>::new(&kernel, &pair.rows.points, &pair.columns.points, tolerance);
            Some(Arc::new(operator.ok()?))
        })
    }
}
