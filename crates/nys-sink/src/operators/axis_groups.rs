//! Coordinates as the input of a product, a few axes at a time so that it takes little memory.

use std::ops::Range;

use kernel_exact::Points;

use crate::policy::memory;

/// Ranges that cover the axes, for a product over this many points on both sides.
pub(crate) fn axis_groups(dimension: usize, points: usize) -> impl Iterator<Item = Range<usize>> {
    let width = memory::group_width(points);
    (0..dimension).step_by(width).map(move |start| start..dimension.min(start + width))
}

/// Those coordinates of every point, row-major.
pub(crate) fn axis_group(points: &Points, axes: Range<usize>) -> Vec<f64> {
    let mut values = Vec::with_capacity(points.len() * axes.len());
    points.for_each_tile(0..points.len(), |_, tile| {
        values.extend(tile.chunks(points.dimension()).flat_map(|point| &point[axes.clone()]));
    });
    values
}
