//! A sparse model of the plan, on which the ordinary loop finds the next potentials.
//!
//! Its entries are those that a pass drew, scaled to that pass's true column sums. So it is right to
//! first order there, and a solution stays one however poor the sample. It only proposes steps: every
//! bound comes from a pass.

mod hessian;
mod matrix;

use std::ops::ControlFlow;

use kernel_exact::pass::{Drawn, Sample};
use linear_operator::{LinearOperator, Scaled, Weights};
use sinkhorn_scaling::{Iterate, Scaling, Sinkhorn};

use self::hessian::HessianPreconditioner;
use self::matrix::SampledMatrix;
use super::context::Context;
use super::stage::Stage;
use crate::error::Error;
use crate::policy::model::{self, ModelTarget};
use crate::policy::schedule::Role;

/// Masses are raised to this logarithm, so that no line of the model is empty in `f64`.
const LEAST_LOG: f64 = -600.0;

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

/// The plan's entries: those of `matrix`, with each row and each column times the exponential of its logarithm.
struct SparseModel {
    matrix: SampledMatrix,
    row_logs: Vec<f64>,
    column_logs: Vec<f64>,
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
        let Self { matrix, row_logs, column_logs, row_weights } = self;
        let wanted = weights((0..at.column_potentials().len()).map(|j| at.log_target(j)))?;
        let by_row = row_logs.iter().enumerate().map(|(i, log)| log - row_weights.log(i)).collect();
        let by_column =
            column_logs.iter().enumerate().map(|(j, log)| log - wanted.log(j)).collect();
        let kernel = Scaled::new(matrix, by_row, by_column);

        // A penalty on the columns pulls them towards where they are.
        let penalties = context.problem.penalties();
        let of_rows = eta * penalties.rows.0;
        let of_columns = ((eta * penalties.columns.0).recip() + aim.damping).recip();
        let sinkhorn =
            Sinkhorn::new().penalties(of_rows, of_columns).max_iterations(model::MOST_ITERATIONS);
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
        Ok(sinkhorn.solve_preconditioned(
            &kernel,
            &row_weights,
            &wanted,
            &mut context.workspace(),
            &mut HessianPreconditioner::new(&kernel, of_rows.recip() + of_columns.recip()),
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
        let log_sums: Vec<f64> =
            (0..columns).map(|j| at.log_target(j) - at.log_deficit(j)).collect();
        let log_masses: Vec<f64> = (0..sample.len()).map(|row| log_row_sum(at, row)).collect();
        // Starved columns are lifted into range as a whole, so that their entries keep their ratios.
        let lifts: Vec<f64> =
            log_sums.iter().map(|log| (LEAST_LOG - log).clamp(0.0, f64::MAX)).collect();
        let log_entry = |row: usize, it: &Drawn| {
            (log_masses[row] + log_estimate(it, 1.0) + lifts[it.column as usize]).min(-LEAST_LOG)
        };
        let (mut matrix, mut row_logs) = SampledMatrix::new(sample, columns, log_entry);

        let mut totals = vec![0.0; columns];
        matrix.apply_transpose(&exponentials(&row_logs), &mut totals);
        let column_log =
            |(log, total): (&f64, f64)| log.max(LEAST_LOG) - total.max(f64::MIN_POSITIVE).ln();
        let column_logs: Vec<f64> = log_sums.iter().zip(totals).map(column_log).collect();
        let mut sums = vec![0.0; sample.len()];
        matrix.apply(&exponentials(&column_logs), &mut sums);
        let row_weights = weights(row_logs.iter().zip(sums).map(|(log, sum)| log + sum.ln()))?;

        if let Some(change) = change {
            let changed = |row, it: &Drawn| {
                log_entry(row, it) + change(row, it.column as usize).clamp(LEAST_LOG, -LEAST_LOG)
            };
            drop(matrix);
            (matrix, row_logs) = SampledMatrix::new(sample, columns, changed);
        }
        Ok(Self { matrix, row_logs, column_logs, row_weights })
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
        let of_rows: Vec<f64> = (0..p.len())
            .map(|row| p.log(row) + eta_factor * (log_row_sum(at, row) - p.log(row)))
            .collect();
        let log_entry = |row: usize, it: &Drawn| {
            let of_column = (1.0 - eta_factor) * q.log(it.column as usize);
            of_rows[row] + of_column + log_estimate(it, eta_factor)
        };
        let (matrix, row_logs) = SampledMatrix::new(sample, q.len(), log_entry);
        let row_weights = weights((0..p.len()).map(|row| log_row_sum(at, row)))?;
        Ok(Self { matrix, row_logs, column_logs: vec![0.0; q.len()], row_weights })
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

fn exponentials(logs: &[f64]) -> Vec<f64> {
    logs.iter().map(|log| log.exp()).collect()
}
