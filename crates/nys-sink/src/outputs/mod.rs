//! From the solved scalings to what users take away, in their own rows and coordinates.

pub(crate) mod dual;
pub(crate) mod entries;
pub(crate) mod gradients;
mod map;
pub(crate) mod plan;
pub(crate) mod potentials;
