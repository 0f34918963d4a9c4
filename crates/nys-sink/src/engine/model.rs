//! A sparse model of the plan, on which the ordinary loop finds the next potentials.
//!
//! Its entries are those that a pass drew, scaled to that pass's true column sums. So it is right to
//! first order there, and a solution stays one however poor the sample. It only proposes steps: every
//! bound comes from a pass.

use std::ops::ControlFlow;

use kernel_exact::Sparse;
use kernel_exact::pass::{Drawn, Sample};
use linear_operator::{Scaled, Weights};
use numeric_core::{InParallel, exp_in_place, largest};
use sinkhorn_scaling::{Iterate, Scaling, Sinkhorn};

use super::context::Context;
use super::stage::Stage;
use crate::error::Error;
use crate::policy::model::{self, ModelTarget};
use crate::policy::schedule::Role;

/// Masses and entries are raised to this logarithm, so that no line of the model is empty in `f64`.
const LEAST_LOG: f64 = -600.0;
/// Rows in one task.
const TASK: usize = 1024;

/// For a step from `at` that multiplies eta by `eta_factor`. `trust_radius` is about the longest move that the model
/// is trusted for.
pub(super) fn usual_target(at: &Iterate, eta_factor: f64, trust_radius: f64) -> ModelTarget {
    ModelTarget::new(
        at.marginal_error() / at.mass(),
        at.pointwise_error(),
        eta_factor,
        trust_radius,
    )
}

/// How far the column potentials of `at` should move for the plan to be right at `eta`, in units of the
/// kernel's logarithm there.
pub(super) fn step(
    context: &Context<'_>,
    stage: &Stage<'_>,
    at: &Iterate,
    sample: &Sample,
    eta: f64,
    aim: ModelTarget,
) -> Result<Vec<f64>, Error> {
    let eta_factor = eta / stage.eta;
    let model = if eta_factor == 1.0 {
        SparseModel::matched(at, sample, None)?
    } else {
        SparseModel::at_higher_eta(stage, at, sample, eta_factor)?
    };
    Ok(model.solve(context, at, eta, aim, stage.role)?.iterate().next_column_potentials())
}

/// How far the potentials of the rows and of the columns should move, once the logarithm of each entry of
/// the plan of `at` has changed by `change(row, column)`, which leaves about this marginal `error`.
pub(super) fn step_after_change(
    context: &Context<'_>,
    at: &Iterate,
    sample: &Sample,
    change: EntryChange<'_>,
    error: f64,
) -> Result<(Vec<f64>, Vec<f64>), Error> {
    let aim = ModelTarget::new(model::CHANGE_SHARE * error, error, 1.0, model::TRUST_RADIUS);
    let model = SparseModel::matched(at, sample, Some(change))?;
    let scaling = model.solve(context, at, context.problem.eta, aim, Role::Final)?;
    Ok((
        scaling.iterate().row_potentials().to_vec(),
        scaling.iterate().column_potentials().to_vec(),
    ))
}

type EntryChange<'a> = &'a (dyn Fn(usize, usize) -> f64 + Sync);

/// The plan's entries: those of `matrix`, with each row times the exponential of its logarithm.
struct SparseModel {
    matrix: Sparse<f64>,
    row_logs: Vec<f64>,
    row_weights: Weights,
}

impl SparseModel {
    /// Scales it to the column sums that `at` calls for.
    fn solve(
        self,
        context: &Context<'_>,
        at: &Iterate,
        eta: f64,
        aim: ModelTarget,
        role: Role,
    ) -> Result<Scaling, Error> {
        let Self { matrix, row_logs, row_weights } = self;
        let wanted = weights((0..at.column_potentials().len()).map(|j| at.log_target(j)))?;
        let by_row = row_logs.iter().enumerate().map(|(i, log)| log - row_weights.log(i)).collect();
        let by_column = (0..wanted.len()).map(|j| -wanted.log(j)).collect();
        let kernel = Scaled::new(matrix, by_row, by_column);

        // A penalty on the columns pulls them towards where they are.
        let penalties = context.problem.penalties();
        let of_columns = ((eta * penalties.columns.0).recip() + aim.damping).recip();
        let sinkhorn = Sinkhorn::new()
            .penalties(eta * penalties.rows.0, of_columns)
            .max_iterations(model::MOST_ITERATIONS);
        let sinkhorn = match role {
            Role::Settling { error } => {
                let aim = aim.no_further_than(error);
                sinkhorn
                    .marginal_tolerance(aim.marginal_error)
                    .pointwise_tolerance(aim.pointwise_error)
            }
            Role::Rough | Role::FinestSummary | Role::Final => {
                sinkhorn.marginal_tolerance(aim.marginal_error)
            }
        };
        let go_on = |_: &Iterate, _| ControlFlow::Continue(());
        Ok(sinkhorn.solve_observed(
            &kernel,
            &row_weights,
            &wanted,
            &mut context.workspace(),
            go_on,
        )?)
    }

