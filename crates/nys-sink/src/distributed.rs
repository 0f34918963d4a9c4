//! The steps of [`Solver::pairwise`](crate::Solver::pairwise), for a program that spreads its problems over machines.
//!
//! One machine finds the [`Layout`] of the matrix and the [`SharedSettings`] of its problems. Any machine then
//! solves some pairs under those settings, and the first assembles their results. To spread the work of a single large
//! problem, see [`Cluster`](crate::Cluster).
//!
//! ```
//! use nys_sink::{Cloud, Quantity, Solver};
//!
//! let clouds = [0.0, 1.0, 3.0].map(|x| Cloud::new(vec![x, x + 1.0], 1).unwrap());
//! let quantity = Quantity::Divergence;
//! let (layout, shared) = Solver::new().lay_out_pairwise(&clouds, None, quantity)?;
//!
//! let solver = Solver::new().eta(shared.eta.unwrap()).default_tolerance(shared.tolerance.unwrap());
//! let mut entries = Vec::new();
//! for pairs in layout.pairs().chunks(2) {
//!     entries.extend(solver.solve_entries(&clouds, vec![0, 1, 2], pairs, quantity)?);
//! }
//! assert!((layout.assemble(&entries).values()[2] - 9.0).abs() < 1e-2);
//! # Ok::<(), nys_sink::Error>(())
//! ```

pub use crate::drivers::entry::Entry;
pub use crate::drivers::many::cloud_set::SharedSettings;
pub use crate::drivers::many::layout::Layout;
