//! Vector arithmetic, parallel loops and buffers shared by the Nys-Sink crates.
//!
//! - **Scalars.** [`Real`] is `f32` or `f64`.
//! - **Vector code.** [`Vector`] is one register of either. [`simd_function!`] and [`vectorize!`]
//!   compile a body for each instruction set, and choose among them at run time.
//! - **Slices.** [`exp_in_place`], [`ln_in_place`], [`dot`] and [`multiply`] run on one thread.
//! - **Threads.** [`InParallel`], [`map_chunks`] and [`sum_terms`] split work by its size alone, so
//!   a result is the same at any number of threads.
//! - **Memory.** [`Buffer`] is a zeroed array that is quick to fill when it is large.
//!
//! It serves those crates, which pin its exact version. Apart from [`Real`], which they re-export,
//! it may change in any release.
//!
//! The logarithm of a sum of exponentials, each of which would overflow:
//!
//! ```
//! use numeric_core::{exp_in_place, largest, sum_terms};
//!
//! let logs = [1000.0f64; 20];
//! let shift = largest(&logs);
//! let mut terms = logs.map(|log| log - shift);
//! exp_in_place(&mut terms);
//! let [sum] = sum_terms(terms.len(), |index| [terms[index]]);
//!
//! assert!((shift + sum.ln() - (1000.0 + 20f64.ln())).abs() < 1e-12);
//! ```

mod buffer;
mod checks;
mod dispatch;
mod elementwise;
mod lanes;
mod linalg;
mod parallel;
mod pool;
mod real;
mod sampling;
mod vector;

pub use pulp::{Scalar, Simd, WithSimd};

pub use buffer::Buffer;
pub use checks::{finite_positive, same_total};
pub use dispatch::{dispatch, instruction_set, prefetch, vector_bytes, vectorized, with_dimension};
pub use elementwise::{
    EXP_TURNS, column_sizes, exp_in_place, largest, ln_in_place, long_dot, through_f64,
};
pub use lanes::Lanes;
pub use linalg::{dot, multiply, multiply_add, squared_distance};
pub use parallel::{
    CHUNK, InParallel, join, map_chunks, map_chunks_mut, on_this_thread, on_worker, share_length,
    sum_chunks, sum_terms, threads,
};
pub use pool::PoolSize;
pub use real::{LOWEST_LOG, Real};
pub use sampling::scattered_indices;
pub use vector::Vector;
