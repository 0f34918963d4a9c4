//! The squared Euclidean distance.

mod align;
mod frame;
mod moments;
mod pairing;
mod placement;
mod plan_cost;
mod pose;
mod price;
mod rows;
mod summary;
mod voxels;

pub(crate) use self::pose::pose;
