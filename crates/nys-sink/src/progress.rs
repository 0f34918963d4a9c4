use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

pub(crate) type Observer = Arc<dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync>;

/// The state of a running solve. With a divergence, it describes each of the three solves in turn.
/// A call with many problems only counts them, and has infinite bounds. So does an estimate, with its samples.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub(crate) iterations: usize,
    pub(crate) lower_bound: f64,
    pub(crate) upper_bound: f64,
    pub(crate) tolerance: f64,
    pub(crate) time_left: Option<Duration>,
    pub(crate) problems_done: usize,
    pub(crate) problems: usize,
}

impl Progress {
    /// That of a call which only counts its problems, for a loop of your own that reports as the solver does.
    pub fn counting(problems_done: usize, problems: usize, tolerance: f64) -> Self {
        Self {
            iterations: 0,
            lower_bound: f64::NEG_INFINITY,
            upper_bound: f64::INFINITY,
            tolerance,
            time_left: None,
            problems_done,
            problems,
        }
    }

    /// The iterations on the full clouds so far. Under the sparse method, each is one pass.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The best lower bound on the Sinkhorn distance so far.
    pub fn lower_bound(&self) -> f64 {
        self.lower_bound
    }

    /// The best upper bound so far.
    pub fn upper_bound(&self) -> f64 {
        self.upper_bound
    }

    /// A guess at the time that is left, once there is something to go by.
    pub fn time_left(&self) -> Option<Duration> {
        self.time_left
    }

    /// The problems of this call. The clouds that a matrix of divergences solves against themselves count too.
    pub fn problems(&self) -> usize {
        self.problems
    }

    /// Those of them that have ended.
    pub fn problems_done(&self) -> usize {
        self.problems_done
    }

    /// The tolerance that is aimed for.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }
}
