//! The limits of a call that is made of many solves.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use kernel_exact::Limits;

use super::Solver;
use crate::progress::Progress;
use crate::stop_reason::StopReason;

/// One clock, one memory budget and one observer for a loop of your own around many solves. Clones share them.
///
/// ```
/// use std::time::Duration;
///
/// use nys_sink::{Solver, StopReason, Watch};
///
/// let watch = Watch::start(Solver::new().time_limit(Duration::ZERO), 1);
/// assert_eq!(watch.check(), Err(StopReason::TimeLimit));
/// ```
#[derive(Clone)]
pub struct Watch(Arc<Shared>);

struct Shared {
    solver: Solver,
    started: Instant,
    max_memory: usize,
    problems: usize,
    done: AtomicUsize,
    stop: OnceLock<StopReason>,
    has_ended: AtomicBool,
}

impl Watch {
    /// Takes the time limit, the budget and the observer of `solver`. The observer is told how many of `problems`
    /// are done or, if there is only one, how many steps.
    pub fn start(solver: Solver, problems: usize) -> Self {
        Self(Arc::new(Shared {
            max_memory: solver.max_memory.unwrap_or_else(|| Limits::new().max_memory()),
            solver,
            started: Instant::now(),
            problems,
            done: AtomicUsize::new(0),
            stop: OnceLock::new(),
            has_ended: AtomicBool::new(false),
        }))
    }

    /// Counts a step as done.
    pub fn count_step(&self) {
        self.0.done.fetch_add(usize::from(self.0.problems == 1), Ordering::Relaxed);
    }

    /// Counts a problem as done.
    pub fn count_problem(&self) {
        self.0.done.fetch_add(1, Ordering::Relaxed);
    }

    /// Calls the observer.
    ///
    /// # Errors
    /// With the reason to stop, if there is one. It stays from then on.
    pub fn check(&self) -> Result<(), StopReason> {
        let shared = &*self.0;
        if self.has_spent(1.0) {
            shared.stop.get_or_init(|| StopReason::TimeLimit);
        }
        let done = shared.done.load(Ordering::Relaxed);
        let problems = if shared.problems == 1 { done + 1 } else { shared.problems };
        let progress = Progress::counting(done, problems, f64::INFINITY);
        if shared.solver.observer.as_ref().is_some_and(|observer| observer(&progress).is_break()) {
            shared.stop.get_or_init(|| StopReason::Interrupted);
        }
        shared.stop.get().copied().map_or(Ok(()), Err)
    }

    /// Whether this share of the time limit is over.
    pub fn has_spent(&self, share: f64) -> bool {
        let spent = self.0.started.elapsed().as_secs_f64();
        self.0.solver.time_limit.is_some_and(|limit| spent >= share * limit.as_secs_f64())
    }

    /// The memory budget.
    pub fn limits(&self) -> Limits<'static> {
        Limits::new().with_max_memory(self.0.max_memory)
    }

    /// The solver that it was started with, but which stops when the watch does.
    pub fn solver(&self) -> Solver {
        let watch = self.clone();
        let solver = Solver { time_limit: None, ..self.0.solver.clone() };
        solver.max_memory(self.0.max_memory).observer(move |_| {
            let stops = !watch.0.has_ended.load(Ordering::Relaxed) && watch.check().is_err();
            if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    }

    /// Frees its solvers from the clock and the observer, so that their plans' outputs may take their time.
    pub fn end(&self) {
        self.0.has_ended.store(true, Ordering::Relaxed);
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Watch").field("stop", &self.0.stop.get()).finish_non_exhaustive()
    }
}
