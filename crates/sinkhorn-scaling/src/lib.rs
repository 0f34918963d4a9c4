//! Sinkhorn scaling of any [`LinearOperator`](linear_operator::LinearOperator).
//!
//! Given a positive operator `K` and weights `p` and `q`, it finds potentials `f` and `g` such
//! that `P_ij = p_i exp(f_i) K_ij q_j exp(g_j)` has row sums `p` and column sums `q`. For
//! `K = exp(-eta C)`, `P` is the plan of entropic optimal transport. Potentials and objectives are
//! in units of `log K`: divide by eta for units of cost.
//!
//! The plain iteration is Algorithm 3 of Altschuler, Bach, Rudi and Niles-Weed, "Massively scalable
//! Sinkhorn distances via the Nyström method" (2019).
//!
//! ```
//! use linear_operator::{Matrix, Weights};
//! use sinkhorn_scaling::{Sinkhorn, StopReason};
//!
//! let kernel = Matrix::from_fn(3, 4, |row, column| (-(row as f64 - column as f64).powi(2)).exp());
//! let p = Weights::uniform(3)?;
//! let q = Weights::uniform(4)?;
//! let scaling = Sinkhorn::new().marginal_tolerance(1e-9).solve(&kernel, &p, &q)?;
//!
//! assert_eq!(scaling.stop_reason(), StopReason::Converged);
//! assert!(scaling.iterate().marginal_error() <= 1e-9);
//! let plan = scaling.iterate().plan(&kernel); // an operator too
//! # let _: &dyn linear_operator::LinearOperator<f64> = &plan;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod anderson;
mod error;
mod iterate;
mod penalty;
mod preconditioner;
mod progress;
mod quasi_newton;
mod settings;
pub mod small;
mod solve;
mod stepper;
mod strategy;

pub use linear_operator;

pub use error::Error;
pub use iterate::Iterate;
pub use preconditioner::Preconditioner;
pub use settings::{Acceleration, Sinkhorn};
pub use solve::{Scaling, StopReason};
