//! Spreads problems over the threads, each of which solves one after another.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use numeric_core::{InParallel, threads};

use super::cloud_set::{CloudNumbers, CloudSet};
use crate::engine::monitor::Monitor;
use crate::error::Error;
use crate::policy::many;
use crate::problem::settings::Settings;
use crate::progress::Progress;

pub(super) struct Scheduler<'a> {
    pub cloud_set: &'a CloudSet,
    pub settings: &'a Settings,
    pub monitor: &'a Arc<Monitor>,
}

impl Scheduler<'_> {
    /// What `work` makes of each pair, in order. It is given the settings with that problem's share of the
    /// memory, and a monitor that stops when the call does.
    ///
    /// After a failure no further problem starts, and the error is that of the first pair that has one.
    pub(super) fn run<R: Send>(
        &self,
        pairs: &[CloudNumbers],
        work: impl Fn(CloudNumbers, Settings, &Monitor) -> Result<R, Error> + Sync,
    ) -> Result<Vec<R>, Error> {
        let budget = self.settings.solve_memory;
        let largest_share = pairs.iter().map(|&pair| self.memory_for(pair)).max().unwrap_or(budget);
        let concurrent = threads().min(pairs.len()).min(budget / largest_share);
        let next = AtomicUsize::new(0);
        let has_failed = AtomicBool::new(false);
        let counter = Counter::new(self, pairs.len());

        let work_through = |_| {
            let mut results = Vec::new();
            while !has_failed.load(Ordering::Relaxed) {
                let number = next.fetch_add(1, Ordering::Relaxed);
                let Some(&pair) = pairs.get(number) else { break };
                let settings =
                    Settings { solve_memory: self.memory_for(pair), ..self.settings.clone() };
                let result = work(pair, settings, &Monitor::within(self.monitor));
                has_failed.fetch_or(result.is_err(), Ordering::Relaxed);
                results.push((number, result.map_err(|cause| self.cloud_set.blame(pair, cause))));
                counter.count();
            }
            results
        };
        let mut results: Vec<_> =
            (0..concurrent).parallel_map(work_through).into_iter().flatten().collect();
        results.sort_unstable_by_key(|&(number, _)| number);
        results.into_iter().map(|(_, result)| result).collect()
    }

    /// It depends on the problem alone, so that the choice of operator does too.
    fn memory_for(&self, pair: CloudNumbers) -> usize {
        let source = self.cloud_set.support(pair.source);
        let target = self.cloud_set.support(pair.target);
        let dimension = source.cloud.dimension();
        many::memory_share(
            self.settings.solve_memory,
            [source.cloud.len(), target.cloud.len()],
            dimension,
        )
    }
}

/// Tells the observer how many problems have ended.
struct Counter<'a> {
    monitor: &'a Monitor,
    started: Instant,
    progress: Mutex<Progress>,
}

impl<'a> Counter<'a> {
    fn new(scheduler: &Scheduler<'a>, problems: usize) -> Self {
        let tolerance = scheduler.settings.tolerance.unwrap_or(f64::INFINITY);
        let progress = Progress::counting(0, problems, tolerance);
        scheduler.monitor.report(progress);
        Self { monitor: scheduler.monitor, started: Instant::now(), progress: Mutex::new(progress) }
    }

    fn count(&self) {
        if self.monitor.poll().is_some() {
            return;
        }
        // The lock is held while the observer listens, so that it hears the counts in order.
        let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        progress.problems_done += 1;
        let left =
            (progress.problems - progress.problems_done) as f64 / progress.problems_done as f64;
        self.monitor.expect(Some(self.started.elapsed().mul_f64(left)));
        self.monitor.report(*progress);
    }
}
