//! Loops on all cores whose split depends on the problem alone, so that sums do not depend on the
//! number of threads.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

/// Entries of a vector in one task.
pub const CHUNK: usize = 8192;

/// Items in one share of a job whose shares each keep partial sums of their own. There are at most
/// 64 shares, and each is large enough to repay its set-up.
pub fn share_length(items: usize, work_per_item: usize) -> usize {
    let least = (1usize << 17).div_ceil(work_per_item.max(1));
    items.div_ceil(64).max(least).next_multiple_of(64)
}

/// Runs each item of an iterator as a task. Tasks reach rayon through `dyn`, since instantiating
/// its iterators for every loop would double the time to compile.
pub trait InParallel: Iterator<Item: Send> + Sized {
    fn parallel_map<R: Send>(self, work: impl Fn(Self::Item) -> R + Sync) -> Vec<R> {
        let slots: Vec<_> = self.map(|item| Mutex::new((Some(item), None))).collect();
        run_tasks(slots.len(), &|index| {
            if let Ok(mut slot) = slots[index].lock() {
                slot.1 = slot.0.take().map(&work);
            }
        });
        slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
    }

    fn parallel_each(self, work: impl Fn(Self::Item) + Sync) {
        self.parallel_map(work);
    }

    /// Skips the tasks that have not started once one fails.
    fn parallel_try<E: Send>(
        self,
        work: impl Fn(Self::Item) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let failed = AtomicBool::new(false);
        let attempt = |item| match failed.load(Ordering::Relaxed) {
            true => Ok(()),
            false => work(item).inspect_err(|_| failed.store(true, Ordering::Relaxed)),
        };
        self.parallel_map(attempt).into_iter().collect()
    }
}

impl<I: Iterator<Item: Send>> InParallel for I {}

fn run_tasks(count: usize, task: &(dyn Fn(usize) + Sync)) {
    if count == 1 { task(0) } else { (0..count).into_par_iter().with_max_len(1).for_each(task) }
}

/// Runs two closures at once.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon::join(first, second);
    }
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    both(&mut || a = first.take().map(|first| first()), &mut || {
        b = second.take().map(|second| second())
    });
    a.zip(b).expect("both closures have run")
}

/// The results of `work` on consecutive ranges that cover `0..len`.
pub fn map_chunks<R: Send>(
    len: usize,
    chunk: usize,
    work: impl Fn(Range<usize>) -> R + Sync,
) -> Vec<R> {
    (0..len).step_by(chunk).parallel_map(|start| work(start..len.min(start + chunk)))
}

/// The results of `work(start, chunk)` on consecutive chunks of `values`.
pub fn map_chunks_mut<T: Send, R: Send>(
    values: &mut [T],
    work: impl Fn(usize, &mut [T]) -> R + Sync,
) -> Vec<R> {
    values.chunks_mut(CHUNK).enumerate().parallel_map(|(index, chunk)| work(index * CHUNK, chunk))
}

/// `N` sums at once, from their parts over ranges that cover `0..len`.
pub fn sum_chunks<const N: usize>(
    len: usize,
    part: impl Fn(Range<usize>) -> [f64; N] + Sync,
) -> [f64; N] {
    map_chunks(len, CHUNK, part).into_iter().fold([0.0; N], add)
}

/// `N` sums at once over `0..len`. Short runs are summed first, which keeps rounding error small.
#[inline]
pub fn sum_terms<const N: usize>(len: usize, term: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
    sum_chunks(len, |range| {
        let mut sums = [0.0; N];
        for start in range.clone().step_by(64) {
            let mut run = [0.0; N];
            for index in start..range.end.min(start + 64) {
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
