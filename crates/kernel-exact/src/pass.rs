//! One pass of a [`Scanned`](crate::Scanned) operator over its entries, for those who need more than its products.
//!
//! A [`Sweep`] takes both products of a Sinkhorn iteration, and can draw a sparse [`Sample`] of the plan on the way.
//! The work can be split into [`Block`]s for other machines. With the feature `serde`, their results can be
//! serialised, in a form that only the same version reads.
//!
//! ```
//! use kernel_exact::pass::{Block, Sweep};
//! use kernel_exact::{Gaussian, Points, Scanned};
//! use linear_operator::{Direction, Interrupt, Weights};
//!
//! let points = Points::new((0..200).map(f64::from).collect::<Vec<_>>(), 1)?;
//! let kernel = Scanned::<f64>::new(&Gaussian::new(0.01)?, &points, &points, 1e-9)?;
//! let weights = Weights::new(vec![0.005; 200])?;
//! let sweep = Sweep::new(&[0.0; 200], &weights);
//!
//! let mut sums = kernel.sum_rows(&sweep, Block::new(0, 2, 2))?;
//! sums.append(kernel.sum_rows(&sweep, Block::new(1, 2, 2))?);
//! let in_blocks = sums.finish(&sweep, |logs, columns, draws| {
//!     kernel.lines(Direction::Transpose, logs, Some(columns), draws, Block::WHOLE, Interrupt::never())
//! })?;
//! assert!((in_blocks.log_output[7] - kernel.sweep(&sweep)?.log_output[7]).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use crate::scanned::{Block, Drawn, Formula, Line, Products, RowSums, Sample, Sweep, Swept};
