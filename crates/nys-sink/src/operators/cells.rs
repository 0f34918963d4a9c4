//! Points that lie on a lattice, as the pixels of an image do.
//!
//! They arrive as any other cloud, in any order and without their empty cells, so the lattice is found from the
//! coordinates.

use kernel_exact::{Lattice, Points};
use numeric_core::squared_distance;

use crate::policy::lattice::{FIRST_POINTS, MOST_CELLS_PER_POINT, MOST_DEVIATION};

#[derive(Debug)]
pub(crate) struct Cells {
    pub lattice: Lattice,
    /// The cell of each point. No two share one.
    pub places: Vec<usize>,
    /// The largest distance of a point from its cell.
    pub deviation: f64,
}

impl Cells {
    /// A quick look, which scattered points fail.
    pub(crate) fn may_exist(points: &Points) -> bool {
        shape(points, FIRST_POINTS.min(points.len())).is_some()
    }

    /// `None` unless the points fill a fair share of a lattice.
    pub(crate) fn of(points: &Points) -> Option<Self> {
        let (low, high) = points.bounding_box();
        let shape = shape(points, points.len())?;
        let step = |axis: usize| {
            if shape[axis] > 1 { (high[axis] - low[axis]) / (shape[axis] - 1) as f64 } else { 1.0 }
        };
        let spacing: Vec<f64> = (0..shape.len()).map(step).collect();
        let lattice =
            Lattice::new(&shape).ok()?.with_spacing(&spacing).ok()?.with_origin(low).ok()?;

        let mut places = Vec::with_capacity(points.len());
        let mut squared_deviation = 0.0f64;
        let mut position = vec![0.0; shape.len()];
        points.for_each_tile(0..points.len(), |_, tile| {
            for point in tile.chunks(shape.len()) {
                let mut place = 0;
                for (axis, x) in point.iter().enumerate() {
                    let index =
                        (((x - low[axis]) / spacing[axis] + 0.5) as usize).min(shape[axis] - 1);
                    position[axis] = low[axis] + index as f64 * spacing[axis];
                    place = place * shape[axis] + index;
                }
                squared_deviation = squared_deviation.max(squared_distance(point, &position));
                places.push(place);
            }
        });
        let deviation = squared_deviation.sqrt();
        let mut is_taken = vec![false; lattice.len()];
        let are_distinct =
            places.iter().all(|&place| !std::mem::replace(&mut is_taken[place], true));
        (are_distinct && deviation <= MOST_DEVIATION * squared_distance(low, high).sqrt())
            .then_some(Self { lattice, places, deviation })
    }
}

/// The cells along each axis, if the least step among the first `count` points is one cell.
fn shape(points: &Points, count: usize) -> Option<Vec<usize>> {
    let (low, high) = points.bounding_box();
    let mut least = vec![f64::INFINITY; low.len()];
    let mut previous = low.to_vec();
    points.for_each_tile(0..count, |_, tile| {
        for point in tile.chunks(low.len()) {
            for ((least, previous), &x) in least.iter_mut().zip(&mut previous).zip(point) {
                if x != *previous {
                    *least = least.min((x - *previous).abs());
                }
                *previous = x;
            }
        }
    });
    let lens = (0..low.len()).map(|axis| ((high[axis] - low[axis]) / least[axis]).round() + 1.0);
    let is_filled = lens.clone().product::<f64>() <= MOST_CELLS_PER_POINT * points.len() as f64;
    is_filled.then(|| lens.map(|len| len as usize).collect())
}
