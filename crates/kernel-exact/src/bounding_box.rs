//! Boxes around points, with sides along the axes.

use numeric_core::vectorize;

/// A box as its middle, and how far it reaches from there along each axis.
pub(crate) struct CentredBox {
    pub centre: Vec<f64>,
    pub half_widths: Vec<f64>,
}

impl CentredBox {
    /// The smallest box around row-major points, of which there must be at least one.
    pub(crate) fn around(points: &[f64], dimension: usize) -> Self {
        let mut low = points[..dimension].to_vec();
        let mut high = low.clone();
        vectorize!(dimension, |d| for point in points.chunks_exact(d) {
            widen_box(&mut low, &mut high, point);
        });
        let sides = || low.iter().zip(&high);
        Self {
            centre: sides().map(|(low, high)| 0.5 * (low + high)).collect(),
            half_widths: sides().map(|(low, high)| 0.5 * (high - low)).collect(),
        }
    }
}

/// Moves the corners `low` and `high` outwards until the box holds `point`.
#[inline(always)]
pub(crate) fn widen_box(low: &mut [f64], high: &mut [f64], point: &[f64]) {
    // Comparisons, since `min` and `max` pay for their handling of NaN.
    for ((low, high), &x) in low.iter_mut().zip(high).zip(point) {
        *low = if x < *low { x } else { *low };
        *high = if x > *high { x } else { *high };
    }
}
