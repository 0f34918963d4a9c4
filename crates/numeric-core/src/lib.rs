//! Vector arithmetic, parallel loops and buffers shared by the Nys-Sink crates.
//!
//! It serves those crates, which pin its exact version. Apart from [`Real`], which they re-export,
//! it may change in any release.

#![allow(missing_docs)]

mod buffer;
mod checks;
mod elementwise;
mod linalg;
mod parallel;
mod real;
mod sampling;
mod simd;

pub use buffer::Buffer;
pub use checks::{finite_positive, same_total};
pub use elementwise::{column_sizes, exp_in_place, largest, ln_in_place, through_f64};
pub use linalg::{dot, multiply, multiply_add, squared_distance};
pub use parallel::{
    CHUNK, InParallel, join, map_chunks, map_chunks_mut, share_length, sum_chunks, sum_terms,
};
pub use pulp::{Simd, WithSimd};
pub use real::Real;
pub use sampling::scattered_indices;
pub use simd::{Lanes, Vector, dispatch, instruction_set, vectorized, with_dimension};
