//! What a cost provides. The engine and the outputs see only the [`interface`]; each cost
//! implements it in a folder of its own. The cosine cost is the squared one between directions.

mod euclidean;
pub(crate) mod interface;
mod landmark_plan;
mod matrix;
mod median;
mod moments;
pub(crate) mod pair_costs;
pub(crate) mod posed;
mod preparation;
mod squared;
pub(crate) mod subsample;
mod tabulated;

use std::sync::Arc;

use numeric_core::join;

use self::moments::Moments;
use self::pair_costs::{PairCosts, PointCosts};
use self::posed::Posed;
use self::squared::Embedding;
use crate::cloud::Cloud;
use crate::cost_matrix::CostMatrix;
use crate::error::Error;
use crate::options::{Cost, RelativeTo};
use crate::policy::defaults::Spread;
use crate::problem::marginals::Marginals;
use crate::problem::settings::Settings;
use crate::problem::side::{BySide, Side};
use crate::problem::support::{Support, points_memory};

/// What the user gave. Clouds have been [prepared](prepare).
#[derive(Clone, Copy)]
pub(crate) enum Input<'a> {
    Clouds(BySide<&'a Support>),
    Matrix(&'a CostMatrix),
}

impl Input<'_> {
    /// The sizes of the supports. For a matrix, lines without weight count too.
    pub(crate) fn shape(self) -> [usize; 2] {
        match self {
            Self::Clouds(supports) => [supports.source.len(), supports.target.len()],
            Self::Matrix(matrix) => [matrix.rows(), matrix.columns()],
        }
    }

    /// The bytes of the points or the entries.
    pub(crate) fn memory(self) -> usize {
        match self {
            Self::Clouds(supports) => points_memory(supports),
            Self::Matrix(matrix) => matrix.memory(),
        }
    }

    /// The number of allowed pairs, if the user listed them.
    pub(crate) fn listed_pairs(self) -> Option<usize> {
        let Self::Matrix(matrix) = self else { return None };
        Some(matrix.listed(Side::Source)?.costs().len())
    }

    /// Those of a balanced problem.
    pub(crate) fn supports(self) -> Result<BySide<Support>, Error> {
        match self {
            Self::Clouds(supports) => Ok(BySide::from_fn(|side| supports[side].clone())),
            Self::Matrix(matrix) => matrix::supports(matrix, Marginals::BALANCED),
        }
    }
}

pub(crate) fn pair_costs(cost: Cost, input: Input<'_>) -> Result<PairCosts, Error> {
    Ok(match input {
        Input::Clouds(supports) => {
            PairCosts::Points(PointCosts::new(cost, BySide::from_fn(|side| &supports[side].cloud))?)
        }
        Input::Matrix(matrix) => PairCosts::Matrix(matrix.clone()),
    })
}

/// Checks that a cloud suits the cost, and finds its support. `name` is for messages.
pub(crate) fn prepare(
    cloud: &Cloud,
    name: &'static str,
    settings: &Settings,
) -> Result<Support, Error> {
    if let Some(embedding) = embedding(settings.cost) {
        embedding.check(name, &cloud.points, |row| cloud.weights.get(row) > 0.0)?;
    }
    Support::of(cloud, settings)
}

pub(crate) fn prepare_both(
    clouds: BySide<&Cloud>,
    settings: &Settings,
) -> Result<BySide<Support>, Error> {
    clouds.source.check_dimension(clouds.target)?;
    let (source, target) = join(
        || prepare(clouds.source, "the source", settings),
        || prepare(clouds.target, "the target", settings),
    );
    Ok(BySide { source: source?, target: target? })
}

/// The problem under the cost that the settings call for.
pub(crate) fn pose(settings: Settings, input: Input<'_>) -> Result<Arc<Posed>, Error> {
    let supports = match input {
        Input::Clouds(supports) => BySide::from_fn(|side| supports[side].clone()),
        Input::Matrix(matrix) => return matrix::pose(settings, matrix).map(Arc::new),
    };
    let posed = match embedding(settings.cost) {
        Some(embedding) => squared::pose(settings, supports, embedding),
        None => euclidean::pose(settings, supports),
    };
    posed.map(Arc::new)
}

/// What the defaults depend on, of one cloud.
pub(crate) struct CloudStatistics {
    moments: Moments,
    is_squared: bool,
}

impl CloudStatistics {
    pub(crate) fn new(cost: Cost, support: &Support) -> Result<Self, Error> {
        let embedding = embedding(cost);
        let points = embedding.unwrap_or(Embedding::Identity).apply(&support.points())?;
        Ok(Self {
            moments: Moments::new(&points, &support.weights),
            is_squared: embedding.is_some(),
        })
    }

    /// That of the problem between two clouds.
    pub(crate) fn spread(&self, other: &Self) -> Spread {
        let squared = self.moments.spread(&other.moments);
        if self.is_squared { squared } else { squared.roots() }
    }
}

/// The mean, median or largest cost between the points of positive weight.
pub(crate) fn cost_unit(
    statistic: RelativeTo,
    settings: &Settings,
    input: Input<'_>,
) -> Result<f64, Error> {
    let seed = settings.operator.seed;
    let supports = match input {
        Input::Clouds(supports) => supports,
        Input::Matrix(matrix) => return matrix::cost_unit(statistic, matrix, seed),
    };
    let points = BySide::from_fn(|side| supports[side].cloud.weighty_points());
    match embedding(settings.cost) {
        Some(it) => squared::cost_unit(
            statistic,
            &BySide::try_from_fn(|side| it.apply(&points[side]))?,
            seed,
        ),
        None if statistic == RelativeTo::Max => {
            Ok(squared::cost_unit(statistic, &points, seed)?.sqrt())
        }
        None => Ok(euclidean::cost_unit(statistic, &points, seed)),
    }
}

/// How a cost is a squared distance, if it is one.
fn embedding(cost: Cost) -> Option<Embedding> {
    match cost {
        Cost::SquaredEuclidean => Some(Embedding::Identity),
        Cost::Cosine => Some(Embedding::Directions),
        Cost::Euclidean => None,
    }
}
