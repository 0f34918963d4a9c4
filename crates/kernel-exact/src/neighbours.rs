//! Nearest neighbours, as the largest entries of a kernel's rows.

use crate::error::Error;
use crate::kernel::Gaussian;
use crate::points::Points;
use crate::scanned::Scanned;
use crate::terms::Cutoff;

/// For each of `rows`, the indices of the `count` nearest of `columns`, nearest first. Squared distances that
/// differ by less than 1e-15 of the clouds' own may come in either order.
///
/// ```
/// use kernel_exact::{Points, nearest_neighbours};
///
/// let here = Points::new(vec![4.0], 1)?;
/// let others = Points::new(vec![0.0, 9.0, 5.0], 1)?;
/// assert_eq!(nearest_neighbours(&here, &others, 2)?, [[2, 0]]);
/// # Ok::<(), kernel_exact::Error>(())
/// ```
///
/// # Errors
/// If the dimensions differ.
pub fn nearest_neighbours(
    rows: &Points,
    columns: &Points,
    count: usize,
) -> Result<Vec<Vec<usize>>, Error> {
    /// No sum is taken, so any will do.
    const TOLERANCE: f64 = 0.1;
    rows.common_dimension(columns)?;
    let (low, high) = columns.bounding_box();
    let centre: Vec<f64> = low.iter().zip(high).map(|(low, high)| 0.5 * (low + high)).collect();
    let [rows, columns] = [rows, columns].map(|points| points.transformed(&centre, None));
    let extent = (rows.radius() + columns.radius()).powi(2);
    let kernel = Gaussian::new(if extent.is_normal() { extent.recip() } else { 1.0 })?;
    let scanned = Scanned::<f64>::new(&kernel, &rows, &columns, TOLERANCE)?;
    let count = count.min(columns.len());
    Ok(scanned.map_rows(&vec![0.0; columns.len()], Cutoff::largest(count.max(1)), &|_, terms| {
        terms.largest(count).into_iter().map(|(column, _)| column).collect()
    }))
}
