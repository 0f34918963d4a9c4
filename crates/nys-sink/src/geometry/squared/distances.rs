//! The squared distances between two aligned clouds, as a [`Geometry`].

use std::sync::{Arc, OnceLock};

use kernel_exact::{Cutoff, Gaussian, Streamed};
use linear_operator::{Direction, LinearOperator, Weights, Widened, Workspace};
use numeric_core::squared_distance;
use sinkhorn_scaling::Iterate;

use super::price::Route;
use super::{landmark_plan, lattice, matching, plan_cost, price, rows, summary};
use crate::certify::repair::{ColumnPrices, ColumnShares, RefinedPrice, Repair};
use crate::certify::uncertainty::Outliers;
use crate::error::Error;
use crate::geometry::interface::{Geometry, LandmarkPlan, Means, RowEntries, RowReader, Summary};
use crate::geometry::subsample::Subsample;
use crate::operators::builder::BoxedBuilder;
use crate::operators::built::{Built, RoundedPlan, SharedOperator};
use crate::operators::bulk::Bulk;
use crate::operators::job::Job;
use crate::operators::pair::{Measure, Pair};
use crate::operators::task::Task;
use crate::operators::{registry, split};
use crate::policy::refinement;
use crate::problem::definition::Problem;

pub(super) struct SquaredDistances {
    pair: Pair,
    /// The full clouds, if `pair` summarises them.
    cover: Pair,
    bulk: Arc<OnceLock<Option<Bulk>>>,
}

impl SquaredDistances {
    pub(super) fn new(pair: Pair) -> Self {
        Self { cover: pair.clone(), pair, bulk: Arc::default() }
    }

    fn job<'a>(&'a self, task: &'a Task<'a>) -> Result<Job<'a>, Error> {
        Ok(Job {
            task,
            kernel: kernel(task.eta)?,
            pair: &self.pair,
            cover: &self.cover,
            known_bulk: &self.bulk,
        })
    }

    fn within(&self, pair: Pair) -> Box<dyn Geometry> {
        Box::new(Self { pair, cover: self.cover.clone(), bulk: Arc::clone(&self.bulk) })
    }
}

/// The kernel of this cost.
fn kernel(eta: f64) -> Result<Gaussian, Error> {
    Ok(Gaussian::new(eta)?)
}

impl Repair for SquaredDistances {
    fn row_weights(&self) -> &Weights {
        &self.pair.rows.weights
    }

    fn column_weights(&self) -> &Weights {
        &self.pair.columns.weights
    }

    fn column_prices(&self, eta: f64, columns: &ColumnShares<'_>) -> ColumnPrices {
        price::of_columns(&self.pair, eta, columns, Route::Direct)
    }

    fn price_along_tree(&self, eta: f64, columns: &ColumnShares<'_>) -> Option<f64> {
        Some(price::of_columns(&self.pair, eta, columns, Route::AlongTree).of_error)
    }

    fn refined_price(
        &self,
        eta: f64,
        columns: &ColumnShares<'_>,
        operator: &dyn LinearOperator<f64>,
        workspace: &mut Workspace<'_>,
    ) -> Option<RefinedPrice> {
        let pays = self.pair.dimension() <= refinement::MOST_DIMENSIONS;
        pays.then(|| matching::price(&self.pair, eta, columns, operator, workspace).ok()).flatten()
    }

    fn residual_price(
        &self,
        eta: f64,
        columns: &ColumnShares<'_>,
        direction: Direction,
        errors: &[f64],
    ) -> f64 {
        price::of_residual(&self.pair, eta, columns, direction, errors)
    }
}

impl Geometry for SquaredDistances {
    fn builders<'a>(&'a self, task: &'a Task<'a>) -> Result<Vec<BoxedBuilder<'a>>, Error> {
        registry::builders(self.job(task)?)
    }

    fn least_time(&self, task: &Task<'_>) -> f64 {
        self.job(task).map_or(f64::INFINITY, registry::least_time)
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.pair.dimension())
    }

    fn summaries(&self, problem: &Problem, tolerance: f64) -> Vec<Summary> {
        let mut summaries = Vec::new();
        let mut finer_columns = self.pair.columns.clone();
        let levels = match self.pair.cells() {
            Some(_) => lattice::levels(&self.pair),
            None => summary::levels(&self.pair, problem, tolerance),
        };
        for level in levels {
            let finer = std::mem::replace(&mut finer_columns, level.pair.columns.clone());
            summaries.push(Summary {
                prolongation: self.within(Pair { rows: finer, columns: level.pair.rows.clone() }),
                geometry: self.within(level.pair),
                lost_cost: level.lost_variance,
                max_eta: level.max_eta,
            });
        }
        summaries.reverse();
        summaries
    }

    fn subsample(&self) -> Option<Summary> {
        let of = |measure: &Measure| {
            let order = measure.points.tree_order();
            let Subsample { indices, weights } = Subsample::along(&order, &measure.weights)?;
            Some(Measure::new(measure.points.select(&indices), weights))
        };
        let pair = Pair { rows: of(&self.pair.rows)?, columns: of(&self.pair.columns)? };
        Some(Summary {
            prolongation: self
                .within(Pair { rows: self.pair.columns.clone(), columns: pair.rows.clone() }),
            geometry: self.within(pair),
            lost_cost: f64::INFINITY,
            max_eta: f64::INFINITY,
        })
    }

    fn landmark_plan(&self, eta: f64, potentials: &[f64], memory: usize) -> Option<LandmarkPlan> {
        landmark_plan::of(&self.pair, eta, potentials, memory, |pair| self.within(pair))
    }

    fn feasible_cost(&self, plan: &RoundedPlan, _: f64, _: &Iterate) -> f64 {
        plan_cost::of_feasible(&self.pair, plan)
    }

    fn plan_cost(&self, built: &Built, _: f64, iterate: &Iterate) -> f64 {
        plan_cost::of(&self.pair, built, iterate)
    }

    fn true_lines(
        &self,
        eta: f64,
        direction: Direction,
        indices: &[usize],
        tolerance: f64,
    ) -> Result<SharedOperator, Error> {
        let own = self.pair.outputs(direction).points.select(indices);
        let others = &self.pair.outputs(direction.reversed()).points;
        Ok(Arc::new(Widened::new(Streamed::<f32>::new(&kernel(eta)?, &own, others, tolerance)?)))
    }

    fn patch(&self, task: &Task<'_>, built: &Built, outliers: &Outliers) -> Result<Built, Error> {
        split::patch(self.job(task)?, built, outliers)
    }

    fn map_rows(
        &self,
        eta: f64,
        logs: &[f64],
        cutoff: Cutoff,
        means: Means<'_>,
        read: RowReader<'_>,
    ) -> Result<Vec<RowEntries>, Error> {
        rows::map(&self.pair, kernel(eta)?, logs, cutoff, means, read)
    }

    fn c_transform(&self, direction: Direction, eta: f64, others: &[f64]) -> Option<Vec<f64>> {
        lattice::c_transform(&self.pair, direction, eta, others)
    }

    fn far_rows(&self, eta: f64) -> Vec<usize> {
        rows::far_rows(&self.pair, eta)
    }

    fn costs(&self) -> Box<dyn Fn(usize, usize) -> f64 + Sync> {
        let d = self.pair.dimension();
        let x = self.pair.rows.points.to_vec();
        let y = self.pair.columns.points.to_vec();
        Box::new(move |row, column| squared_distance(&x[row * d..][..d], &y[column * d..][..d]))
    }
}
