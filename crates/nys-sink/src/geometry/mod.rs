//! What a cost provides. The engine and the outputs see only the [`interface`]; each cost
//! implements it in a folder of its own.

pub(crate) mod interface;
pub(crate) mod posed;
mod squared;

use self::posed::Posed;
use crate::cloud::Cloud;
use crate::error::Error;
use crate::problem::settings::Settings;
use crate::problem::side::BySide;

/// The problem between two clouds, under the cost that the settings call for.
pub(crate) fn pose(settings: Settings, clouds: BySide<&Cloud>) -> Result<Posed, Error> {
    if clouds.source.dimension() != clouds.target.dimension() {
        return Err(Error::DimensionMismatch {
            source_dimension: clouds.source.dimension(),
            target_dimension: clouds.target.dimension(),
        });
    }
    squared::pose(settings, clouds)
}
