//! The squared Euclidean distance, and the cosine cost as that between directions.

mod align;
mod destinations;
mod distances;
mod embedding;
mod frame;
mod landmark_plan;
mod lattice;
mod matching;
#[cfg(test)]
mod matching_tests;
mod negligible;
mod placement;
mod plan_cost;
mod pose;
mod price;
mod rows;
mod subspace;
mod summary;
mod unit;
mod voxels;

pub(crate) use self::embedding::Embedding;
pub(crate) use self::pose::pose;
pub(crate) use self::unit::cost_unit;
