//! Loops on all cores whose split depends on the problem alone, so that sums do not depend on the
//! number of threads.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

/// Entries of a vector in one task. A judgement: 64 KiB of `f64` repay handing out a task, and fit
/// in a core's own cache.
pub const CHUNK: usize = 8192;

/// The most shares of one job. A judgement: enough to keep many cores busy, while the shares'
/// partial sums stay cheap to hold and to add.
const MOST_SHARES: usize = 64;

/// The least work in a share, in multiply-adds or the like. A judgement of what repays its set-up.
const LEAST_SHARE_WORK: usize = 1 << 17;

/// Shares are multiples of this many items, so that only the last ends in part of a vector.
const SHARE_ALIGNMENT: usize = 64;

/// Terms that are summed on their own before they join a chunk's sum. Rounding error grows with
/// the length of a run plus the number of runs, which is least near the square root of [`CHUNK`].
const RUN: usize = 64;

thread_local! {
    /// Whether this thread is within [`on_this_thread`].
    static WORKS_ALONE: Cell<bool> = const { Cell::new(false) };
}

/// Items in one share of a job whose shares each keep partial sums of their own. There are at most
/// 64 shares, and each is large enough to repay its set-up.
pub fn share_length(items: usize, work_per_item: usize) -> usize {
    let worthwhile = LEAST_SHARE_WORK.div_ceil(work_per_item.max(1));
    items.div_ceil(MOST_SHARES).max(worthwhile).next_multiple_of(SHARE_ALIGNMENT)
}

/// Runs each item of an iterator as a task.
///
/// Tasks reach rayon through `dyn`, since instantiating its iterators for every loop would double
/// the time to compile.
///
/// ```
/// use numeric_core::InParallel;
///
/// let sums = [1, 2, 3, 4, 5].chunks(2).parallel_map(|chunk| chunk.iter().sum::<i32>());
/// assert_eq!(sums, [3, 7, 5]);
/// ```
pub trait InParallel: Iterator<Item: Send> + Sized {
    /// The results of `work`, in the order of the items.
    fn parallel_map<R: Send>(self, work: impl Fn(Self::Item) -> R + Sync) -> Vec<R> {
        // Through `dyn`, so that it is compiled once although it is called in two places.
        let work: &(dyn Fn(Self::Item) -> R + Sync) = &work;
        let mut items = self.peekable();
        let Some(first) = items.next() else { return Vec::new() };
        // Small problems never wake the pool, and make no list of tasks.
        if items.peek().is_none() {
            return vec![work(first)];
        }
        let task = |item| Mutex::new(WorkItem { item: Some(item), result: None });
        let tasks: Vec<_> = std::iter::once(first).chain(items).map(task).collect();
        run_tasks(tasks.len(), &|index| {
            if let Ok(mut task) = tasks[index].lock() {
                task.result = task.item.take().map(work);
            }
        });
        tasks.into_iter().filter_map(|task| task.into_inner().ok()?.result).collect()
    }

    /// Gives `take` the results of `work` in the order of the items, each as soon as those before it are done. So
    /// few results exist at once, and large ones can reuse each other's memory. `take` must start no tasks.
    fn parallel_fold<R: Send>(
        self,
        work: impl Fn(Self::Item) -> R + Sync,
        take: impl FnMut(R) + Send,
    ) {
        let items: Vec<_> = self.collect();
        let workers = items.len().min(threads());
        let queue = Mutex::new(items.into_iter().enumerate());
        let results = Mutex::new(InOrder { next: 0, waiting: BTreeMap::new(), take });
        (0..workers).parallel_each(|_| {
            while let Some((place, item)) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                let result = work(item);
                if let Ok(mut results) = results.lock() {
                    results.add(place, result);
                }
            }
        });
    }

    /// Runs `work` on every item.
    fn parallel_each(self, work: impl Fn(Self::Item) + Sync) {
        self.parallel_map(work);
    }

    /// Runs `work` on the items, and skips the tasks that have not started once one fails.
    ///
    /// # Errors
    /// That of the earliest item that ran and failed.
    fn parallel_try<E: Send>(
        self,
        work: impl Fn(Self::Item) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let failed = AtomicBool::new(false);
        let attempt = |item| {
            if failed.load(Ordering::Relaxed) {
                return Ok(());
            }
            work(item).inspect_err(|_| failed.store(true, Ordering::Relaxed))
        };
        self.parallel_map(attempt).into_iter().collect()
    }
}

impl<I: Iterator<Item: Send>> InParallel for I {}

/// An item until it has been worked on, and its result afterwards. One thread takes each task, so
/// the lock around it is never contended.
struct WorkItem<I, R> {
    item: Option<I>,
    result: Option<R>,
}

