//! What a user can ask for, as calls of the engine.

pub(crate) mod complete;
pub(crate) mod divergence;
pub(crate) mod divergence_gradients;
pub(crate) mod exact;
mod paper;
pub(crate) mod single;
pub(crate) mod solved;
