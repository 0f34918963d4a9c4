//! Wasserstein barycentres: averages of distributions that move mass, where a plain mean would mix it.
//!
//! The barycentre of distributions `b_k` with shares `s_k` is the distribution `a` of least `sum s_k W(a, b_k)`. By
//! default `W` is the debiased Sinkhorn divergence, so that regularisation does not blur or shrink the result.
//!
//! - With a **free support**, the inputs are clouds, and the barycentre's points move:
//!   [`of_clouds`](BarycenterSolver::of_clouds).
//! - With a **fixed support**, the inputs are masses in bins, and the barycentre's masses change:
//!   [`of_densities`](BarycenterSolver::of_densities) for lattices,
//!   [`of_histograms`](BarycenterSolver::of_histograms) for your own costs, and
//!   [`with_kernel`](BarycenterSolver::with_kernel) for your own operator.
//!
//! A result says whether its iteration converged. Nothing proves it optimal.
//!
//! ```
//! use nys_sink::Cloud;
//! use transport_barycenter::BarycenterSolver;
//!
//! let clouds = [Cloud::new(vec![0.0, 2.0], 1)?, Cloud::new(vec![10.0, 16.0], 1)?];
//! let barycenter = BarycenterSolver::new().of_clouds(&clouds)?;
//!
//! let points = barycenter.cloud().points().to_vec();
//! assert!(barycenter.converged() && (points[0] - 5.0).abs() < 0.01 && (points[1] - 9.0).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod fixed;
mod free;
mod results;
mod settings;

pub use error::Error;
pub use results::{Barycenter, DensityBarycenter};
pub use settings::BarycenterSolver;
