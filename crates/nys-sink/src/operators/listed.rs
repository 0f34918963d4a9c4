//! The kernel of a sparse matrix of costs, in time that follows its entries. It is reported as sparse.
//!
//! Each product takes the exponentials anew, relative to its line's largest, so no eta underflows.

use linear_operator::{Accuracy, Direction, LinearOperator, Workspace, products_from_apply_matrix};
use numeric_core::{InParallel, LOWEST_LOG, exp_in_place};

use super::builder::{Attempt, BoxedBuilder, once};
use super::built::{Built, Label, TrueEntries};
use super::task::Task;
use crate::certify::allowances;
use crate::options::{Method, Precision};
use crate::sparse_costs::SparseCosts;

/// The entries of one task, on average. A judgement: their exponents stay in the second-level cache.
const TASK_ENTRIES: usize = 1 << 13;

/// Other methods, if they are asked for by name, visit the forbidden pairs too.
pub(crate) fn serves(task: &Task<'_>) -> bool {
    matches!(task.settings.method, Method::Auto | Method::Sparse)
}

pub(crate) fn builder<'a>(costs: SparseCosts, task: &'a Task<'a>) -> BoxedBuilder<'a> {
    once(
        Label { method: Method::Sparse, precision: Precision::F64 },
        move |attempt: &Attempt<'_>| {
            attempt.limits.check_memory(2.0 * costs.memory() as f64)?;
            Ok(Built::new(Listed::new(costs, task.eta), Method::Sparse).with(TrueEntries))
        },
    )
}

pub(crate) struct Listed {
    by_row: SparseCosts,
    by_column: SparseCosts,
    eta: f64,
    accuracy: Accuracy<'static>,
}

impl Listed {
    pub(crate) fn new(by_row: SparseCosts, eta: f64) -> Self {
        let by_column = by_row.transposed();
        let largest_cost = by_row.costs().iter().fold(0.0, |most, cost| cost.abs().max(most));
        let longest = |costs: &SparseCosts| {
            (0..costs.shape()[0]).map(|line| costs.row(line).0.len()).max().unwrap_or(0)
        };
        let terms = longest(&by_row).max(longest(&by_column));
        let accuracy =
            Accuracy::new().with_product(allowances::listed_product(terms, eta * largest_cost));
        Self { by_row, by_column, eta, accuracy }
    }

    /// Calls `read(line, log, inputs, terms, output)` for each line, where `exp(log)` times a term is that
    /// entry of the kernel times `exp(logs[input])`. Each line has `width` outputs.
    fn for_each_line(
        &self,
        direction: Direction,
        logs: &[f64],
        (output, width): (&mut [f64], usize),
        read: impl Fn(usize, f64, &[usize], &[f64], &mut [f64]) + Sync,
    ) {
        let (costs, _) = direction.output_input(&self.by_row, &self.by_column);
        let [lines, inputs] = costs.shape();
        assert_eq!([logs.len(), output.len()], [inputs, lines * width], "wrong shape");
        let length = (TASK_ENTRIES * lines).div_ceil(costs.costs().len().max(1));
        output.chunks_mut(length * width.max(1)).enumerate().parallel_each(|(task, output)| {
            let lines = task * length..lines.min((task + 1) * length);
            let mut terms = Vec::with_capacity(2 * TASK_ENTRIES);
            let peaks: Vec<f64> = lines
                .clone()
                .map(|line| self.add_exponents(costs.row(line), logs, &mut terms))
                .collect();
            exp_in_place(&mut terms);
            let mut terms = &terms[..];
            for ((line, peak), output) in lines.zip(peaks).zip(output.chunks_mut(width.max(1))) {
                let (inputs, _) = costs.row(line);
                read(line, peak, inputs, &terms[..inputs.len()], output);
                terms = &terms[inputs.len()..];
            }
        });
    }

    /// Appends a line's exponents less the largest, which it returns.
    fn add_exponents(
        &self,
        (inputs, costs): (&[usize], &[f64]),
        logs: &[f64],
        exponents: &mut Vec<f64>,
    ) -> f64 {
        let start = exponents.len();
        exponents
            .extend(inputs.iter().zip(costs).map(|(&input, cost)| logs[input] - self.eta * cost));
        let peak = exponents[start..].iter().copied().fold(f64::MIN, f64::max);
        exponents[start..].iter_mut().for_each(|exponent| *exponent -= peak);
        peak
    }
}

impl LinearOperator<f64> for Listed {
    fn rows(&self) -> usize {
        self.by_row.shape()[0]
    }

    fn columns(&self) -> usize {
        self.by_row.shape()[1]
    }

    products_from_apply_matrix!(f64);

    fn accuracy(&self) -> Option<Accuracy<'_>> {
        Some(self.accuracy)
    }

    fn apply_matrix(&self, direction: Direction, input: &[f64], width: usize, output: &mut [f64]) {
        let [row_logs, column_logs] = self.by_row.shape().map(|len| vec![0.0; len]);
        self.apply_scaled(direction, &row_logs, &column_logs, input, width, output);
    }

    fn apply_scaled(
        &self,
        direction: Direction,
        row_logs: &[f64],
        column_logs: &[f64],
        input: &[f64],
        width: usize,
        output: &mut [f64],
    ) {
        let (output_logs, input_logs) = direction.output_input(row_logs, column_logs);
        self.for_each_line(
            direction,
            input_logs,
            (output, width),
            |line, log, inputs, terms, sums| {
                let scale = (output_logs[line] + log).exp();
                sums.fill(0.0);
                for (&index, term) in inputs.iter().zip(terms) {
                    let values = &input[index * width..];
                    sums.iter_mut()
                        .zip(values)
                        .for_each(|(sum, value)| *sum += scale * term * value);
                }
            },
        );
    }

    fn log_apply(
        &self,
        direction: Direction,
        input: &[f64],
        output: &mut [f64],
        _: &mut Workspace<'_>,
    ) -> Result<(), linear_operator::Error> {
        self.for_each_line(direction, input, (output, 1), |_, log, _, terms, output| {
            output[0] = (log + terms.iter().sum::<f64>().ln()).max(LOWEST_LOG);
        });
        Ok(())
    }
}
