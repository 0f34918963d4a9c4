//! How far a cloud reaches.

use numeric_core::{dot, vectorize};

use crate::bounding_box::widen_box;

/// The corners of the box around some points, and their largest squared norm.
#[derive(Debug)]
pub(super) struct Extent {
    pub low: Vec<f64>,
    pub high: Vec<f64>,
    pub squared_radius: f64,
}

impl Extent {
    pub(super) fn empty(dimension: usize) -> Self {
        Self {
            low: vec![f64::INFINITY; dimension],
            high: vec![f64::NEG_INFINITY; dimension],
            squared_radius: 0.0,
        }
    }

    /// Grows to cover a tile of row-major points.
    pub(super) fn include(&mut self, tile: &[f64]) {
        let farthest = vectorize!(self.low.len(), |d| scan(tile, d, &mut self.low, &mut self.high));
        self.squared_radius = self.squared_radius.max(farthest);
    }

    /// Grows to cover another extent, which must not be empty.
    pub(super) fn merge(&mut self, other: &Self) {
        widen_box(&mut self.low, &mut self.high, &other.low);
        widen_box(&mut self.low, &mut self.high, &other.high);
        self.squared_radius = self.squared_radius.max(other.squared_radius);
    }
}

/// Widens the box to hold the tile, and returns the tile's largest squared norm.
#[inline(always)]
fn scan(tile: &[f64], d: usize, low: &mut [f64], high: &mut [f64]) -> f64 {
    // With lengths that the compiler knows, the loops over coordinates unroll.
    let low = &mut low[..d];
    let high = &mut high[..d];
    let mut farthest = 0.0;
    for point in tile.chunks_exact(d) {
        widen_box(low, high, point);
        let norm = dot(point, point);
        farthest = if norm > farthest { norm } else { farthest };
    }
    farthest
}