/// Hands results on in order, however they come in.
struct InOrder<R, F> {
    next: usize,
    waiting: BTreeMap<usize, R>,
    take: F,
}

impl<R, F: FnMut(R)> InOrder<R, F> {
    fn add(&mut self, place: usize, result: R) {
        self.waiting.insert(place, result);
        while let Some(result) = self.waiting.remove(&self.next) {
            (self.take)(result);
            self.next += 1;
        }
    }
}

fn run_tasks(count: usize, task: &(dyn Fn(usize) + Sync)) {
    if WORKS_ALONE.get() {
        return (0..count).for_each(task);
    }
    // Tasks are large already, so rayon need not batch them.
    (0..count).into_par_iter().with_max_len(1).for_each(task);
}

/// Runs two closures at once.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    // Not generic, so that rayon's `join` is compiled once.
    fn run_both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        if WORKS_ALONE.get() {
            first();
            second();
        } else {
            rayon::join(first, second);
        }
    }

    let mut first = WorkItem { item: Some(first), result: None };
    let mut second = WorkItem { item: Some(second), result: None };
    let mut run_first = || first.result = first.item.take().map(|work| work());
    let mut run_second = || second.result = second.item.take().map(|work| work());
    run_both(&mut run_first, &mut run_second);
    first.result.zip(second.result).expect("both closures have run")
}

/// Runs `work` on a worker of the pool, where its many short parallel loops start without a hand-over.
pub fn on_worker<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    if rayon::current_thread_index().is_some() { work() } else { join(work, || ()).0 }
}

/// Runs `work` and all of its parallel loops on the calling thread, for work that takes little longer than waking a pool.
pub fn on_this_thread<R>(work: impl FnOnce() -> R) -> R {
    /// Also after a panic.
    struct Restore(bool);

    impl Drop for Restore {
        fn drop(&mut self) {
            WORKS_ALONE.set(self.0);
        }
    }

    let _restore = Restore(WORKS_ALONE.replace(true));
    work()
}

/// The threads of the current pool. No result may depend on it.
pub fn threads() -> usize {
    if WORKS_ALONE.get() { 1 } else { rayon::current_num_threads() }
}

/// The results of `work` on consecutive ranges of length `chunk` that cover `0..len`.
pub fn map_chunks<R: Send>(
    len: usize,
    chunk: usize,
    work: impl Fn(Range<usize>) -> R + Sync,
) -> Vec<R> {
    (0..len).step_by(chunk).parallel_map(|start| work(start..len.min(start + chunk)))
}

/// The results of `work(start, chunk)` on consecutive chunks of `values`, each [`CHUNK`] long but
/// the last.
pub fn map_chunks_mut<T: Send, R: Send>(
    values: &mut [T],
    work: impl Fn(usize, &mut [T]) -> R + Sync,
) -> Vec<R> {
    // As in `sum_parts`.
    let work: &(dyn Fn(usize, &mut [T]) -> R + Sync) = &work;
    if (1..=CHUNK).contains(&values.len()) {
        return vec![work(0, values)];
    }
    values.chunks_mut(CHUNK).enumerate().parallel_map(|(index, chunk)| work(index * CHUNK, chunk))
}

/// `N` sums at once, from their parts over ranges that cover `0..len`.
pub fn sum_chunks<const N: usize>(
    len: usize,
    part: impl Fn(Range<usize>) -> [f64; N] + Sync,
) -> [f64; N] {
    sum_parts(len, &part)
}

/// Not generic over `part`, so that it is compiled once although it is called in two places.
fn sum_parts<const N: usize>(
    len: usize,
    part: &(dyn Fn(Range<usize>) -> [f64; N] + Sync),
) -> [f64; N] {
    // A task takes allocations, which show in the time of a small problem.
    if (1..=CHUNK).contains(&len) {
        return part(0..len);
    }
    map_chunks(len, CHUNK, part).into_iter().fold([0.0; N], add)
}

/// `N` sums at once over `0..len`. Short runs are summed first, which keeps rounding error small.
///
/// ```
/// let [count, sum] = numeric_core::sum_terms(101, |index| [1.0, index as f64]);
/// assert_eq!(sum / count, 50.0);
/// ```
#[inline]
pub fn sum_terms<const N: usize>(len: usize, term: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
    sum_chunks(len, |range| {
        let mut sums = [0.0; N];
        for start in range.clone().step_by(RUN) {
            let mut run = [0.0; N];
            for index in start..range.end.min(start + RUN) {
                run = add(run, term(index));
            }
            sums = add(sums, run);
        }
        sums
    })
}

#[inline(always)]
fn add<const N: usize>(mut left: [f64; N], right: [f64; N]) -> [f64; N] {
    for index in 0..N {
        left[index] += right[index];
    }
    left
}
