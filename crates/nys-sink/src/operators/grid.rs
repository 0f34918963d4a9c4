//! Positive features on a grid over both clouds.

use kernel_lowrank::{Grid, GridLayout};

use super::builder::once;
use super::built::{Built, Label, with_scalar};
use super::family::{Family, Offer};
use super::job::Job;
use crate::error::Error;
use crate::options::{Method, Precision};
use crate::policy::cost_model::{self, EXPONENTIAL, GRID_NODE, GRID_POINT};

pub(super) struct GridFamily;

impl Family for GridFamily {
    fn offers<'a>(&self, job: Job<'a>) -> Result<Vec<Offer<'a>>, Error> {
        let layout = match layout(job) {
            Ok(layout) => layout,
            Err(error) if job.is_named() => return Err(error),
            Err(_) => return Ok(Vec::new()),
        };
        let factors = layout.shape().iter().sum::<usize>() as f64;
        let per_point = GRID_NODE * layout.rank() as f64 + EXPONENTIAL * factors + GRID_POINT;
        let time = job.task.workload.products() * job.pair.len() as f64 * per_point;
        let offer = |precision| {
            let layout = layout.clone();
            let label = Label { method: Method::Grid, precision };
            let builder = once(label, move |_| build(job, &layout, precision));
            Offer::new(cost_model::in_precision(time, precision), builder)
        };
        let usable = |&precision: &Precision| {
            job.task.span <= cost_model::usable_range(precision) || job.insists_on(precision)
        };
        Ok(job.precisions().into_iter().filter(usable).map(offer).collect())
    }
}

fn layout(job: Job<'_>) -> Result<GridLayout, Error> {
    let task = job.task;
    let error = task.budget.for_grid(task.tolerance, task.eta, job.cover.second_moment());
    Ok(GridLayout::new(job.kernel, &job.cover.rows.points, &job.cover.columns.points, error)?)
}

fn build(job: Job<'_>, layout: &GridLayout, precision: Precision) -> Result<Built, Error> {
    let built = with_scalar!(precision, T => {
        Built::new(Grid::<T>::new(layout, job.rows(), job.columns())?, Method::Grid)
    });
    Ok(Built { rank: Some(layout.rank()), ..built })
}
