//! The building blocks, against plain loops.

mod conformance;
mod operators;
mod weights;
