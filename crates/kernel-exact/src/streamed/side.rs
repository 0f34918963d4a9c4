//! One cloud of the streamed operator: scaled so that eta is 1, and sorted in space if that helps.

use std::borrow::Cow;
use std::sync::Arc;

use numeric_core::vectorize;

use crate::Points;
use crate::tree::{self, Tree};

/// Inputs that a leaf works on at a time. A judgement: their terms stay in the second-level cache.
pub(super) const STRIP: usize = 256;
/// The largest dimension that is sorted. A judgement: above it, the boxes of a tree overlap too
/// much to rule anything out.
const SORTED_DIMENSIONS: usize = 8;
/// Outputs in a leaf of an unsorted cloud. A judgement: with nothing to rule out, more than the
/// tree's leaves hold, to spread the cost of reading the other cloud.
const UNSORTED_LEAF: usize = 256;

/// A point's *position* is its place in the side's order, and its *index* that in the caller's.
#[derive(Debug)]
pub(super) enum SortedSide {
    /// In the order of the [`tree`]. `order` has the index for each position.
    Sorted { coordinates: Vec<f64>, order: Arc<[usize]>, dimension: usize },
    /// Read from the caller's storage, since a copy would be large.
    Unsorted { points: Points, scale: f64 },
}

impl SortedSide {
    /// The side of `points` times `scale`, in an operator whose other cloud is `other`.
    pub(super) fn new(points: &Points, other: &Points, scale: f64) -> Self {
        let dimension = points.dimension();
        // Against a few points, sorting would cost more than the products.
        if dimension > SORTED_DIMENSIONS || points.len().min(other.len()) <= UNSORTED_LEAF {
            return Self::Unsorted { points: points.clone(), scale };
        }
        let order = points.order(Tree::OfBoxes);
        let mut coordinates = points.gather(&order);
        coordinates.iter_mut().for_each(|x| *x *= scale);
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

    /// The most outputs in a leaf.
    pub(super) fn leaf_len(&self) -> usize {
        match self {
            Self::Sorted { .. } => tree::LEAF,
            Self::Unsorted { .. } => UNSORTED_LEAF,
        }
    }

    /// The caller's index of the point at `position`.
    pub(super) fn index(&self, position: usize) -> usize {
        match self {
            Self::Sorted { order, .. } => order[position],
            Self::Unsorted { .. } => position,
        }
    }

    /// The coordinates of the points at `positions`, in the start of `buffer`.
    pub(super) fn gather<'b>(&self, positions: &[usize], buffer: &'b mut [f64]) -> &'b mut [f64] {
        let output = &mut buffer[..positions.len() * self.dimension()];
        match self {
            Self::Sorted { coordinates, dimension, .. } => vectorize!(*dimension, |d| {
                for (point, position) in output.chunks_exact_mut(d).zip(positions) {
                    point.copy_from_slice(&coordinates[position * d..][..d]);
                }
            }),
            Self::Unsorted { points, scale } => {
                // Consecutive points are read in one call.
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
    pub(super) fn restored<V: Clone + Default>(&self, mut values: Vec<V>, width: usize) -> Vec<V> {
        let Self::Sorted { order, .. } = self else { return values };
        let mut restored = vec![V::default(); values.len()];
        for (index, row) in order.iter().zip(values.chunks_mut(width)) {
            restored[index * width..][..width].swap_with_slice(row);
        }
        restored
    }
}
