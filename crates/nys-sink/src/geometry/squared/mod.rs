//! The squared Euclidean distance.

mod align;
mod frame;
mod matching;
#[cfg(test)]
mod matching_tests;
mod moments;
mod negligible;
mod pairing;
mod placement;
mod plan_cost;
mod pose;
mod price;
mod rows;
mod sketch;
mod subspace;
mod summary;
mod unit;
mod voxels;

pub(crate) use self::pose::pose;
pub(crate) use self::unit::cost_unit;
