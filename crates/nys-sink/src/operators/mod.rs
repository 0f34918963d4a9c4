//! The operators that stand for the kernel matrix.
//!
//! The engine sees only a [`task`], a [`builder`] and what it has [`built`]. Each other file is one
//! [`family`] of operators: its price, how to build it, and how to do better after a failure.
//! [`registry`] ties each to its method and puts their offers in order.

pub(crate) mod axis_groups;
pub(crate) mod builder;
pub(crate) mod built;
pub(crate) mod bulk;
pub(crate) mod cells;
mod custom;
mod dense;
mod factored;
mod family;
mod grid;
pub(crate) mod job;
pub(crate) mod lattice;
pub(crate) mod listed;
mod local;
mod nystrom;
pub(crate) mod pair;
pub(crate) mod paper;
mod patching;
pub(crate) mod registry;
pub(crate) mod scanned;
mod sparse;
pub(crate) mod split;
mod streamed;
pub(crate) mod task;
mod taylor;
pub(crate) mod true_kernel;
mod truncated;
