//! From the solved scalings to what users take away, in their own rows and coordinates.
//!
//! The plan as a matrix is rounded to exact marginals. Round spreads what it moves over the whole
//! target, which would swamp a light point, so whatever concerns single points comes from the
//! unrounded row that the potentials give them.

mod cost_gradients;
mod dense;
pub(crate) mod dual;
pub(crate) mod exact;
mod extension;
pub(crate) mod gradients;
mod images;
mod map;
pub(crate) mod matches;
mod means;
pub(crate) mod plan;
pub(crate) mod potentials;
mod repositioned;
mod rows;
pub(crate) mod sample;
pub(crate) mod scaled;
pub(crate) mod sparse;
pub(crate) mod vertex;
