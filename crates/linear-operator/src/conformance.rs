use crate::{Direction, LinearOperator, Real, Weights, Workspace};

/// The first way in which an operator was found to break the contract of [`LinearOperator`].
#[derive(Clone, Debug, thiserror::Error)]
#[error(
    "{method} gives {found:e} at index {index}, where {expected:e} is expected to within {allowed:e}"
)]
pub struct Violation {
    method: &'static str,
    index: usize,
    found: f64,
    expected: f64,
    allowed: f64,
}

impl Violation {
    /// The name of the trait method at fault.
    pub fn method(&self) -> &'static str {
        self.method
    }
}

/// Checks a small operator against the contract, for use in its author's tests.
///
/// It recovers the entries through `apply`, one column at a time. They must lie as close to
/// `kernel(row, column)` as `accuracy` promises, and every other product must agree with them.
/// Outputs start as NaN, to catch a product that adds to its buffer. Log-domain products are
/// checked where the entries are all positive.
///
/// # Errors
/// The first disagreement.
///
/// ```
/// use linear_operator::{Matrix, check_conformance};
///
/// let entry = |row: usize, column: usize| 1.0 / (1 + row + column) as f64;
/// check_conformance(&Matrix::from_fn(4, 3, entry), entry)?;
/// # Ok::<(), linear_operator::Violation>(())
/// ```
pub fn check_conformance<T: Real>(
    operator: &(impl LinearOperator<T> + ?Sized),
    kernel: impl Fn(usize, usize) -> f64,
) -> Result<(), Violation> {
    let (rows, columns) = (operator.rows(), operator.columns());
    let accuracy = operator.accuracy();
    let promise = accuracy.unwrap_or_default();
    let residual =
        |row: usize, column: usize| promise.residuals().map_or(0.0, |(s, t)| s[row] * t[column]);
    let mut entries = Entries {
        rows,
        columns,
        values: vec![0.0; rows * columns],
        slack: vec![0.0; rows * columns],
    };
    for column in 0..columns {
        let unit: Vec<T> =
            (0..columns).map(|index| if index == column { T::ONE } else { T::ZERO }).collect();
        let mut output = vec![T::nan(); rows];
        operator.apply(&unit, &mut output);
        for (row, found) in output.iter().map(|value| value.widen()).enumerate() {
            let index = row * columns + column;
            let underflow = T::SMALLEST / T::RESOLUTION;
            compare("apply", index, found, found, 0.0)?;
            if accuracy.is_some() {
                let expected = kernel(row, column);
                let relative =
                    (promise.relative() + promise.product()).exp_m1() + 4.0 * T::RESOLUTION;
                compare(
                    "accuracy",
                    index,
                    found,
                    expected,
                    expected * relative + residual(row, column) + underflow,
                )?;
            }
            entries.values[index] = found;
            entries.slack[index] = found.abs() * (4.0 * promise.product() + 256.0 * T::RESOLUTION)
                + residual(row, column).min(T::RESOLUTION.sqrt())
                + underflow;
        }
    }
    for direction in [Direction::Forward, Direction::Transpose] {
        check_products(operator, &entries, direction)?;
    }
    if entries.values.iter().all(|&value| value > T::SMALLEST.sqrt()) {
        check_logarithms(operator, &entries)?;
    }
    Ok(())
}

/// An operator's entries, and how far rounding may move each between two ways of computing it.
struct Entries {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
    slack: Vec<f64>,
}

impl Entries {
    fn judge(
        &self,
        method: &'static str,
        direction: Direction,
        input: &[f64],
        found: &[f64],
    ) -> Result<(), Violation> {
        let (output_stride, input_stride) = direction.output_input(self.columns, 1);
        found.iter().enumerate().try_for_each(|(index, &found)| {
            let terms = input
                .iter()
                .enumerate()
                .map(|(other, x)| (index * output_stride + other * input_stride, x));
            let (expected, allowed) = terms.fold((0.0, 0.0), |(sum, slack), (at, x)| {
                (sum + self.values[at] * x, slack + self.slack[at] * x.abs())
            });
            compare(method, index, found, expected, allowed)
        })
    }
}

