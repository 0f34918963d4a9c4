//! Which passes go to a cluster, and in how many blocks.

/// A smaller pass takes less time at home than Dask needs for a round of tasks, about 10 ms.
const LEAST_ENTRIES: f64 = 16e6;
/// A summary has many passes, so it goes only if each takes a tenth of a second or so.
const LEAST_SUMMARY_ENTRIES: f64 = 250e6;
/// Sending a point and sorting it there takes about as long as this many entries do at home. On 7,500 by
/// 60,000 cells, which have 6,700 for each point, one product took twice as long on two workers.
const ENTRIES_PER_SENT_POINT: f64 = 8e3;
/// Blocks for each thread. A judgement: enough to even out their times and to share with a worker that
/// joins, while each sends back a number for every column.
const BLOCKS_PER_THREAD: usize = 4;
/// A small cluster can afford this many all the same. With 32, two workers took a tenth longer.
const FEW_BLOCKS: usize = 10;
/// A block of fewer entries takes hardly longer than its task's handling.
const LEAST_BLOCK_ENTRIES: f64 = 100e6;
/// A block of this many entries takes about two seconds. A running one cannot be cancelled.
const MOST_BLOCK_ENTRIES: f64 = 4e9;
/// A pass works on strips of this many outputs.
const LEAST_BLOCK_OUTPUTS: usize = 64;

/// A user who named the method has chosen passes, whatever their size.
pub(crate) fn is_worth_sending(entries: f64, is_named: bool) -> bool {
    is_named || entries >= LEAST_ENTRIES
}

pub(crate) fn is_summary_worth_sending(entries: f64) -> bool {
    entries >= LEAST_SUMMARY_ENTRIES
}

/// Whether a single product repays sending its points.
pub(crate) fn is_product_worth_sending(rows: usize, columns: usize) -> bool {
    rows as f64 * columns as f64 >= ENTRIES_PER_SENT_POINT * (rows + columns) as f64
}

/// A pass's time there over that at home. It is never above 1: the user may want this machine spared.
pub(crate) fn relative_time(home_threads: usize, cluster_threads: usize) -> f64 {
    (home_threads as f64 / cluster_threads as f64).min(1.0)
}

pub(crate) fn blocks(outputs: usize, inputs: usize, threads: usize) -> usize {
    let entries = outputs as f64 * inputs as f64;
    let brief = (entries / MOST_BLOCK_ENTRIES).ceil() as usize;
    let even = BLOCKS_PER_THREAD.saturating_mul(threads).max(FEW_BLOCKS);
    let worthwhile = (entries / LEAST_BLOCK_ENTRIES).ceil() as usize;
    let wanted = even.min(worthwhile).max(brief).max(1).next_multiple_of(threads);
    wanted.min(outputs.div_ceil(LEAST_BLOCK_OUTPUTS)).max(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_keep_every_thread_busy_and_stay_brief() {
        assert_eq!(blocks(60_000, 60_000, 2), 10);
        assert_eq!(blocks(1000, 60_000, 2), 2);
        assert_eq!(blocks(1_000_000, 1_000_000, 8), 256);
        assert_eq!(blocks(100, 1_000_000, 512), 2);
    }

    #[test]
    fn a_single_product_is_sent_only_if_both_clouds_are_large() {
        assert!(is_product_worth_sending(125_000, 1_000_000));
        assert!(!is_product_worth_sending(7500, 60_000));
        assert!(!is_product_worth_sending(100_000_000, 1000));
    }
}
