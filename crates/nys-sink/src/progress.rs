use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use crate::{Solver, StopReason};

pub(crate) type Observer = Arc<dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync>;

/// The state of a running solve. With a divergence, it describes each of the three solves in turn.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub(crate) iterations: usize,
    pub(crate) lower_bound: f64,
    pub(crate) upper_bound: f64,
    pub(crate) tolerance: f64,
}

impl Progress {
    /// The iterations on the full clouds so far.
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

    /// The tolerance that is aimed for.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }
}

/// Keeps the observer informed, and knows when to stop.
pub(crate) struct Monitor {
    observer: Option<Observer>,
    deadline: Option<Instant>,
    /// The last report, and when the observer was last called.
    latest: Mutex<Option<(Progress, Instant)>>,
    stop: OnceLock<StopReason>,
}

impl Monitor {
    const REMINDER: Duration = Duration::from_millis(50);

    pub(crate) fn new(settings: &Solver) -> Self {
        let deadline = settings.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        Self {
            observer: settings.observer.clone(),
            deadline,
            latest: Mutex::default(),
            stop: OnceLock::new(),
        }
    }

    pub(crate) fn report(&self, progress: Progress) {
        let Some(observer) = &self.observer else { return };
        if let Ok(mut latest) = self.latest.lock() {
            *latest = Some((progress, Instant::now()));
        }
        if observer(&progress).is_break() {
            self.stop.get_or_init(|| StopReason::Interrupted);
        }
    }

    /// Why to stop now, if at all. It is cheap enough for inner loops.
    pub(crate) fn poll(&self) -> Option<StopReason> {
        if self.stop.get().is_none() && (self.observer.is_some() || self.deadline.is_some()) {
            let now = Instant::now();
            if self.deadline.is_some_and(|deadline| now >= deadline) {
                self.stop.get_or_init(|| StopReason::TimeLimit);
            }
            let latest = self.latest.try_lock().ok().and_then(|latest| *latest);
            if let Some((progress, _)) =
                latest.filter(|(_, then)| now.duration_since(*then) >= Self::REMINDER)
            {
                self.report(progress);
            }
        }
        self.stop.get().copied()
    }
}
