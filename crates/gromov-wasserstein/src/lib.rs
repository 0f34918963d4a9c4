//! Gromov-Wasserstein transport: between clouds that lie in different spaces, or in unknown poses.
//!
//! With costs `A` within the source, `B` within the target, and `M` between their features, it seeks the plan `P`
//! of least
//!
//! ```text
//! alpha sum (A_ik - B_jl)^2 P_ij P_kl + (1 - alpha) <M, P>
//! ```
//!
//! That is not convex, so the result is a local minimum, from the best of several starts. Each step linearises
//! the objective and solves that with [`nys_sink`]. The costs are held as embeddings of low rank, so
//! memory is linear in the points.
//!
//! ```
//! use gromov_wasserstein::{GromovWasserstein, Space, Structure};
//! use nys_sink::Points;
//!
//! // Three points on a line, and the same in reverse along a line in the plane.
//! let line = Points::new(vec![0.0, 1.0, 4.0], 1)?;
//! let plane = Points::new(vec![7.0, 0.0, 7.0, 3.0, 7.0, 4.0], 2)?;
//! let [source, target] = [line, plane].map(|points| Space::new(points, Structure::Euclidean));
//! let alignment = GromovWasserstein::new().reg(0.0).solve(&source, &target)?;
//!
//! assert!(alignment.converged() && alignment.objective() < 1e-9);
//! assert_eq!(alignment.plan().best_matches(1)?.indices(), [2, 1, 0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod alignment;
mod bilinear;
mod descent;
mod embedding;
mod error;
mod features;
mod graph;
mod last_step;
mod linear;
mod matrices;
mod metric;
mod objective;
mod pairwise;
mod problem;
mod residual;
mod search;
mod solver;
mod space;
mod starts;
mod units;

pub use alignment::Alignment;
pub use error::Error;
pub use features::{FeatureCost, Features};
pub use last_step::{LastStep, LinearCosts};
pub use pairwise::Pairwise;
pub use solver::GromovWasserstein;
pub use space::{Space, Structure};
pub use starts::Start;
