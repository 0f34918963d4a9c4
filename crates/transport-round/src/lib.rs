//! Rounds any operator to a transport plan with exact marginals, in three products.
//!
//! This is Algorithm 2 of Altschuler, Weed and Rigollet, "Near-linear time approximation algorithms
//! for optimal transport via Sinkhorn iteration" (2017): scale down the rows and columns that hold
//! too much, then spread the missing mass as a rank-one matrix. The result stays factored, and is
//! an operator itself.
//!
//! ```
//! use linear_operator::{LinearOperator, Matrix, Weights};
//!
//! let rough = Matrix::from_fn(2, 2, |row, column| if row == column { 0.45 } else { 0.05 });
//! let rows = Weights::new(vec![0.4, 0.6])?;
//! let columns = Weights::uniform(2)?;
//! let plan = transport_round::round(rough, &rows, &columns)?;
//!
//! let mut sums = [0.0f64; 2];
//! plan.apply(&[1.0, 1.0], &mut sums);
//! assert!((sums[0] - 0.4).abs() < 1e-14 && (sums[1] - 0.6).abs() < 1e-14);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod round;

pub use linear_operator;

pub use error::Error;
pub use round::{Rounded, round, round_columns};
