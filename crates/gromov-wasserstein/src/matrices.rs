//! Tall matrices with a row for each point, and the small ones that come of them.

use faer::{Mat, MatRef, Side};
use nys_sink::{Direction, LinearOperator, Points};

use crate::error::Error;

pub(crate) type Matrix = Mat<f64>;

pub(crate) fn from_rows(entries: &[f64], columns: usize) -> Matrix {
    MatRef::from_row_major_slice(entries, entries.len() / columns, columns).to_owned()
}

pub(crate) fn to_rows(matrix: &Matrix) -> Vec<f64> {
    matrix.row_iter().flat_map(|row| row.iter().copied()).collect()
}

pub(crate) fn of_points(points: &Points) -> Matrix {
    from_rows(&points.to_vec(), points.dimension())
}

pub(crate) fn to_points(matrix: &Matrix) -> Result<Points, Error> {
    Points::new(to_rows(matrix), matrix.ncols()).map_err(|_| Error::OutOfRange)
}

pub(crate) fn select(matrix: &Matrix, rows: &[usize]) -> Matrix {
    Mat::from_fn(rows.len(), matrix.ncols(), |row, column| matrix[(rows[row], column)])
}

pub(crate) fn beside(left: &Matrix, right: &Matrix) -> Matrix {
    Mat::from_fn(left.nrows(), left.ncols() + right.ncols(), |row, column| {
        column.checked_sub(left.ncols()).map_or_else(|| left[(row, column)], |it| right[(row, it)])
    })
}

pub(crate) fn scaled_columns(matrix: MatRef<'_, f64>, factor: impl Fn(usize) -> f64) -> Matrix {
    let factors: Vec<f64> = (0..matrix.ncols()).map(factor).collect();
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |row, column| {
        matrix[(row, column)] * factors[column]
    })
}

pub(crate) fn mean_row(matrix: &Matrix, weights: &[f64]) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    (0..matrix.ncols())
        .map(|it| numeric_core::dot(matrix.col_as_slice(it), weights) / total)
        .collect()
}

pub(crate) fn less_row(mut matrix: Matrix, row: &[f64]) -> Matrix {
    for (column, shift) in row.iter().enumerate() {
        matrix.col_as_slice_mut(column).iter_mut().for_each(|entry| *entry -= shift);
    }
    matrix
}

/// `matrix^T diag(weights) matrix`.
pub(crate) fn gram(matrix: &Matrix, weights: &[f64]) -> Matrix {
    let weighted =
        Mat::from_fn(matrix.nrows(), matrix.ncols(), |row, it| weights[row] * matrix[(row, it)]);
    matrix.transpose() * weighted
}

/// The same for weights that are scaled to sum to 1.
pub(crate) fn mean_gram(matrix: &Matrix, weights: &[f64]) -> Matrix {
    gram(matrix, weights) / weights.iter().sum::<f64>()
}

/// The sum of the products of their entries.
pub(crate) fn inner(left: &Matrix, right: &Matrix) -> f64 {
    (0..left.ncols())
        .map(|it| numeric_core::dot(left.col_as_slice(it), right.col_as_slice(it)))
        .sum()
}

/// The same for each row.
pub(crate) fn inner_by_row(left: &Matrix, right: &Matrix) -> Vec<f64> {
    let mut sums = vec![0.0; left.nrows()];
    for column in 0..left.ncols() {
        let products = left.col_as_slice(column).iter().zip(right.col_as_slice(column));
        sums.iter_mut().zip(products).for_each(|(sum, (left, right))| *sum += left * right);
    }
    sums
}

/// The eigenvalues of a symmetric matrix that exceed the share `least` of the largest in size, largest first, and
/// their vectors as columns.
pub(crate) fn eigen(matrix: &Matrix, least: f64) -> Result<(Vec<f64>, Matrix), Error> {
    let size = matrix.norm_max();
    if !(matrix.is_all_finite() && size.is_normal()) {
        let none = (Vec::new(), Mat::zeros(matrix.nrows(), 0));
        return if size < 1.0 && matrix.is_all_finite() {
            Ok(none)
        } else {
            Err(Error::OutOfRange)
        };
    }
    let eigen = (matrix / size).self_adjoint_eigen(Side::Lower).map_err(|_| Error::OutOfRange)?;
    let values = eigen.S().column_vector();
    let mut order: Vec<usize> = (0..values.nrows()).collect();
    order.sort_by(|&a, &b| values[b].abs().total_cmp(&values[a].abs()));
    let floor = least * values[order[0]].abs();
    order.retain(|&it| values[it].abs() > floor);
    let vectors = Mat::from_fn(matrix.nrows(), order.len(), |row, it| eigen.U()[(row, order[it])]);
    Ok((order.iter().map(|&it| size * values[it]).collect(), vectors))
}

