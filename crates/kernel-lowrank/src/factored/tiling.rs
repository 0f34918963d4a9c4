//! How a cloud is cut into tiles, and how partial sums are joined again.

/// Features in a tile. A judgement: their 512 KiB stay in the second-level cache.
const TILE_FEATURES: usize = 1 << 16;
/// A tile's points are a multiple of this, which fills the widest vector of `f64`.
const TILE_STEP: usize = 8;
/// The most points in a tile. A judgement: at low rank, more would only lengthen the sums in `T`.
const LONGEST_TILE: usize = 256;

/// The number of points in a tile.
pub(super) fn tile_length(rank: usize) -> usize {
    (TILE_FEATURES / rank.max(1)).clamp(TILE_STEP, LONGEST_TILE).next_multiple_of(TILE_STEP)
}

/// The sum of vectors of one length, in their order.
pub(super) fn add_all(parts: Vec<Vec<f64>>) -> Vec<f64> {
    let add = |mut sum: Vec<f64>, part: Vec<f64>| {
        sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        sum
    };
    parts.into_iter().reduce(add).unwrap_or_default()
}
