//! A grid on which each point visits only its own nodes, rebuilt as the potentials move.

use kernel_exact::Points;
use kernel_lowrank::{LocalGrid, LocalLayout};
use numeric_core::scattered_indices;
use rustc_hash::FxHashMap;

use super::builder::{Attempt, Builder, Next};
use super::built::{Abilities, Built, Label, with_scalar};
use super::family::{Family, Offer};
use super::job::Job;
use super::true_kernel::TrueKernel;
use crate::error::Error;
use crate::options::{Method, Precision};
use crate::policy::cost_model::{self, Workload};
use crate::policy::{memory, rebuild};

pub(super) struct LocalFamily;

impl Family for LocalFamily {
    fn offers<'a>(&self, job: Job<'a>) -> Result<Vec<Offer<'a>>, Error> {
        let builder = LocalBuilder::new(job);
        let may_win = job.pair.dimension() <= LocalLayout::MAX_DIMENSION
            && job.entries() > cost_model::TINY_ENTRIES;
        if may_win {
            Ok(vec![Offer::new(builder.time(), Box::new(builder))])
        } else {
            Ok(Offer::if_named(job, || Box::new(builder)))
        }
    }
}

/// About how many cubes of this side hold a point, by Chao's estimate from a sample.
fn occupied_cubes(points: &Points, side: f64) -> f64 {
    let sample: Vec<usize> = if points.len() <= cost_model::CELL_SAMPLE {
        (0..points.len()).collect()
    } else {
        scattered_indices(points.len()).take(cost_model::CELL_SAMPLE).collect()
    };
    let cubes: Vec<i64> =
        points.gather(&sample).iter().map(|x| (x / side).floor() as i64).collect();
    let mut counts = FxHashMap::<&[i64], usize>::default();
    cubes.chunks(points.dimension()).for_each(|cube| *counts.entry(cube).or_default() += 1);
    let seen = |times: usize| counts.values().filter(|&&count| count == times).count() as f64;
    let unseen = seen(1) * (seen(1) - 1.0) / (2.0 * (seen(2) + 1.0));
    let unsampled = (points.len() - sample.len()) as f64;
    counts.len() as f64 + unseen.min(unsampled * seen(1) / sample.len() as f64)
}

struct LocalBuilder<'a> {
    job: Job<'a>,
    precision: Precision,
    layout: Option<LocalLayout>,
    builds: usize,
}

impl<'a> LocalBuilder<'a> {
    fn new(job: Job<'a>) -> Self {
        let task = job.task;
        let single_may_do = task.budget.allows_local_single(task.tolerance, task.eta);
        let precision = match task.settings.precision {
            Precision::Auto if single_may_do => Precision::F32,
            given => given.or_double(),
        };
        Self { job, precision, layout: None, builds: 0 }
    }

    fn grid_error(&self) -> f64 {
        let task = self.job.task;
        task.budget.for_grid(task.tolerance, task.eta, self.job.cover.second_moment())
    }

    fn time(&self) -> f64 {
        let pair = self.job.pair;
        let side = cost_model::LOCAL_CELL_SIDE / self.job.task.eta.sqrt();
        let cells =
            occupied_cubes(self.job.rows(), side) + occupied_cubes(self.job.columns(), side);
        let time = cost_model::local_grid(
            pair.len(),
            cells,
            pair.dimension(),
            self.grid_error(),
            self.job.task.workload,
        );
        cost_model::in_precision(time, self.precision)
    }

    fn can_widen(&self) -> bool {
        self.precision == Precision::F32 && self.job.task.settings.precision == Precision::Auto
    }
}

impl Builder for LocalBuilder<'_> {
    fn label(&self) -> Label {
        Label { method: Method::Local, precision: self.precision }
    }

    fn next(&mut self, attempt: &Attempt<'_>) -> Result<Next, Error> {
        let job = self.job;
        if self.builds > 0 && !attempt.is_rebuild {
            if !self.can_widen() {
                return Ok(Next::Exhausted);
            }
            self.precision = Precision::F64;
        }
        if attempt.start.is_empty() || self.builds > rebuild::MAX_REBUILDS {
            return Ok(Next::Exhausted);
        }
        let layout = match &self.layout {
            Some(layout) => layout.clone(),
            None => LocalLayout::new(job.kernel, job.rows(), job.columns(), self.grid_error())?,
        };
        self.layout = Some(layout.clone());
        self.builds += 1;

        let task = job.task;
        let logs = job.column_logs(attempt.start);
        let share = rebuild::omitted_share(task.tolerance, task.eta, task.budget.mass);
        let for_nodes = memory::for_local_grid(task.scratch_memory(), job.pair.len());
        let limits = attempt.limits.with_max_memory(for_nodes);
        Ok(Next::Operator(with_scalar!(self.precision, T => {
            let grid = if task.workload == Workload::OneProduct {
                LocalGrid::<T>::for_rows(&layout, &logs, share, &limits)?
            } else {
                LocalGrid::<T>::new(&layout, &job.pair.rows.weights, &logs, share, &limits)?
            };
            let rank = Some(grid.rank());
            Built { rank, ..Built::new(grid, Method::Local) }.with(FittedGrid)
        })))
    }

    fn can_improve(&self) -> bool {
        self.can_widen() && self.builds <= rebuild::MAX_REBUILDS
    }
}

struct FittedGrid;

impl Abilities for FittedGrid {
    fn absorbs_potentials(&self) -> bool {
        true
    }

    fn splits_signs(&self) -> bool {
        true
    }
}