fn compare(
    method: &'static str,
    index: usize,
    found: f64,
    expected: f64,
    allowed: f64,
) -> Result<(), Violation> {
    if (found - expected).abs() <= allowed {
        Ok(())
    } else {
        Err(Violation { method, index, found, expected, allowed })
    }
}

/// Numbers in [-1, 1] without a pattern that an operator could share.
fn probe(len: usize, phase: f64) -> Vec<f64> {
    (0..len).map(|index| (phase + 2.4 * (index * index) as f64).sin()).collect()
}

fn check_products<T: Real>(
    operator: &(impl LinearOperator<T> + ?Sized),
    entries: &Entries,
    direction: Direction,
) -> Result<(), Violation> {
    let (outputs, inputs) = direction.output_input(entries.rows, entries.columns);
    let column = |matrix: &[f64], index: usize| {
        matrix.iter().skip(index).step_by(2).copied().collect::<Vec<_>>()
    };
    let narrow = |values: &[f64]| values.iter().map(|&value| T::narrow(value)).collect::<Vec<_>>();
    let widen = |values: &[T]| values.iter().map(|value| value.widen()).collect::<Vec<_>>();
    let matrix = probe(2 * inputs, 1.0);

    let (vector, mut output) = (column(&matrix, 0), vec![T::nan(); outputs]);
    match direction {
        Direction::Forward => operator.apply(&narrow(&vector), &mut output),
        Direction::Transpose => operator.apply_transpose(&narrow(&vector), &mut output),
    }
    entries.judge(
        direction.output_input("apply", "apply_transpose").0,
        direction,
        &vector,
        &widen(&output),
    )?;

    let mut output = vec![T::nan(); 2 * outputs];
    operator.apply_matrix(direction, &narrow(&matrix), 2, &mut output);
    entries.judge("apply_matrix", direction, &column(&matrix, 1), &column(&widen(&output), 1))?;

    let (row_logs, column_logs) = (probe(entries.rows, 2.0), probe(entries.columns, 3.0));
    let (output_logs, input_logs) = direction.output_input(&row_logs, &column_logs);
    let scale = |values: Vec<f64>, logs: &[f64], sign: f64| -> Vec<f64> {
        values.iter().zip(logs).map(|(value, log)| value * (sign * log).exp()).collect()
    };
    let mut output = vec![f64::NAN; 2 * outputs];
    operator.apply_scaled(direction, &row_logs, &column_logs, &matrix, 2, &mut output);
    let (input, output) =
        (scale(column(&matrix, 1), input_logs, 1.0), scale(column(&output, 1), output_logs, -1.0));
    entries.judge("apply_scaled", direction, &input, &output)
}

fn check_logarithms<T: Real>(
    operator: &(impl LinearOperator<T> + ?Sized),
    entries: &Entries,
) -> Result<(), Violation> {
    let exp =
        |logs: &[f64], sign: f64| logs.iter().map(|log| (sign * log).exp()).collect::<Vec<_>>();
    let workspace = &mut Workspace::default();
    // A failed product is reported through the NaN that it leaves.
    for direction in [Direction::Forward, Direction::Transpose] {
        let (outputs, inputs) = direction.output_input(entries.rows, entries.columns);
        let (input, mut output) = (probe(inputs, 4.0), vec![f64::NAN; outputs]);
        if operator.log_apply(direction, &input, &mut output, workspace).is_err() {
            output.fill(f64::NAN);
        }
        entries.judge("log_apply", direction, &exp(&input, 1.0), &exp(&output, 1.0))?;
    }
    let Ok(weights) = Weights::new(exp(&probe(entries.rows, 5.0), 1.0)) else { return Ok(()) };
    let (input, mut potentials, mut output) = (
        probe(entries.columns, 6.0),
        vec![f64::NAN; entries.rows],
        vec![f64::NAN; entries.columns],
    );
    if operator.log_sweep(&input, &weights, &mut potentials, &mut output, workspace).is_err() {
        potentials.fill(f64::NAN);
    }
    entries.judge("log_sweep", Direction::Forward, &exp(&input, 1.0), &exp(&potentials, -1.0))?;
    let scalings: Vec<f64> =
        weights.iter().zip(&potentials).map(|(weight, log)| weight * log.exp()).collect();
    entries.judge("log_sweep", Direction::Transpose, &scalings, &exp(&output, 1.0))
}
