use linear_operator::{Direction, LinearOperator, RankOneCorrected, Real, Scaled, Weights};

use crate::Error;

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
pub fn round<T: Real, O: LinearOperator<T>>(
    operator: O,
    row_weights: &Weights,
    column_weights: &Weights,
) -> Result<Rounded<O>, Error> {
    let (rows, columns) = (operator.rows(), operator.columns());
    if (rows, columns) != (row_weights.len(), column_weights.len()) {
        return Err(Error::ShapeMismatch {
            operator: (rows, columns),
            weights: (row_weights.len(), column_weights.len()),
        });
    }
    let totals = (row_weights.total(), column_weights.total());
    let same_mass = numeric_core::same_total::<T>(totals.0, totals.1);
    if !same_mass {
        return Err(Error::UnequalMass { rows: totals.0, columns: totals.1 });
    }
    let sums = |direction: Direction, row_logs: &[f64], column_logs: &[f64]| {
        let (outputs, inputs) = direction.output_input(rows, columns);
        let mut sums = vec![0.0; outputs];
        operator.apply_scaled(direction, row_logs, column_logs, &vec![1.0; inputs], 1, &mut sums);
        match sums.iter().position(|sum| !(sum.is_finite() && *sum >= 0.0)) {
            Some(index) => Err(Error::InvalidSum {
                line: direction.output_input("row", "column").0,
                index,
                value: sums[index],
            }),
            None => Ok(sums),
        }
    };
    let unscaled = vec![0.0; rows.max(columns)];
    let row_logs =
        shrinkage(&sums(Direction::Forward, &unscaled[..rows], &unscaled[..columns])?, row_weights);
    let column_sums = sums(Direction::Transpose, &row_logs, &unscaled[..columns])?;
    let column_logs = shrinkage(&column_sums, column_weights);

    let mut right: Vec<f64> = column_weights
        .iter()
        .zip(column_sums)
        .map(|(weight, sum)| (weight - sum).max(0.0))
        .collect();
    let missing: f64 = right.iter().sum();
    if missing > 0.0 {
        right.iter_mut().for_each(|share| *share /= missing);
    }
    // A surplus within rounding error is dropped, so that no entry turns negative. A larger one
    // comes from negative entries of the operator, and stays so that the marginals are exact.
    let deficit = |(weight, sum): (f64, f64)| {
        if sum > weight * (1.0 + T::RESOLUTION.powf(0.75)) {
            weight - sum
        } else {
            (weight - sum).max(0.0)
        }
    };
    let left = row_weights
        .iter()
        .zip(sums(Direction::Forward, &row_logs, &column_logs)?)
        .map(deficit)
        .collect();
    Ok(RankOneCorrected::new(Scaled::new(operator, row_logs, column_logs), left, right))
}

/// The logarithm of `min(weight / sum, 1)`, which is 0 for an empty line.
fn shrinkage(sums: &[f64], weights: &Weights) -> Vec<f64> {
    sums.iter()
        .zip(weights.iter())
        .map(|(&sum, weight)| if sum > weight { (weight / sum).ln() } else { 0.0 })
        .collect()
}
