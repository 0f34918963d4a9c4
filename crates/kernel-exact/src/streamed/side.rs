//! One cloud of the streamed operator: scaled so that eta is 1, and sorted in space if that helps.

use std::borrow::Cow;

use numeric_core::{join, vectorize};

use crate::Points;
use crate::points::widen_box;

/// Above this dimension the boxes of a tree overlap too much to rule anything out.
const SORTED_DIMENSIONS: usize = 8;
/// Rows of a tile. Unsorted clouds take more, to spread the cost of reading the other cloud.
const SORTED_LEAF: usize = 64;
const UNSORTED_LEAF: usize = 256;

#[derive(Debug)]
pub(super) enum Side {
    /// In the order of a k-d tree whose nodes are split by [`split`].
    Sorted { coordinates: Vec<f64>, order: Vec<usize>, dimension: usize },
    /// Read from the caller's storage, since a copy would be large.
    Unsorted { points: Points, scale: f64 },
}

/// The size of the first child of a node of `len` points. It is made of whole leaves.
pub(super) fn split(len: usize, leaf: usize) -> usize {
    len.div_ceil(2 * leaf) * leaf
}

/// The centre and half-widths of the box around some points.
pub(super) fn enclosing_box(points: &[f64], dimension: usize) -> (Vec<f64>, Vec<f64>) {
    let (mut low, mut high) = (points[..dimension].to_vec(), points[..dimension].to_vec());
    vectorize!(dimension, |d| for point in points.chunks_exact(d) {
        widen_box(&mut low, &mut high, point);
    });
    low.iter().zip(high).map(|(low, high)| (0.5 * (low + high), 0.5 * (high - low))).unzip()
}

impl Side {
    pub(super) fn new(points: &Points, other: &Points, scale: f64) -> Self {
        let dimension = points.dimension();
        // Against a few points, sorting would cost more than the products.
        if dimension > SORTED_DIMENSIONS || points.len().min(other.len()) <= UNSORTED_LEAF {
            return Self::Unsorted { points: points.clone(), scale };
        }
        let mut coordinates = points.to_vec();
        coordinates.iter_mut().for_each(|x| *x *= scale);
        let mut order: Vec<usize> = (0..points.len()).collect();
        sort(&mut coordinates, &mut order, dimension);
        Self::Sorted { coordinates, order, dimension }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Sorted { order, .. } => order.len(),
            Self::Unsorted { points, .. } => points.len(),
        }
    }

    pub(super) fn dimension(&self) -> usize {
        match self {
            Self::Sorted { dimension, .. } => *dimension,
            Self::Unsorted { points, .. } => points.dimension(),
        }
    }

    pub(super) fn leaf(&self) -> usize {
        if matches!(self, Self::Sorted { .. }) { SORTED_LEAF } else { UNSORTED_LEAF }
    }

    /// The caller's index of the point at `position`.
    pub(super) fn index(&self, position: usize) -> usize {
        if let Self::Sorted { order, .. } = self { order[position] } else { position }
    }

    /// The coordinates of the points at `positions`, in the start of `buffer`.
    pub(super) fn gather<'b>(&self, positions: &[usize], buffer: &'b mut [f64]) -> &'b mut [f64] {
        let output = &mut buffer[..positions.len() * self.dimension()];
        match self {
            Self::Sorted { coordinates, dimension, .. } => vectorize!(*dimension, |d| {
                for (point, position) in output.chunks_exact_mut(d).zip(positions) {
                    point.copy_from_slice(&coordinates[position * d..][..d]);
                }
            },),
            Self::Unsorted { points, scale } => {
                let mut done = 0;
                for run in positions.chunk_by(|before, after| before + 1 == *after) {
                    done += points.read(run[0]..run[0] + run.len(), &mut output[done..]).len();
                }
                vectorize!(|| output.iter_mut().for_each(|x| *x *= *scale));
            }
        }
        output
    }

    /// Rows of `width` values, from the caller's order into this side's.
    pub(super) fn sorted<'v>(&self, values: &'v [f64], width: usize) -> Cow<'v, [f64]> {
        match self {
            Self::Sorted { order, .. } => {
                order.iter().flat_map(|index| &values[index * width..][..width]).copied().collect()
            }
            Self::Unsorted { .. } => Cow::Borrowed(values),
        }
    }

    /// Rows of `width` values, from this side's order into the caller's.
    pub(super) fn restored<V: Copy + Default>(&self, values: Vec<V>, width: usize) -> Vec<V> {
        let Self::Sorted { order, .. } = self else { return values };
        let mut restored = vec![V::default(); values.len()];
        for (index, row) in order.iter().zip(values.chunks(width)) {
            restored[index * width..][..width].copy_from_slice(row);
        }
        restored
    }
}

/// Splits along the widest axis, down to leaves.
fn sort(coordinates: &mut [f64], order: &mut [usize], d: usize) {
    if order.len() <= SORTED_LEAF {
        return;
    }
    let (_, widths) = enclosing_box(coordinates, d);
    let axis = (0..d).max_by(|&a, &b| widths[a].total_cmp(&widths[b])).unwrap_or(0);
    let middle = split(order.len(), SORTED_LEAF);
    let mut keys: Vec<(f64, usize)> =
        coordinates.chunks(d).map(|point| point[axis]).zip(0..).collect();
    keys.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
    // Each point that belongs on the other side trades places with one that belongs on this one.
    let arriving = keys[..middle].iter().map(|key| key.1).filter(|&position| position >= middle);
    let leaving = keys[middle..].iter().map(|key| key.1).filter(|&position| position < middle);
    for (from, to) in arriving.zip(leaving) {
        order.swap(from, to);
        (0..d).for_each(|axis| coordinates.swap(from * d + axis, to * d + axis));
    }
    drop(keys);
    let ((first, second), (first_order, second_order)) =
        (coordinates.split_at_mut(middle * d), order.split_at_mut(middle));
    join(|| sort(first, first_order, d), || sort(second, second_order, d));
}
