//! Costs that are known only entry by entry.

use std::ops::Range;

/// The costs between some rows and some columns. Infinity forbids a pair.
#[doc(hidden)]
pub trait Costs: Send + Sync {
    /// The numbers of rows and of columns.
    fn shape(&self) -> [usize; 2];

    /// The least cost, and the largest that is finite.
    fn range(&self) -> [f64; 2];

    /// Writes these columns of each of `rows`, one row after another.
    fn fill(&self, rows: &[usize], columns: Range<usize>, tile: &mut [f64]);
}
