//! The cost of a rounded plan, as an upper bound on that of exact transport.
//!
//! With `t = log(P / p q^T) = eta (f + g - C)`, the cost is `<rows, f> + <columns, g> - <P, t> / eta`.
//! Only the last part needs the entries, and it is so small that their error hardly matters.

use linear_operator::Weights;
use numeric_core::{LOWEST_LOG, dot, exp_in_place, sum_terms, vectorize};
use sinkhorn_scaling::Iterate;

use super::table::{Table, TableRow, fold_rows};
use super::totals::rank_one_cost;
use crate::certify::{allowances, rounded};
use crate::operators::built::RoundedPlan;

/// `plan` is made from `iterate`. If pairs are forbidden, Round has left it as it was.
pub(super) fn cost(
    table: &impl Table,
    [p, q]: [&Weights; 2],
    plan: &RoundedPlan,
    eta: f64,
    iterate: &Iterate,
) -> f64 {
    let [row_logs, column_logs] = rounded::logs(plan);
    let potentials = |logs: &[f64], weights: &Weights| -> Vec<f64> {
        logs.iter().enumerate().map(|(index, log)| log - weights.log(index)).collect()
    };
    let f = potentials(&row_logs, p);
    let g = potentials(&column_logs, q);
    let [information, information_size] = information(table, [p, q], eta, [&f, &g]);

    // A constant can pass between the sides. With the mean of g, neither is larger than it must be.
    let [shift] = sum_terms(g.len(), |j| [q.get(j) * g[j]]);
    let moved: f64 = plan.left().iter().sum();
    let column_sum = |j: usize| {
        if table.forbids_pairs() {
            iterate.column_sum(j)
        } else {
            q.get(j) - moved * plan.right()[j]
        }
    };
    let with_size = |term: f64| [term, term.abs()];
    let [rows, row_size] =
        sum_terms(f.len(), |i| with_size((p.get(i) - plan.left()[i]) * (f[i] + shift)));
    let [columns, column_size] = sum_terms(g.len(), |j| with_size(column_sum(j) * (g[j] - shift)));

    let moves = table.moves();
    let repair = if table.forbids_pairs() {
        moves.of_error(q, iterate)
    } else {
        rank_one_cost(table, plan.left(), plan.right())
    };
    let errors = rounded::errors(plan);
    let uncertain = (row_size + column_size) / eta
        + moves.of_uncertainty(q)
        + table.transposed().moves().of_uncertainty(p);
    (rows + columns - information + (errors.relative + errors.product).exp_m1() * information_size)
        / eta
        + repair
        + allowances::ROUNDED_MARGINALS * errors.product * uncertain
}

/// `<P, t>` and `<P, |t|>` under the true kernel.
fn information(
    table: &impl Table,
    [p, q]: [&Weights; 2],
    eta: f64,
    [f, g]: [&[f64]; 2],
) -> [f64; 2] {
    let column_logs: Vec<f64> = (0..q.len()).map(|j| q.log(j)).collect();
    let start = || ([0.0; 2], vec![0.0; g.len()]);
    let add = |([sum, size], entries): &mut ([f64; 2], Vec<f64>), row: TableRow<'_>| {
        let TableRow { index, columns, costs: logs } = row;
        let entries = &mut entries[..logs.len()];
        let own = p.log(index);
        let [g, column_logs] = [g, &column_logs].map(|values| columns.select(values));
        vectorize!(|| for (((log, entry), g), other) in
            logs.iter_mut().zip(&mut *entries).zip(g.iter()).zip(column_logs.iter())
        {
            *log = (f[index] + g - eta * *log).max(LOWEST_LOG);
            *entry = *log + own + other;
        });
        exp_in_place(entries);
        vectorize!(|| {
            *sum += dot(entries, logs);
            logs.iter_mut().for_each(|log| *log = log.abs());
            *size += dot(entries, logs);
        });
    };
    let parts = fold_rows(table, start, add);
    [0, 1].map(|kind| parts.iter().map(|(sums, _)| sums[kind]).sum())
}
