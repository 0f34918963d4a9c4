//! Low-rank kernel operators that know their own error.
//!
//! | Made by | Operator | Kernels | Its promise |
//! |---|---|---|---|
//! | [`Nystrom`] | [`Factored`] | any positive semidefinite one | a residual for each point |
//! | [`Taylor`] | [`Factored`] | the Gaussian | a residual for each point |
//! | [`GridLayout`] | [`Grid`] | the Gaussian, in dimension 1 to 3 | a relative error |
//! | [`LocalLayout`] | [`LocalGrid`] | the Gaussian, in dimension 1 to 4 | a relative error, and a share that it omits |
//!
//! The Nyström method follows Altschuler, Bach, Rudi and Niles-Weed, "Massively scalable Sinkhorn
//! distances via the Nyström method" (2019).
//!
//! ```
//! use kernel_exact::{Gaussian, Limits, Points};
//! use kernel_lowrank::Nystrom;
//!
//! let line = Points::new((0..1000).map(|i| f64::from(i) / 1000.0).collect(), 1)?;
//! let mut nystrom = Nystrom::new(Gaussian::new(10.0)?, &line, &line)?;
//! let kernel = nystrom.build_to_error::<f64>(1e-8, &Limits::new())?;
//! assert!(kernel.entrywise_error() <= 1e-8 && kernel.rank() <= 32);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod error;
mod factored;
mod feature_map;
mod grid;
mod local;
mod nystrom;
mod spectrum;
mod taylor;

pub use error::Error;
pub use factored::Factored;
pub use grid::{Grid, GridLayout};
pub use local::{LocalGrid, LocalLayout};
pub use nystrom::{Nystrom, Sampler};
pub use spectrum::Spectrum;
pub use taylor::Taylor;
