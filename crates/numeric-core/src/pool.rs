//! How many threads the command and the Python package start.

/// In order of precedence. Joblib and Slurm scripts limit their workers by the second.
const VARIABLES: [&str; 2] = ["RAYON_NUM_THREADS", "OMP_NUM_THREADS"];
/// More threads than this for each core only contend, and take long to start.
const MOST_PER_CORE: usize = 8;

/// The threads that were asked for, if any.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PoolSize(Option<usize>);

impl PoolSize {
    /// The user's own number goes before the environment's.
    pub fn new(threads: Option<usize>) -> Self {
        let of_variable = |name| {
            // OpenMP takes a list, with a number for each level of nesting.
            let count = std::env::var(name).ok()?.split(',').next()?.trim().parse().ok();
            count.filter(|&count| count > 0)
        };
        Self(threads.or_else(|| VARIABLES.into_iter().find_map(of_variable)))
    }

    /// The threads to start: by default, one for each core that the process may use.
    pub fn threads(self) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, std::num::NonZero::get);
        self.0.map_or(cores, |threads| threads.min(MOST_PER_CORE * cores))
    }
}