    /// At the pass's own eta. The rows' weights are their sums, so that they need no step of their own.
    fn matched(
        at: &Iterate,
        sample: &Sample,
        change: Option<EntryChange<'_>>,
    ) -> Result<Self, Error> {
        let columns = at.column_potentials().len();
        // Relative to the columns' true sums, the entries of starved ones are in range too.
        let log_sums: Vec<f64> =
            (0..columns).map(|j| at.log_target(j) - at.log_deficit(j)).collect();
        let mut entries = by_rows(sample, |row, values| {
            let log_mass = log_row_sum(at, row);
            for (value, it) in values.iter_mut().zip(&sample[row]) {
                *value = log_mass + log_estimate(it, 1.0) - log_sums[it.column as usize];
                *value = value.clamp(LEAST_LOG, -LEAST_LOG);
            }
            exp_in_place(values);
        });
        let indices = indices(sample);
        let mut totals = vec![0.0; columns];
        for (&column, value) in indices.iter().zip(&entries) {
            totals[column as usize] += value;
        }
        let factor = |(log, total): (&f64, f64)| log.max(LEAST_LOG).exp() / total;
        let factors: Vec<f64> = log_sums.iter().zip(totals).map(factor).collect();
        for (&column, value) in indices.iter().zip(&mut entries) {
            *value *= factors[column as usize];
        }

        let mut row_logs = Vec::with_capacity(sample.len());
        for values in split_rows(sample, &mut entries) {
            let sum = values.iter().sum::<f64>().max(LEAST_LOG.exp());
            values.iter_mut().for_each(|value| *value /= sum);
            row_logs.push(sum.ln());
        }
        if let Some(change) = change {
            let factors = by_rows(sample, |row, values| {
                for (value, it) in values.iter_mut().zip(&sample[row]) {
                    *value = change(row, it.column as usize).clamp(LEAST_LOG, -LEAST_LOG);
                }
                exp_in_place(values);
            });
            entries.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= factor);
        }
        let row_weights = weights(row_logs.iter().copied())?;
        let matrix = Sparse::from_compressed(columns, row_starts(sample), indices, entries)?;
        Ok(Self { matrix, row_logs, row_weights })
    }

    /// With eta multiplied by `eta_factor`, and the same potentials in units of cost.
    fn at_higher_eta(
        stage: &Stage<'_>,
        at: &Iterate,
        sample: &Sample,
        eta_factor: f64,
    ) -> Result<Self, Error> {
        let p = stage.geometry.row_weights();
        let q = stage.geometry.column_weights();
        let mut entries = by_rows(sample, |row, values| {
            let of_row = p.log(row) + eta_factor * (log_row_sum(at, row) - p.log(row));
            for (value, it) in values.iter_mut().zip(&sample[row]) {
                let of_column = (1.0 - eta_factor) * q.log(it.column as usize);
                *value = of_row + of_column + log_estimate(it, eta_factor);
            }
        });
        let mut row_logs = Vec::with_capacity(sample.len());
        for values in split_rows(sample, &mut entries) {
            let top = largest(values);
            values.iter_mut().for_each(|log| *log = (*log - top).max(LEAST_LOG));
            row_logs.push(top);
        }
        exp_in_place(&mut entries);
        let row_weights = weights((0..p.len()).map(|row| log_row_sum(at, row)))?;
        let matrix =
            Sparse::from_compressed(q.len(), row_starts(sample), indices(sample), entries)?;
        Ok(Self { matrix, row_logs, row_weights })
    }
}

/// The logarithm of what an entry stands for in its row, if its share is raised to this power.
fn log_estimate(entry: &Drawn, power: f64) -> f64 {
    power * f64::from(entry.log_share) + f64::from(entry.log_count)
}

fn log_row_sum(at: &Iterate, row: usize) -> f64 {
    at.row_sum(row).ln().max(LEAST_LOG)
}

fn weights(logs: impl Iterator<Item = f64>) -> Result<Weights, Error> {
    Ok(Weights::new(logs.map(|log| log.max(LEAST_LOG).exp()).collect())?)
}

/// A number for each entry of the sample, which `fill(row, numbers)` writes.
fn by_rows(sample: &Sample, fill: impl Fn(usize, &mut [f64]) + Sync) -> Vec<f64> {
    let mut entries = vec![0.0; sample.iter().map(Vec::len).sum()];
    let mut rows: Vec<&mut [f64]> = split_rows(sample, &mut entries).collect();
    rows.chunks_mut(TASK).enumerate().parallel_each(|(task, rows)| {
        (task * TASK..).zip(rows).for_each(|(row, values)| fill(row, values));
    });
    entries
}

fn split_rows<'a>(
    sample: &'a Sample,
    mut entries: &'a mut [f64],
) -> impl Iterator<Item = &'a mut [f64]> {
    sample.iter().map_while(move |row| entries.split_off_mut(..row.len()))
}

fn row_starts(sample: &Sample) -> Vec<usize> {
    let ends = sample.iter().scan(0, |end, row| {
        *end += row.len();
        Some(*end)
    });
    std::iter::once(0).chain(ends).collect()
}

/// The column of each entry of the sample.
fn indices(sample: &Sample) -> Vec<u32> {
    let mut indices = Vec::with_capacity(sample.iter().map(Vec::len).sum());
    sample.iter().for_each(|row| indices.extend(row.iter().map(|entry| entry.column)));
    indices
}
