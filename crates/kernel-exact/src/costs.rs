//! Costs that are known only entry by entry.

use std::ops::Range;

/// A judgement: a cache line's worth, for costs that are stored by columns or that share work.
const SHARED_ROWS: usize = 16;

/// The costs between some rows and some columns. Infinity forbids a pair.
#[doc(hidden)]
pub trait Costs: Send + Sync {
    /// The numbers of rows and of columns.
    fn shape(&self) -> [usize; 2];

    /// The least cost, and the largest that is finite.
    fn range(&self) -> [f64; 2];

    /// Writes these columns of each of `rows`, one row after another.
    fn fill(&self, rows: &[usize], columns: Range<usize>, tile: &mut [f64]);

    /// The rows that are best written at once.
    fn tile_rows(&self) -> usize {
        if self.is_stored_by_rows() { 1 } else { SHARED_ROWS }
    }

    /// Whether each row is only copied, so that it is best used while it is in the first-level cache.
    fn is_stored_by_rows(&self) -> bool {
        false
    }
}
