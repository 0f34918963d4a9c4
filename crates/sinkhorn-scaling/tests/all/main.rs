//! The scaling loop, and what the paper states about Sinkhorn projections.

mod dense;
mod iteration;
mod preconditioner;
mod stability;
mod theorems;