/// The same, but quick where the rank is low and the rows are in random order: the first few columns then span them all.
pub(crate) fn eigen_of_low_rank(matrix: &Matrix, least: f64) -> Result<(Vec<f64>, Matrix), Error> {
    /// A judgement: enough for squared distances in the plane or in space, and cheap to try where it is not.
    const COLUMNS: usize = 8;
    if matrix.ncols() > COLUMNS {
        let span = matrix.subcols(0, COLUMNS).qr().compute_thin_Q();
        let small = span.transpose() * matrix * &span;
        let residual = matrix - &span * &small * span.transpose();
        if small.is_all_finite() && residual.norm_l2() <= least * small.norm_max() {
            let (values, vectors) = eigen(&small, least)?;
            return Ok((values, span * vectors));
        }
    }
    eigen(matrix, least)
}

/// A square root of a covariance, on the directions in which that is not zero.
pub(crate) struct Root {
    /// Its product with its transpose is the covariance.
    pub colouring: Matrix,
    /// Points times this have the identity for theirs.
    pub whitening: Matrix,
}

impl Root {
    pub(crate) fn of(covariance: &Matrix) -> Result<Self, Error> {
        /// Variances below this share of the largest are rounding error.
        const ROUNDING: f64 = 1e-13;
        // The columns have units of their own, which come off before any is compared with another.
        let len = covariance.ncols();
        let sizes: Vec<f64> = (0..len).map(|it| covariance[(it, it)].max(0.0).sqrt()).collect();
        let inverses: Vec<f64> =
            sizes.iter().map(|it| if it.is_normal() { it.recip() } else { 0.0 }).collect();
        let correlations =
            Mat::from_fn(len, len, |a, b| inverses[a] * covariance[(a, b)] * inverses[b]);
        let (variances, axes) = eigen(&correlations, ROUNDING)?;
        let kept: Vec<usize> = (0..variances.len()).filter(|&it| variances[it] > 0.0).collect();
        let scaled = |factors: &[f64], power: f64| {
            Mat::from_fn(len, kept.len(), |a, it| {
                factors[a] * axes[(a, kept[it])] * variances[kept[it]].powf(power)
            })
        };
        Ok(Self { colouring: scaled(&sizes, 0.5), whitening: scaled(&inverses, -0.5) })
    }
}

/// `plan * matrix`, or that with the plan's transpose.
pub(crate) fn apply(
    plan: &dyn LinearOperator<f64>,
    direction: Direction,
    matrix: &Matrix,
) -> Matrix {
    let (outputs, _) = direction.output_input(plan.rows(), plan.columns());
    let mut product = vec![0.0; outputs * matrix.ncols()];
    plan.apply_matrix(direction, &to_rows(matrix), matrix.ncols(), &mut product);
    from_rows(&product, matrix.ncols())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_way_to_eigenvalues_misses_none_that_the_first_columns_lack() {
        // The last axis lies in the last two rows alone.
        let entry = |row: usize, axis: usize| match axis {
            3 => f64::from(u8::from(row >= 18)),
            _ => ((1 + row) as f64 * (1 + axis) as f64).sin(),
        };
        for rank in [3, 4] {
            let factor = Mat::from_fn(20, rank, entry);
            let matrix = &factor * factor.transpose();
            let (values, vectors) = eigen_of_low_rank(&matrix, 1e-13).unwrap();
            let rebuilt = scaled_columns(vectors.as_ref(), |it| values[it]) * vectors.transpose();
            assert!(values.len() == rank && (rebuilt - matrix).norm_max() < 1e-12);
        }
    }
}
