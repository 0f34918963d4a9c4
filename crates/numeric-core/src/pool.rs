//! How many threads the command and the Python package start.

use std::sync::LazyLock;

/// Joblib and Slurm scripts limit their workers by this. It is read once, as OpenMP does: Dask sets it to 1
/// in the caller's own process when it starts workers.
static OPENMP_THREADS: LazyLock<Option<usize>> = LazyLock::new(|| threads_in("OMP_NUM_THREADS"));
/// More threads than this for each core only contend, and take long to start.
const MOST_PER_CORE: usize = 8;

/// The threads that were asked for, if any.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PoolSize(Option<usize>);

impl PoolSize {
    /// The user's own number goes before the environment's.
    pub fn new(threads: Option<usize>) -> Self {
        Self(threads.or_else(|| threads_in("RAYON_NUM_THREADS")).or(*OPENMP_THREADS))
    }

    /// Fixes the part of the default that later changes of the environment must not reach.
    pub fn read_environment() {
        LazyLock::force(&OPENMP_THREADS);
    }

    /// The threads to start: by default, one for each core that the process may use.
    pub fn threads(self) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, std::num::NonZero::get);
        self.0.map_or(cores, |threads| threads.min(MOST_PER_CORE * cores))
    }
}

fn threads_in(variable: &str) -> Option<usize> {
    // OpenMP takes a list, with a number for each level of nesting.
    let count = std::env::var(variable).ok()?.split(',').next()?.trim().parse().ok();
    count.filter(|&count| count > 0)
}
