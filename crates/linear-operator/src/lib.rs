//! The operator trait shared by the Nys-Sink crates.
//!
//! A [`LinearOperator`] is a rectangular matrix known only by its products. Implement its four
//! required methods, and Sinkhorn scaling and rounding work on it. Add
//! [`accuracy`](LinearOperator::accuracy), and the result comes with bounds. [`check_conformance`]
//! tests an implementation against the contract.
//!
//! ```
//! use linear_operator::{LinearOperator, Matrix, Scaled};
//!
//! let matrix = Matrix::from_fn(2, 3, |row, column| (row + column) as f64);
//! let rows_doubled = Scaled::new(matrix, vec![2f64.ln(); 2], vec![0.0; 3]);
//!
//! let mut sums = [0.0; 2];
//! rows_doubled.apply(&[1.0; 3], &mut sums);
//! assert!((sums[0] - 6.0).abs() < 1e-12 && (sums[1] - 12.0).abs() < 1e-12);
//! ```

mod accuracy;
mod by_sign;
mod conformance;
mod direction;
mod error;
mod faer_adapter;
mod forwarding;
mod fused;
mod log_domain;
mod matrix;
mod operator;
mod rank_one;
mod scaled;
mod weights;
mod widened;
mod workspace;

pub use numeric_core::Real;

pub use accuracy::Accuracy;
pub use by_sign::apply_by_sign;
pub use conformance::{Violation, check_conformance};
pub use direction::Direction;
pub use error::Error;
pub use faer_adapter::FaerAdapter;
pub use fused::{FusedProducts, RowScaler};
pub use matrix::Matrix;
pub use operator::LinearOperator;
pub use rank_one::RankOneCorrected;
pub use scaled::Scaled;
pub use weights::Weights;
pub use widened::Widened;
pub use workspace::{Interrupt, Workspace};
