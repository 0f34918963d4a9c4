//! Vector arithmetic and parallel loops shared by the Nys-Sink crates.
//!
//! This is not public API: it may change in any release.

#![allow(missing_docs)]

mod buffer;
mod elementwise;
mod forwarding;
mod linalg;
mod parallel;
mod row_pass;
mod simd;

pub use crate::vectorize;
pub use buffer::Buffer;
pub use elementwise::{column_sizes, exp_in_place, largest, ln_in_place, through_f64};
pub use linalg::{dot, multiply, multiply_add, squared_distance};
pub use parallel::{
    CHUNK, InParallel, join, map_chunks, map_chunks_mut, share_length, sum_chunks, sum_terms,
};
pub use pulp::{Simd, WithSimd};
pub(crate) use row_pass::{RowPass, pass_over_rows};
pub use simd::{Lanes, Vector, dispatch, instruction_set, vectorized, with_dimension};
