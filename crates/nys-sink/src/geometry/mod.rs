//! What a cost provides. The engine and the outputs see only the [`interface`]; each cost
//! implements it in a folder of its own.

pub(crate) mod interface;
mod median;
pub(crate) mod posed;
mod squared;
mod subsample;

use self::posed::Posed;
use crate::cloud::Cloud;
use crate::error::Error;
use crate::options::RelativeTo;
use crate::problem::settings::Settings;
use crate::problem::side::BySide;

/// The problem between two clouds, under the cost that the settings call for.
pub(crate) fn pose(settings: Settings, clouds: BySide<&Cloud>) -> Result<Posed, Error> {
    check_dimensions(clouds)?;
    squared::pose(settings, clouds)
}

/// The mean, median or largest cost between the points of positive weight.
pub(crate) fn cost_unit(
    statistic: RelativeTo,
    clouds: BySide<&Cloud>,
    seed: u64,
) -> Result<f64, Error> {
    check_dimensions(clouds)?;
    squared::cost_unit(statistic, &BySide::from_fn(|side| clouds[side].weighty_points()), seed)
}

fn check_dimensions(clouds: BySide<&Cloud>) -> Result<(), Error> {
    if clouds.source.dimension() != clouds.target.dimension() {
        return Err(Error::DimensionMismatch {
            source_dimension: clouds.source.dimension(),
            target_dimension: clouds.target.dimension(),
        });
    }
    Ok(())
}
