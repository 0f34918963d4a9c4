//! The two traits that a cost implements, besides [`Repair`].

use kernel_exact::{Cutoff, Points, Terms};
use linear_operator::Direction;
use sinkhorn_scaling::Iterate;

use crate::certify::repair::Repair;
use crate::certify::uncertainty::Outliers;
use crate::error::Error;
use crate::operators::builder::BoxedBuilder;
use crate::operators::built::{Built, RoundedPlan, SharedOperator};
use crate::operators::task::Task;
use crate::options::Precision;
use crate::problem::definition::Problem;
use crate::problem::side::{BySide, Side};
use crate::remote::link::Link;

/// The aligned costs between weighted rows and weighted columns. It is all that the engine knows of
/// the user's data.
pub(crate) trait Geometry: Repair + Send {
    /// The sources of operators for `task`, in the order in which to try them.
    fn builders<'a>(&'a self, task: &'a Task<'a>) -> Result<Vec<BoxedBuilder<'a>>, Error>;

    /// The time that the quickest of those takes, by the cost model. It is infinite if none has a price.
    fn least_time(&self, task: &Task<'_>) -> f64;

    /// The coordinates that each point is left with, if there are points.
    fn dimension(&self) -> Option<usize> {
        None
    }

    /// Whether some pairs must get no mass, so that Round cannot be used.
    fn forbids_pairs(&self) -> bool {
        false
    }

    /// Smaller versions of itself to start from, coarsest first, for a solve to this tolerance.
    fn summaries(&self, _problem: &Problem, _tolerance: f64) -> Vec<Summary> {
        Vec::new()
    }

    /// A sample of its rows and columns to start from. It gives no bound.
    fn subsample(&self) -> Option<Summary> {
        None
    }

    /// A coarse picture of the plan with these column potentials, made in at most `memory` bytes.
    fn landmark_plan(
        &self,
        _eta: f64,
        _potentials: &[f64],
        _memory: usize,
    ) -> Option<LandmarkPlan> {
        None
    }

    /// `<C, P>` for the plan of an iterate on `built`.
    fn plan_cost(&self, built: &Built, eta: f64, iterate: &Iterate) -> f64;

    /// At least the cost of a feasible plan that differs from `plan` only by rounding error. `plan` is
    /// that of `iterate`, in a balanced problem. The upper bound of exact transport rests on it.
    fn feasible_cost(&self, plan: &RoundedPlan, eta: f64, iterate: &Iterate) -> f64;

    /// The true kernel's rows (or columns, if `direction` is the transpose) at `indices`, as the rows
    /// of an operator with this relative error.
    fn true_lines(
        &self,
        eta: f64,
        direction: Direction,
        indices: &[usize],
        tolerance: f64,
    ) -> Result<SharedOperator, Error>;

    /// `built`, with the true kernel's entries in the rows and columns of `outliers`.
    fn patch(&self, task: &Task<'_>, built: &Built, outliers: &Outliers) -> Result<Built, Error>;

    /// What `read` makes of each row of the true kernel's product with `exp(logs)`.
    fn map_rows(
        &self,
        eta: f64,
        logs: &[f64],
        cutoff: Cutoff,
        means: Means<'_>,
        read: RowReader<'_>,
    ) -> Result<Vec<RowEntries>, Error>;

    /// Potentials for the outputs of `direction` that violate no pair with `others`, and are about the largest such, if
    /// there is a quicker way to them than by [`map_rows`](Self::map_rows).
    fn c_transform(&self, _direction: Direction, _eta: f64, _others: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// The rows, in rising order, that lie too far out for any operator. `map_rows` still reads them.
    fn far_rows(&self, _eta: f64) -> Vec<usize> {
        Vec::new()
    }

    /// The cost between a row and a column, for reading all of them.
    fn costs(&self) -> Box<dyn Fn(usize, usize) -> f64 + Sync>;
}

/// How rows may be read.
#[derive(Clone, Copy)]
pub(crate) struct Means<'a> {
    /// Their entries are at least as good as an operator's in this precision.
    pub precision: Precision,
    pub link: Option<&'a Link>,
}

impl<'a> Means<'a> {
    pub(crate) const EXACT: Self = Self { precision: Precision::F64, link: None };

    /// The cluster that is to read this many entries, if any.
    pub(crate) fn link_for(self, entries: f64, cutoff: Cutoff) -> Option<&'a Link> {
        self.link.filter(|link| link.takes(entries) && cutoff.is_selective())
    }
}

