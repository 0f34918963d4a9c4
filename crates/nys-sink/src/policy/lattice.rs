//! When points are taken as the cells of a lattice, and what that costs.

use std::ops::RangeInclusive;

use kernel_exact::Lattice;

/// On a line, the other operators are quick at any eta.
const DIMENSIONS: RangeInclusive<usize> = 2..=4;
/// A lattice rules out the linear map that aligns the clouds. Below this sharpness that map is worth more.
const LEAST_SHARPNESS: f64 = 200.0;
/// With fewer points on a side, any operator takes milliseconds.
const LEAST_POINTS: usize = 1000;
/// Products visit the empty cells too. A judgement: it admits shapes on an empty ground, and not outlines.
pub(crate) const MOST_CELLS_PER_POINT: f64 = 8.0;
/// The points that are looked at first.
pub(crate) const FIRST_POINTS: usize = 256;
/// The distance of a point from its cell, as a share of the diagonal. It admits coordinates that were rounded to `f32`.
pub(crate) const MOST_DEVIATION: f64 = 2e-7;
/// The vectors of all cells that a product holds: its input, its output, and up to three between the axes.
const VECTORS: f64 = 5.0;

/// `eta h^2` up to which a lattice of spacing `h` gives a finer one its start: a blur of one cell.
pub(crate) const RESOLUTION: f64 = 0.5;

/// A soft minimum at this many times eta stands for the true one. It is lower by a few thousandths of `1 / eta`.
pub(crate) const HARDENING: f64 = 1024.0;
/// The share of its terms that it may leave out, which costs as many thousandths.
pub(crate) const HARD_TOLERANCE: f64 = 0.1;

/// In the units of the cost model, for one cell and one axis: the exponentials, the logarithm and the search,
const CELL: f64 = 10.0;
/// and a multiply-add for each cell within this many blurs.
const WINDOW: f64 = 14.0;
/// Under a blur of less than a cell, the blocks are short and each cell takes up to this many times as long.
const MOST_SLOWDOWN: f64 = 4.0;

pub(crate) fn is_worth_seeking(
    dimension: usize,
    points: [usize; 2],
    sharpness: f64,
    memory: usize,
) -> bool {
    let most_bytes =
        VECTORS * MOST_CELLS_PER_POINT * (points[0].max(points[1]) * size_of::<f64>()) as f64;
    DIMENSIONS.contains(&dimension)
        && points[0].min(points[1]) >= LEAST_POINTS
        && sharpness >= LEAST_SHARPNESS
        && most_bytes <= memory as f64
}

pub(crate) fn product_time(lattice: &Lattice, eta: f64) -> f64 {
    let of_axis = |(len, spacing): (usize, f64)| {
        let blur = (2.0 * eta).sqrt().recip() / spacing;
        let window = (WINDOW * blur).min(len as f64);
        CELL * blur.recip().clamp(1.0, MOST_SLOWDOWN)
            + 2.0 * super::cost_model::MULTIPLY_ADD * window
    };
    lattice.len() as f64
        * lattice.shape().into_iter().zip(lattice.spacing()).map(of_axis).sum::<f64>()
}
