//! Costs that are known only entry by entry.

use std::ops::Range;

/// A judgement: a cache line's worth, for costs that are stored by columns or that share work.
const SHARED_ROWS: usize = 16;

/// The costs between some rows and some columns. Infinity forbids a pair.
///
/// ```
/// use kernel_exact::{Costs, Dense, Limits};
/// use linear_operator::LinearOperator;
///
/// /// Zero for equal labels, and otherwise one.
/// struct Mismatch(usize);
///
/// impl Costs for Mismatch {
///     fn shape(&self) -> [usize; 2] {
///         [self.0; 2]
///     }
///
///     fn range(&self) -> [f64; 2] {
///         [0.0, 1.0]
///     }
///
///     fn fill(&self, rows: &[usize], columns: std::ops::Range<usize>, tile: &mut [f64]) {
///         let costs = rows.iter().flat_map(|&i| columns.clone().map(move |j| f64::from(i != j)));
///         tile.iter_mut().zip(costs).for_each(|(entry, cost)| *entry = cost);
///     }
/// }
///
/// let kernel = Dense::<f64>::from_costs(&Mismatch(2), 2f64.ln(), &[0.0; 2], &Limits::new())?;
/// let mut sums = [0.0; 2];
/// kernel.apply(&[1.0, 1.0], &mut sums);
/// assert!((sums[0] - 1.5).abs() < 1e-12);
/// # Ok::<(), kernel_exact::Error>(())
/// ```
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
