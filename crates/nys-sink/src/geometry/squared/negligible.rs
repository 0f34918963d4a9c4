//! Sets aside the points that are too light to move a balanced value.
//!
//! The value is convex in the weights, with a potential for its gradient, and no two potentials of
//! one side differ by more than the largest cost. So moving the share `e` of a cloud's weight moves
//! the value by at most `e` times that cost.

use kernel_exact::Points;

use crate::error::Error;
use crate::policy::shrinking::{self, LEAST_SET_ASIDE};
use crate::problem::side::BySide;
use crate::problem::support::Support;

/// The supports without their negligible points, and the most by which that moves the value.
pub(super) fn set_aside(
    supports: BySide<Support>,
    points: &BySide<Points>,
    tolerance: f64,
) -> Result<(BySide<Support>, f64), Error> {
    let mut error = 0.0;
    let mut trim = |support: Support| {
        let lightest = support.weights.iter().fold(f64::INFINITY, f64::min);
        // Most clouds end here, before a pass over the points.
        if !shrinking::is_uneven(lightest, support.len()) {
            return Ok(support);
        }
        let largest_cost = squared_diameter(points);
        let least = shrinking::negligible_weight(tolerance, largest_cost, support.len());
        let negligible = || support.weights.iter().filter(|&weight| weight <= least);
        if (negligible().count() as f64) < LEAST_SET_ASIDE * support.len() as f64 {
            return Ok(support);
        }
        error += negligible().sum::<f64>() * largest_cost;
        support.set_aside(least)
    };
    let supports = BySide { source: trim(supports.source)?, target: trim(supports.target)? };
    Ok((supports, error))
}

/// Of the box around both clouds.
fn squared_diameter(points: &BySide<Points>) -> f64 {
    let (x_low, x_high) = points.source.bounding_box();
    let (y_low, y_high) = points.target.bounding_box();
    (0..x_low.len())
        .map(|axis| (x_high[axis].max(y_high[axis]) - x_low[axis].min(y_low[axis])).powi(2))
        .sum()
}
