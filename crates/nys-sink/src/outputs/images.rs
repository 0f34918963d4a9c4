//! The mean position that a row of scaled entries points to.

use kernel_exact::Points;
use linear_operator::Direction;

use crate::operators::axis_groups::{axis_group, axis_groups};
use crate::operators::built::SharedOperator;

/// For each output of a product, the mean of `positions` under its scaled entries, row-major. It is
/// NaN where they have no positive sum.
///
/// `normalizers` need only bring each sum within range, since the means are divided by the sums.
pub(super) fn mean_positions(
    operator: &SharedOperator,
    direction: Direction,
    normalizers: &[f64],
    logs: &[f64],
    positions: &Points,
) -> Vec<f64> {
    let d = positions.dimension();
    let (row_logs, column_logs) = direction.output_input(normalizers, logs);
    let mut means = vec![0.0; normalizers.len() * d];
    for axes in axis_groups(d, normalizers.len() + logs.len()) {
        let count = axes.len();
        let coordinates = axis_group(positions, axes.clone());
        let with_ones: Vec<f64> = coordinates
            .chunks(count)
            .flat_map(|point| point.iter().copied().chain([1.0]))
            .collect();
        drop(coordinates);
        let mut sums = vec![0.0; normalizers.len() * (count + 1)];
        operator.apply_scaled(direction, row_logs, column_logs, &with_ones, count + 1, &mut sums);
        for (mean, sums) in means.chunks_mut(d).zip(sums.chunks(count + 1)) {
            let total =
                if sums[count] > 0.0 && sums[count].is_normal() { sums[count] } else { f64::NAN };
            mean[axes.clone()].iter_mut().zip(sums).for_each(|(mean, sum)| *mean = sum / total);
        }
    }
    means
}
