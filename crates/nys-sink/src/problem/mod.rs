//! What is to be solved, whatever the cost: checked settings, supports and marginals.

pub(crate) mod definition;
mod duplicates;
pub(crate) mod marginals;
pub(crate) mod settings;
pub(crate) mod side;
pub(crate) mod support;
