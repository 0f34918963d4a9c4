use linear_operator::{Direction, LinearOperator, RankOneCorrected, Real, Scaled, Weights};
use numeric_core::same_total;

use crate::error::Error;

/// Allowance: a row's surplus counts as rounding error up to the scalar's resolution to this power.
/// A judgement: it leaves a quarter of the digits to a product's error, and dropping such a surplus
/// moves the row's sum by no more than that.
const SURPLUS_EXPONENT: f64 = 0.75;

/// What [`round`] returns: `diag(x) F diag(y) + left right^T`, with `x` and `y` at most 1.
/// `left` sums to the mass that was moved, and `right` to 1 (or to 0, if none was).
pub type Rounded<O> = RankOneCorrected<Scaled<O>>;

/// Rounds `operator` to a plan whose row and column sums are the given weights, up to the rounding
/// error of its products.
///
/// If the operator `F` has no negative entry, neither has the plan `G`. If `F` also has the same
/// mass as the weights, `|G - F|_1` is at most the L1 error of its two marginals. With another
/// mass, it is at most twice that.
///
/// # Errors
/// If the weights do not fit the operator or each other, or if a row or column of the operator has
/// a negative or non-finite sum.
///
/// # Examples
/// ```
/// use linear_operator::{Matrix, Weights};
///
/// // The first row holds 0.1 too much, which moves to the second.
/// let diagonal = [0.6f64, 0.4];
/// let entry = |row: usize, column: usize| if row == column { diagonal[row] } else { 0.0 };
/// let rough = Matrix::from_fn(2, 2, entry);
/// let columns = Weights::new(diagonal.to_vec())?;
/// let plan = transport_round::round(rough, &Weights::uniform(2)?, &columns)?;
///
/// assert!((plan.left().iter().sum::<f64>() - 0.1).abs() < 1e-14);
/// assert!((Matrix::from_operator(&plan).get(1, 0) - 0.1).abs() < 1e-14);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn round<T: Real, O: LinearOperator<T>>(
    operator: O,
    row_weights: &Weights,
    column_weights: &Weights,
) -> Result<Rounded<O>, Error> {
    check_weights(&operator, row_weights, column_weights)?;
    let zero_logs = vec![0.0; operator.rows().max(operator.columns())];
    let unscaled_rows = &zero_logs[..operator.rows()];
    let unscaled_columns = &zero_logs[..operator.columns()];

    // Scale down the rows that hold too much, and then the columns.
    let row_logs = {
        let row_sums = line_sums(&operator, Direction::Forward, unscaled_rows, unscaled_columns)?;
        shrinkage(&row_sums, row_weights)
    };
    let column_sums = line_sums(&operator, Direction::Transpose, &row_logs, unscaled_columns)?;
    finish(operator, row_logs, column_sums, row_weights, column_weights)
}

/// [`round`] in one product and not three, for an operator whose rows have their weights already and
/// whose column sums are known. Sinkhorn's iteration leaves both.
///
/// # Errors
/// As [`round`].
///
/// # Panics
/// Unless there is one sum for each column.
pub fn round_columns<T: Real, O: LinearOperator<T>>(
    operator: O,
    column_sums: Vec<f64>,
    row_weights: &Weights,
    column_weights: &Weights,
) -> Result<Rounded<O>, Error> {
    check_weights(&operator, row_weights, column_weights)?;
    assert_eq!(column_sums.len(), operator.columns(), "there must be one sum for each column");
    let column_sums = checked(column_sums, Direction::Transpose)?;
    finish(operator, vec![0.0; row_weights.len()], column_sums, row_weights, column_weights)
}

/// With its rows scaled by `exp(row_logs)`, no row holds too much and the columns have these sums.
fn finish<T: Real, O: LinearOperator<T>>(
    operator: O,
    row_logs: Vec<f64>,
    column_sums: Vec<f64>,
    row_weights: &Weights,
    column_weights: &Weights,
) -> Result<Rounded<O>, Error> {
    let column_logs = shrinkage(&column_sums, column_weights);

    // Spread what the rows now lack over the columns that lack it. A column that was scaled down
    // lacks nothing, so the column sums need no second product.
    let right = shares_of_deficit(column_sums, column_weights);
    let row_sums = line_sums(&operator, Direction::Forward, &row_logs, &column_logs)?;
    let left =
        row_weights.iter().zip(row_sums).map(|(weight, sum)| deficit::<T>(weight, sum)).collect();
    Ok(RankOneCorrected::new(Scaled::new(operator, row_logs, column_logs), left, right))
}

fn check_weights<T: Real>(
    operator: &impl LinearOperator<T>,
    row_weights: &Weights,
    column_weights: &Weights,
) -> Result<(), Error> {
    if row_weights.len() != operator.rows() || column_weights.len() != operator.columns() {
        return Err(Error::ShapeMismatch {
            operator: (operator.rows(), operator.columns()),
            weights: (row_weights.len(), column_weights.len()),
        });
    }
    let rows = row_weights.total();
    let columns = column_weights.total();
    if same_total::<T>(rows, columns) { Ok(()) } else { Err(Error::UnequalMass { rows, columns }) }
}

/// The row sums of the scaled operator, or its column sums for the transpose.
fn line_sums<T: Real>(
    operator: &impl LinearOperator<T>,
    direction: Direction,
    row_logs: &[f64],
    column_logs: &[f64],
) -> Result<Vec<f64>, Error> {
    let (outputs, inputs) = direction.output_input(operator.rows(), operator.columns());
    let mut sums = vec![0.0; outputs];
    operator.apply_scaled(direction, row_logs, column_logs, &vec![1.0; inputs], 1, &mut sums);
    checked(sums, direction)
}

fn checked(sums: Vec<f64>, direction: Direction) -> Result<Vec<f64>, Error> {
    if let Some(index) = sums.iter().position(|sum| !(sum.is_finite() && *sum >= 0.0)) {
        let (line, _) = direction.output_input("row", "column");
        return Err(Error::InvalidSum { line, index, value: sums[index] });
    }
    Ok(sums)
}

/// The logarithm of `min(weight / sum, 1)`, which is 0 for an empty line.
fn shrinkage(sums: &[f64], weights: &Weights) -> Vec<f64> {
    sums.iter()
        .zip(weights.iter())
        .map(|(&sum, weight)| if sum > weight { (weight / sum).ln() } else { 0.0 })
        .collect()
}

/// Each column's share of the mass that the columns lack: all zero if they lack none.
fn shares_of_deficit(sums: Vec<f64>, weights: &Weights) -> Vec<f64> {
    let mut shares: Vec<f64> =
        weights.iter().zip(sums).map(|(weight, sum)| (weight - sum).max(0.0)).collect();
    let missing: f64 = shares.iter().sum();
    if missing > 0.0 {
        shares.iter_mut().for_each(|share| *share /= missing);
    }
    shares
}

/// The mass that a row lacks.
///
/// A surplus within rounding error is dropped, so that no entry turns negative. A larger one comes
/// from negative entries of the operator, and stays so that the marginals are exact.
fn deficit<T: Real>(weight: f64, sum: f64) -> f64 {
    let within_rounding = weight * (1.0 + T::RESOLUTION.powf(SURPLUS_EXPONENT));
    if sum > within_rounding { weight - sum } else { (weight - sum).max(0.0) }
}
