//! Sums over all entries of a table. Forbidden pairs count for nothing.

use numeric_core::{exp_in_place, largest, long_dot, vectorize};

use super::table::{Table, fold_rows};
use crate::geometry::median::median_cost;
use crate::options::RelativeTo;

/// Writes zeros for the forbidden pairs.
#[inline(always)]
pub(crate) fn clear_forbidden(costs: &mut [f64]) {
    // By arithmetic, since a choice becomes a masked store, which some CPUs take slowly.
    costs
        .iter_mut()
        .for_each(|cost| *cost = f64::from_bits(cost.to_bits() * u64::from(*cost < f64::INFINITY)));
}

/// `<C, P>` for the true kernel under scalings with these logarithms.
pub(super) fn scaled_cost(
    table: &impl Table,
    eta: f64,
    row_logs: &[f64],
    column_logs: &[f64],
) -> f64 {
    let start = || (0.0, vec![0.0; column_logs.len()]);
    let add = |(sum, entries): &mut (f64, Vec<f64>), row: usize, costs: &mut [f64]| {
        vectorize!(|| write_exponents(entries, row_logs[row], column_logs, eta, costs));
        exp_in_place(entries);
        if table.forbids_pairs() {
            vectorize!(|| clear_forbidden(costs));
        }
        *sum += long_dot(entries, costs);
    };
    fold_rows(table, start, add).iter().map(|(sum, _)| sum).sum()
}

#[inline(always)]
fn write_exponents(
    entries: &mut [f64],
    row_log: f64,
    column_logs: &[f64],
    eta: f64,
    costs: &[f64],
) {
    for ((entry, log), cost) in entries.iter_mut().zip(column_logs).zip(costs) {
        *entry = row_log + log - eta * cost;
    }
}

/// `<C, left right^T>`.
pub(super) fn rank_one_cost(table: &impl Table, left: &[f64], right: &[f64]) -> f64 {
    let add = |sum: &mut f64, row: usize, costs: &mut [f64]| {
        *sum += left[row] * long_dot(right, costs);
    };
    fold_rows(table, || 0.0, add).iter().sum()
}

/// The mean, median or largest of the allowed costs, each counted once. It is NaN if there is none.
pub(crate) fn cost_unit(table: &impl Table, statistic: RelativeTo, seed: u64) -> f64 {
    let allowed =
        |costs: &[f64]| costs.iter().copied().filter(|cost| cost.is_finite()).collect::<Vec<_>>();
    match statistic {
        RelativeTo::Mean => {
            let add = |[sum, count]: &mut [f64; 2], _, costs: &mut [f64]| {
                let costs = allowed(costs);
                *sum += costs.iter().sum::<f64>();
                *count += costs.len() as f64;
            };
            let parts = fold_rows(table, || [0.0; 2], add);
            let [sum, count] = [0, 1].map(|kind| parts.iter().map(|part| part[kind]).sum::<f64>());
            sum / count
        }
        RelativeTo::Median => {
            let [rows, columns] = table.shape();
            median_cost((rows, columns).into(), seed, |row, column| table.get(row, column))
        }
        RelativeTo::Max => {
            let add =
                |most: &mut f64, _, costs: &mut [f64]| *most = most.max(largest(&allowed(costs)));
            largest(&fold_rows(table, || f64::NEG_INFINITY, add))
        }
    }
}
