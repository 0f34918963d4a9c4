//! The native half of the `nys_sink` package. It converts and calls; `python/nys_sink` checks
//! arguments and is the public interface.

mod aligned;
mod arrays;
mod assignment;
mod barycenter;
mod blocks;
mod cluster;
mod density;
mod error;
mod estimate;
mod gromov;
mod input;
mod many;
mod matrices;
mod pass_worker;
mod plan;
mod pools;
mod settings;
mod solution;
mod warm_start;
mod watch;
mod worker;

use pyo3::prelude::*;

// Nothing here has been tested without the GIL.
#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::assignment::assignment;
    #[pymodule_export]
    use crate::barycenter::{barycenter, density_barycenter};
    #[pymodule_export]
    use crate::blocks::{Layout, batch_settings, lay_out_pairwise, solve_entries};
    #[pymodule_export]
    use crate::density::{lattice_points, read_density};
    #[pymodule_export]
    use crate::estimate::{Estimate, estimate};
    #[pymodule_export]
    use crate::gromov::{Alignment, gromov_pairwise, gromov_wasserstein};
    #[pymodule_export]
    use crate::many::{losses, pairwise, solve_batch};
    #[pymodule_export]
    use crate::matrices::{cost_statistic, fill_squared_distances, fits_in_memory};
    #[pymodule_export]
    use crate::pass_worker::PassWorker;
    #[pymodule_export]
    use crate::plan::Plan;
    #[pymodule_export]
    use crate::solution::{Solution, solve};
    #[pymodule_export]
    use crate::warm_start::WarmStart;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(_module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        numeric_core::PoolSize::read_environment();
        Ok(())
    }
}
