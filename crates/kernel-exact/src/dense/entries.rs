//! The entries of any kernel, computed in `f64` a tile at a time.

use linear_operator::Real;
use numeric_core::InParallel;

use crate::{Error, Kernel, Limits, Points};

/// Rows in one task. A judgement: enough to repay reading all the columns, and few enough that a
/// small matrix still makes several tasks.
pub(super) const TILE_ROWS: usize = 64;
/// Columns computed at a time. A judgement: the tile's 256 KiB stay in the second-level cache.
const TILE_COLUMNS: usize = 512;

/// Writes the kernel's matrix, row-major.
pub(super) fn fill<T: Real>(
    kernel: &(impl Kernel + ?Sized),
    rows: &Points,
    columns: &Points,
    entries: &mut [T],
    limits: &Limits<'_>,
) -> Result<(), Error> {
    let d = rows.dimension();
    let width = columns.len();
    let y = columns.to_vec();
    entries.chunks_mut(TILE_ROWS * width).enumerate().parallel_try(|(task, entries)| {
        let first_row = task * TILE_ROWS;
        let height = entries.len() / width;
        let mut x = vec![0.0; TILE_ROWS * d];
        let x = rows.read(first_row..first_row + height, &mut x);
        let mut tile = vec![0.0; TILE_ROWS * TILE_COLUMNS.min(width)];
        for (strip, y) in y.chunks(TILE_COLUMNS * d).enumerate() {
            let tile_width = y.len() / d;
            let tile = &mut tile[..height * tile_width];
            kernel.evaluate_tile(x, y, d, tile);
            for (row, values) in entries.chunks_mut(width).zip(tile.chunks(tile_width)) {
                for (entry, value) in row[strip * TILE_COLUMNS..].iter_mut().zip(values) {
                    *entry = T::narrow(*value);
                }
            }
        }
        limits.check_interrupt()
    })
}

/// Allowance: the error in the logarithm of an entry that [`fill`] wrote. It is what the kernel
/// declares for the smallest entry that `T` holds, which is the worst, plus the rounding to `T`.
pub(super) fn relative_error<T: Real>(
    kernel: &(impl Kernel + ?Sized),
    rows: &Points,
    columns: &Points,
) -> f64 {
    let radius = rows.radius().max(columns.radius());
    kernel.rounding(rows.dimension(), radius) * (1.0 - T::SMALLEST.ln()) + T::RESOLUTION
}
