//! The building blocks, against plain loops.

mod operators;
mod vectors;
