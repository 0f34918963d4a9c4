//! What a cost provides. The engine and the outputs see only the [`interface`]; each cost
//! implements it in a folder of its own. The cosine cost is the squared one between directions.

mod euclidean;
pub(crate) mod interface;
mod matrix;
mod median;
mod moments;
pub(crate) mod posed;
mod sketch;
mod squared;
mod subsample;
mod tabulated;

use self::posed::Posed;
use self::squared::Embedding;
use crate::cloud::Cloud;
use crate::cost_matrix::CostMatrix;
use crate::error::Error;
use crate::options::{Cost, RelativeTo};
use crate::problem::settings::Settings;
use crate::problem::side::BySide;

/// What the user gave.
#[derive(Clone, Copy)]
pub(crate) enum Input<'a> {
    Clouds(BySide<&'a Cloud>),
    Matrix(&'a CostMatrix),
}

/// The problem under the cost that the settings call for.
pub(crate) fn pose(settings: Settings, input: Input<'_>) -> Result<Posed, Error> {
    let clouds = match input {
        Input::Clouds(clouds) => clouds,
        Input::Matrix(matrix) => return matrix::pose(settings, matrix),
    };
    match checked_embedding(settings.cost, clouds)? {
        Some(embedding) => squared::pose(settings, clouds, embedding),
        None => euclidean::pose(settings, clouds),
    }
}

/// The mean, median or largest cost between the points of positive weight.
pub(crate) fn cost_unit(
    statistic: RelativeTo,
    settings: &Settings,
    input: Input<'_>,
) -> Result<f64, Error> {
    let seed = settings.operator.seed;
    let clouds = match input {
        Input::Clouds(clouds) => clouds,
        Input::Matrix(matrix) => return matrix::cost_unit(statistic, matrix, seed),
    };
    let embedding = checked_embedding(settings.cost, clouds)?;
    let points = BySide::from_fn(|side| clouds[side].weighty_points());
    match embedding {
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

/// Checks that the clouds suit the cost, and says how it is a squared distance, if it is one.
fn checked_embedding(cost: Cost, clouds: BySide<&Cloud>) -> Result<Option<Embedding>, Error> {
    if clouds.source.dimension() != clouds.target.dimension() {
        return Err(Error::DimensionMismatch {
            source_dimension: clouds.source.dimension(),
            target_dimension: clouds.target.dimension(),
        });
    }
    let embedding = match cost {
        Cost::SquaredEuclidean => Embedding::Identity,
        Cost::Cosine => Embedding::Directions,
        Cost::Euclidean => return Ok(None),
    };
    for (name, cloud) in [("the source", clouds.source), ("the target", clouds.target)] {
        embedding.check(name, &cloud.points, |row| cloud.weights.get(row) > 0.0)?;
    }
    Ok(Some(embedding))
}
