//! Sums over all entries of a table. Forbidden pairs count for nothing.

use linear_operator::{Real, Scaled};
use numeric_core::{LOWEST_LOG, exp_in_place, largest, long_dot, vectorize};
use sinkhorn_scaling::Iterate;

use super::table::{Table, TableRow, fold_rows};
use crate::geometry::median::{median, median_cost};
use crate::options::RelativeTo;

/// `<C, P>` for the true kernel under the scalings of `iterate`, with exponentials in `T`.
pub(super) fn scaled_cost<T: Real>(
    table: &impl Table,
    eta: f64,
    plan: &Scaled<impl Sync>,
    iterate: &Iterate,
) -> f64 {
    let start = || (0.0, [0; 2].map(|_| vec![T::ZERO; plan.column_logs().len()]));
    let add = |(sum, buffers): &mut (f64, [Vec<T>; 2]), row: TableRow<'_>| {
        // Shares of the row's mass, and costs times eta, are in the range of any scalar.
        let [shares, sharp_costs] = buffers.each_mut().map(|it| &mut it[..row.costs.len()]);
        let mass = iterate.row_sum(row.index).max(f64::MIN_POSITIVE);
        let row_log = plan.row_logs()[row.index] - mass.ln();
        let column_logs = row.columns.select(plan.column_logs());
        let inputs = row.costs.iter().zip(column_logs.iter());
        let outputs = shares.iter_mut().zip(sharp_costs.iter_mut());
        vectorize!(|| outputs.zip(inputs).for_each(move |((share, sharp), (cost, log))| {
            *share = T::narrow(row_log + log - eta * cost);
            *sharp = T::narrow((eta * cost).min(-LOWEST_LOG));
        }));
        exp_in_place(shares);
        *sum += mass * long_dot(shares, sharp_costs).widen() / eta;
    };
    fold_rows(table, start, add).iter().map(|(sum, _)| sum).sum()
}

/// `<C, left right^T>`.
pub(super) fn rank_one_cost(table: &impl Table, left: &[f64], right: &[f64]) -> f64 {
    let add = |sum: &mut f64, row: TableRow<'_>| {
        *sum += left[row.index] * long_dot(&row.columns.select(right), row.costs);
    };
    fold_rows(table, || 0.0, add).iter().sum()
}

/// The mean, median or largest of the allowed costs, each counted once. It is NaN if there is none.
pub(crate) fn cost_unit(table: &impl Table, statistic: RelativeTo, seed: u64) -> f64 {
    let allowed =
        |costs: &[f64]| costs.iter().copied().filter(|cost| cost.is_finite()).collect::<Vec<_>>();
    match statistic {
        RelativeTo::Mean => {
            let add = |[sum, count]: &mut [f64; 2], row: TableRow<'_>| {
                let costs = allowed(row.costs);
                *sum += costs.iter().sum::<f64>();
                *count += costs.len() as f64;
            };
            let parts = fold_rows(table, || [0.0; 2], add);
            let [sum, count] = [0, 1].map(|kind| parts.iter().map(|part| part[kind]).sum::<f64>());
            sum / count
        }
        RelativeTo::Median => match table.listed() {
            Some(listed) => median(listed.costs().to_vec()),
            None => {
                median_cost(<(usize, usize)>::from(table.shape()).into(), seed, |row, column| {
                    table.get(row, column)
                })
            }
        },
        RelativeTo::Max => {
            let add =
                |most: &mut f64, row: TableRow<'_>| *most = most.max(largest(&allowed(row.costs)));
            largest(&fold_rows(table, || f64::NEG_INFINITY, add))
        }
    }
}
