//! Loops on all cores whose split depends on the problem alone, so that sums do not depend on the
//! number of threads.

use std::ops::Range;

use rayon::prelude::*;

/// Entries of a vector in one task.
pub const CHUNK: usize = 8192;

/// Items in one share of a job whose shares each keep partial sums of their own. There are at most
/// 64 shares, and each is large enough to repay its set-up.
pub fn share_length(items: usize, work_per_item: usize) -> usize {
    let least = (1usize << 17).div_ceil(work_per_item.max(1));
    items.div_ceil(64).max(least).next_multiple_of(64)
}

/// The results of `work` on consecutive ranges that cover `0..len`.
pub fn map_chunks<R: Send>(
    len: usize,
    chunk: usize,
    work: impl Fn(Range<usize>) -> R + Sync,
) -> Vec<R> {
    (0..len.div_ceil(chunk))
        .into_par_iter()
        .map(|index| work(index * chunk..len.min((index + 1) * chunk)))
        .collect()
}

/// The results of `work(start, chunk)` on consecutive chunks of `values`.
pub fn map_chunks_mut<T: Send, R: Send>(
    values: &mut [T],
    work: impl Fn(usize, &mut [T]) -> R + Sync,
) -> Vec<R> {
    values
        .par_chunks_mut(CHUNK)
        .enumerate()
        .map(|(index, chunk)| work(index * CHUNK, chunk))
        .collect()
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
        let runs = range.clone().step_by(64).map(|start| start..range.end.min(start + 64));
        runs.map(|run| run.map(&term).fold([0.0; N], add)).fold([0.0; N], add)
    })
}

#[inline(always)]
fn add<const N: usize>(left: [f64; N], right: [f64; N]) -> [f64; N] {
    std::array::from_fn(|index| left[index] + right[index])
}
