//! Entropic optimal transport between large point clouds on a CPU, with bounds on the error.
//!
//! Give a [`Solver`] two [`Cloud`]s. The [`Solution`] holds the Sinkhorn distance for the squared
//! Euclidean or another [`Cost`], bounds on its true value, and a factored [`Plan`]. The solver also takes
//! your own [`CostMatrix`], finds the [`Exact`] cost, and compares many clouds [`Pairwise`]. Where a proof would
//! take too long, it gives an [`Estimate`].
//!
//! ```
//! use nys_sink::{Cloud, Solver};
//!
//! let source = Cloud::new(vec![0.0, 0.0, 1.0, 0.0, 0.0, 1.0], 2)?;
//! let target = Cloud::new(vec![2.0, 0.0, 3.0, 1.0], 2)?.with_weights(vec![1.0, 2.0])?;
//! let solution = Solver::new().eta(10.0).tolerance(1e-6).solve(&source, &target)?;
//!
//! assert!(solution.is_certified());
//! assert!(solution.upper_bound() - solution.lower_bound() <= 2e-6);
//! let moved = solution.plan()?.barycentric_map()?;
//! assert_eq!(moved.len(), 3 * 2);
//! # Ok::<(), nys_sink::Error>(())
//! ```
//!
//! The method is that of Altschuler, Bach, Rudi and Niles-Weed, "Massively scalable Sinkhorn
//! distances via the Nyström method" (2019), with further operators and with bounds found after the
//! fact. Work runs on the current rayon pool, and results do not depend on its size.

// The public face.
mod assignment;
mod cloud;
mod cluster;
mod cost_matrix;
mod density;
pub mod distributed;
mod divergence;
mod error;
mod estimate;
mod exact;
mod interval;
mod loss;
mod options;
mod pairwise;
mod plan_status;
mod potentials;
mod progress;
mod request;
mod resumption;
mod solution;
mod solver;
mod sparse_costs;
mod stop_reason;
mod units;
mod values;
mod warm_start;

// The inside. `docs/architecture.md` says what goes where.
mod certify;
mod drivers;
mod engine;
mod geometry;
mod operators;
mod outputs;
mod policy;
mod problem;
mod remote;
mod vertex;

pub use assignment::Assignment;
pub use cloud::Cloud;
pub use cluster::{Cluster, ClusterError, Pass};
pub use cost_matrix::CostMatrix;
pub use density::Density;
pub use divergence::Divergence;
pub use error::Error;
pub use estimate::Estimate;
pub use exact::Exact;
pub use kernel_exact::{Lattice, Points};
pub use kernel_lowrank::Sampler;
pub use linear_operator::{self, Direction, LinearOperator};
pub use loss::{Loss, LossRequest};
pub use options::{Cost, Method, Precision, Quantity, RelativeTo};
pub use outputs::gradients::Gradients;
pub use outputs::matches::Matches;
pub use outputs::plan::Plan;
pub use outputs::sample::SampledPairs;
pub use outputs::sparse::SparsePlan;
pub use pairwise::Pairwise;
pub use plan_status::PlanStatus;
pub use potentials::Potentials;
pub use progress::Progress;
pub use remote::worker::PassWorker;
pub use request::OperatorRequest;
pub use resumption::Resumption;
pub use sinkhorn_scaling::Acceleration;
pub use solution::Solution;
pub use solver::Solver;
pub use solver::watch::Watch;
pub use stop_reason::StopReason;
pub use warm_start::{Snapshot, WarmStart};
