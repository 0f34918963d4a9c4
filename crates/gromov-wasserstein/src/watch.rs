//! The limits of one call, and its observer.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use kernel_exact::Limits;
use nys_sink::{Progress, Solver, StopReason};

use crate::error::Error;

pub(crate) type Observer = Arc<dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync>;

/// Clones share the clock and the count.
#[derive(Clone)]
pub(crate) struct Watch(Arc<Shared>);

struct Shared {
    observer: Option<Observer>,
    started: Instant,
    time_limit: Option<Duration>,
    max_memory: usize,
    /// The alignments to make. With one, its steps are counted in their place.
    problems: usize,
    done: AtomicUsize,
    stop: OnceLock<StopReason>,
    /// After it, the plan's outputs may take their time.
    has_ended: OnceLock<()>,
}

impl Watch {
    pub(crate) fn new(
        observer: Option<Observer>,
        time_limit: Option<Duration>,
        max_memory: usize,
        problems: usize,
    ) -> Self {
        Self(Arc::new(Shared {
            observer,
            started: Instant::now(),
            time_limit,
            max_memory,
            problems,
            done: AtomicUsize::new(0),
            stop: OnceLock::new(),
            has_ended: OnceLock::new(),
        }))
    }

    pub(crate) fn count_step(&self) {
        self.0.done.fetch_add(usize::from(self.0.problems == 1), Ordering::Relaxed);
    }

    pub(crate) fn count_problem(&self) {
        self.0.done.fetch_add(1, Ordering::Relaxed);
    }

    /// Tells the observer, and says why to stop, if at all.
    pub(crate) fn poll(&self) -> Option<StopReason> {
        let shared = &*self.0;
        if self.has_spent(1.0) {
            shared.stop.get_or_init(|| StopReason::TimeLimit);
        }
        let done = shared.done.load(Ordering::Relaxed);
        let problems = if shared.problems == 1 { done + 1 } else { shared.problems };
        let progress = Progress::counting(done, problems, f64::INFINITY);
        if shared.observer.as_ref().is_some_and(|observer| observer(&progress).is_break()) {
            shared.stop.get_or_init(|| StopReason::Interrupted);
        }
        shared.stop.get().copied()
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        self.poll().map_or(Ok(()), |reason| Err(Error::Stopped { reason }))
    }

    /// Whether this share of the time limit is over.
    pub(crate) fn has_spent(&self, share: f64) -> bool {
        let spent = self.0.started.elapsed().as_secs_f64();
        self.0.time_limit.is_some_and(|limit| spent >= share * limit.as_secs_f64())
    }

    pub(crate) fn end(&self) {
        self.0.has_ended.get_or_init(|| ());
    }

    /// Refuses to hold this many numbers beyond the budget.
    pub(crate) fn check_memory(&self, numbers: f64) -> Result<(), Error> {
        let bytes = numbers * size_of::<f64>() as f64;
        let limits = Limits::new().with_max_memory(self.0.max_memory);
        limits.check_memory(bytes).map_err(|_| Error::OverBudget { bytes })
    }

    /// A solver that stops when this does.
    pub(crate) fn solver(&self) -> Solver {
        let watch = self.clone();
        Solver::new().max_memory(self.0.max_memory).observer(move |_| {
            let stops = watch.0.has_ended.get().is_none() && watch.poll().is_some();
            if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    }
}