/// The terms of one row that a cutoff leaves, and perhaps some more.
pub(crate) struct Row<'a> {
    pub index: usize,
    /// What to add to the logarithm of each term.
    pub offset: f64,
    pub terms: &'a mut Terms,
}

/// Some columns of a row, each with a number.
pub(crate) type RowEntries = Vec<(usize, f64)>;
pub(crate) type RowReader<'a> = &'a (dyn Fn(Row<'_>) -> RowEntries + Sync);

/// A geometry with fewer points, whose plans lift to plans of the full one with the same KL term.
pub(crate) struct Summary {
    pub geometry: Box<dyn Geometry>,
    /// The columns of the next finer level, as rows, against its rows.
    pub prolongation: Box<dyn Geometry>,
    /// The most that lifting adds to a plan's cost. The upper bound rests on it. It is infinite for a
    /// subsample or a coarser lattice, which only give a start.
    pub lost_cost: f64,
    /// The largest eta worth solving at. It is infinite only for a subsample.
    pub max_eta: f64,
}

impl Summary {
    pub(crate) fn is_subsample(&self) -> bool {
        self.max_eta.is_infinite()
    }
}

/// A plan under a wider kernel, between the columns and a few landmarks that stand for the rows. It
/// only guides the iteration.
pub(crate) struct LandmarkPlan {
    pub eta: f64,
    pub landmarks: usize,
    /// For each column in turn, the `links` landmarks that send it the most, and their shares, which sum to 1.
    pub linked: Vec<u32>,
    pub shares: Vec<f64>,
    pub links: usize,
}

impl LandmarkPlan {
    pub(crate) fn links_of(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        let own = column * self.links..(column + 1) * self.links;
        self.linked[own.clone()]
            .iter()
            .map(|&landmark| landmark as usize)
            .zip(self.shares[own].iter().copied())
    }
}

/// How the user's points became a [`Geometry`]. The outputs need it to get back.
pub(crate) trait Placement: Send + Sync {
    /// Each point's own part of the cost: the user's cost is the aligned one plus those of both ends.
    fn own_costs(&self, side: Side, points: &Points) -> Result<Vec<f64>, Error>;

    /// The geometry whose rows are `points`, taken as points of `side`, and whose columns are
    /// `others` or, without them, the support of the other side.
    fn reach(
        &self,
        side: Side,
        points: &Points,
        others: Option<&Points>,
    ) -> Result<Box<dyn Geometry>, Error>;

    /// The support of `side` as the operators see it, if it has points.
    fn aligned_points(&self, _side: Side) -> Option<&Points> {
        None
    }

    /// A point near the middle of `side`, from which its positions are best measured, if it has any.
    fn origin(&self, side: Side) -> Option<&[f64]>;

    /// The point that each cloud was centred on, if that was done for each by itself.
    fn centres(&self) -> Option<BySide<&[f64]>> {
        None
    }

    /// The same for clouds that have moved to these [`centres`](Self::centres), if that leaves the
    /// aligned problem as it is.
    fn recentred(&self, _centres: BySide<&[f64]>) -> Option<Box<dyn Placement>> {
        None
    }

    /// Refuses new points for which the cost means nothing.
    fn check(&self, _points: &Points) -> Result<(), Error> {
        Ok(())
    }

    /// How the cost changes as a point moves, if there are points.
    fn cost_gradient(&self) -> Option<CostGradient<'_>>;

    /// About the size of that between unrelated clouds of this typical cost.
    fn natural_gradient(&self, typical_cost: f64) -> f64 {
        typical_cost.sqrt()
    }
}

/// The way to a point's gradient, for each unit of its mass.
pub(crate) enum CostGradient<'a> {
    /// From the mean of its partners' features, which takes one product.
    OfMean(&'a dyn MeanGradient),
    /// From each of its partners.
    OfPairs(PairGradient),
}

/// `add(x, y, share, gradient)` adds the share of the gradient in `x` of the cost to `y`.
pub(crate) type PairGradient = fn(&[f64], &[f64], f64, &mut [f64]);

pub(crate) trait MeanGradient {
    /// Those of points of `side`.
    fn features(&self, side: Side, points: &Points) -> Result<Points, Error>;

    /// Turns the mean features of the partners of `x`, a point of `side`, into its gradient.
    fn turn_into_gradient(&self, side: Side, x: &[f64], mean: &mut [f64]);
}
