//! Point clouds, kernels on them, and the two operators that use every entry of a kernel matrix.
//!
//! [`Dense`] stores the matrix of any [`Kernel`]. [`Streamed`] computes the [`Gaussian`]'s entries
//! anew in each product: it needs memory only for the points, works in the log domain, and in low
//! dimension skips the entries that cannot matter. [`Split`] gives the true entries to a few stray points,
//! and leaves the rest to any other operator.
//!
//! ```
//! use kernel_exact::{Dense, Gaussian, Limits, Points};
//! use linear_operator::LinearOperator;
//!
//! let source = Points::new(vec![0.0, 0.0, 1.0, 0.0], 2)?;
//! let target = Points::new(vec![0.0, 1.0], 2)?;
//! let kernel = Dense::<f64>::new(&Gaussian::new(0.5)?, &source, &target, &Limits::new())?;
//!
//! let mut column = [0.0; 2];
//! kernel.apply(&[1.0], &mut column);
//! assert!((column[1] - (-1f64).exp()).abs() < 1e-14);
//! # Ok::<(), kernel_exact::Error>(())
//! ```

mod bounding_box;
mod dense;
mod error;
mod kernel;
mod limits;
mod points;
mod rounding;
mod split;
mod streamed;
mod terms;
mod tile;

pub use dense::Dense;
pub use error::Error;
pub use kernel::{Exponential, Gaussian, Kernel};
pub use limits::Limits;
pub use points::Points;
pub use split::{Partition, Split};
pub use streamed::Streamed;
#[doc(hidden)]
pub use terms::{Cutoff, Terms};
