//! Optimal transport without regularisation, over a list of allowed pairs, by the network simplex.
//!
//! The result is a vertex: a plan with fewer entries than rows and columns together, and potentials that
//! prove it optimal. Pairs can be added afterwards, and the solve goes on from where it was. So a problem
//! with too many pairs to list can be solved by column generation.
//!
//! Masses and costs are 128-bit integers inside. No comparison needs a tolerance, ties cannot make it
//! cycle, and equal weights give an exact permutation.
//!
//! ```
//! use transport_simplex::{Masses, Simplex, Status};
//!
//! let masses = Masses::new(&[1.0, 1.0], &[1.0, 3.0])?;
//! let mut simplex = Simplex::new(&masses, 10.0)?;
//! simplex.add_pairs([(0, 0, 1.0), (0, 1, 2.0), (1, 0, 1.0), (1, 1, 8.0)])?;
//! assert_eq!(simplex.solve(), Status::Optimal);
//!
//! let plan: Vec<_> = simplex.entries().into_iter().map(|(i, j, it)| (i, j, masses.share(it))).collect();
//! assert_eq!(plan, [(0, 1, 0.5), (1, 0, 0.25), (1, 1, 0.25)]);
//! # Ok::<(), transport_simplex::Error>(())
//! ```

mod adjacency;
mod counts;
mod error;
mod masses;
mod queue;
mod simplex;
mod tree;

pub use counts::Counts;
pub use error::Error;
pub use masses::Masses;
pub use simplex::{Simplex, Status};
