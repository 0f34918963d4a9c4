//! Point clouds, kernels on them, and the operators that use the true entries of a kernel matrix.
//!
//! [`Dense`] stores the matrix of any [`Kernel`]. [`Streamed`] and [`Scanned`] compute the [`Gaussian`]'s
//! entries anew in each product: they need memory only for the points, and work in the log domain. The
//! first is for low dimension, where it skips the entries that cannot matter, and the second for high.
//! [`Split`] gives the true entries to a few outliers, and leaves the rest to any other operator.
//! [`Sparse`] holds the entries that it is given, and [`Truncated`] those that matter under a sharp kernel.
//! [`Separable`] is for the cells of a [`Lattice`], such as pixels. Any other [`Costs`] serve [`Dense`] and [`Scanned`] too.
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
mod costs;
mod dense;
mod error;
mod kernel;
mod lattice;
mod limits;
mod machine;
mod neighbours;
pub mod pass;
mod points;
mod rounding;
mod scanned;
mod separable;
mod sizes;
mod sparse;
mod split;
mod streamed;
mod terms;
mod tile;
mod tree;
mod truncated;

pub use costs::Costs;
pub use dense::Dense;
pub use error::Error;
pub use kernel::{Exponential, Gaussian, Kernel};
pub use lattice::Lattice;
pub use limits::Limits;
pub use neighbours::nearest_neighbours;
pub use points::Points;
pub use scanned::Scanned;
pub use separable::Separable;
pub use sparse::Sparse;
pub use split::{Partition, Split};
pub use streamed::Streamed;
pub use terms::{Cutoff, Terms};
pub use truncated::Truncated;
