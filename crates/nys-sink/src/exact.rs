use crate::interval::Interval;
use crate::stop_reason::StopReason;

/// The unregularised cost `min <C, P>`, and an interval that holds it. For the squared cost it is the
/// square of the Wasserstein-2 distance.
///
/// The solution's plan has exact marginals, and its cost is the upper bound, less an allowance for
/// rounding. It is [optimal](Self::is_optimal) wherever that is no slower, and always at a tolerance of 0.
/// Otherwise it is a regularised plan, which spreads each point over a few.
///
/// ```
/// use nys_sink::{Cloud, Solver};
///
/// let source = Cloud::new(vec![0.0, 1.0], 1)?;
/// let target = Cloud::new(vec![2.0, 4.0], 1)?;
/// let solution = Solver::new().exact(true).tolerance(1e-6).solve(&source, &target)?;
/// let exact = solution.exact().unwrap();
/// assert!(exact.lower_bound() <= 6.5 && 6.5 <= exact.upper_bound());
/// assert!(exact.upper_bound() - exact.lower_bound() <= 1e-6);
/// # Ok::<(), nys_sink::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Exact {
    pub(crate) interval: Interval,
    /// It is `Certified` if the bounds are within the tolerance of each other.
    pub(crate) stop_reason: StopReason,
    pub(crate) iterations: usize,
    pub(crate) is_optimal: bool,
    /// The bytes that it could not do without, if they are more than the budget.
    pub(crate) needed_memory: Option<usize>,
}

impl Exact {
    /// Whether the plan is an optimal vertex, which its potentials prove against every pair. It has fewer
    /// entries than there are points, and the bounds differ only by rounding.
    pub fn is_optimal(&self) -> bool {
        self.is_optimal
    }

    /// What to tell the user if the memory budget was below what exact transport cannot do without. It goes on
    /// in that case, and stores nothing more than it must.
    pub fn memory_warning(&self) -> Option<String> {
        self.needed_memory.map(memory_warning)
    }

    /// The cost. Unless the plan is optimal it is a dual objective, next to the lower bound, which is usually
    /// far nearer the truth than the upper.
    pub fn value(&self) -> f64 {
        self.interval.value
    }

    /// A lower bound on its true value.
    pub fn lower_bound(&self) -> f64 {
        self.interval.lower
    }

    /// An upper bound on its true value.
    pub fn upper_bound(&self) -> f64 {
        self.interval.upper
    }
}

pub(crate) fn memory_warning(needed_memory: usize) -> String {
    let megabytes = needed_memory.div_ceil(1_000_000);
    format!(
        "exact transport takes up to about {megabytes} MB here, which is over the memory budget; \
         raise the budget to that, or use fewer points"
    )
}
