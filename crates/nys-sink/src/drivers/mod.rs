//! What a user can ask for, as calls of the engine.

pub(crate) mod complete;
pub(crate) mod divergence;
pub(crate) mod divergence_gradients;
pub(crate) mod earlier;
pub(crate) mod entry;
pub(crate) mod estimate;
pub(crate) mod exact;
pub(crate) mod goal;
pub(crate) mod many;
pub(crate) mod optimal;
mod paper;
mod relative;
pub(crate) mod single;
pub(crate) mod solved;
