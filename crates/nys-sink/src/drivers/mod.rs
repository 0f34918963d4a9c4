//! What a user can ask for, as calls of the engine.

pub(crate) mod divergence;
mod paper;
pub(crate) mod single;
pub(crate) mod solved;
