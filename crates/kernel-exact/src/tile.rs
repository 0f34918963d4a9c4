//! Squared distances between two tiles of points, row-major.

use faer::{MatMut, MatRef};
use numeric_core::vectorize;
use numeric_core::{dot, multiply_add};

/// Above this dimension a matrix product is faster than differences.
pub(crate) const DIRECT_DIMENSIONS: usize = 6;

/// `factor |x - y|^2`, the faster way.
pub(crate) fn squared_distances(
    rows: &[f64],
    columns: &[f64],
    dimension: usize,
    factor: f64,
    output: &mut [f64],
) {
    if dimension <= DIRECT_DIMENSIONS {
        by_differences(rows, columns, dimension, factor, output);
    } else {
        by_inner_products(rows, columns, dimension, factor, output);
    }
}

/// `factor |x - y|^2` with a small relative error, however close the points are.
pub(crate) fn by_differences(
    rows: &[f64],
    columns: &[f64],
    dimension: usize,
    factor: f64,
    output: &mut [f64],
) {
    let width = columns.len() / dimension;
    assert_eq!(output.len(), rows.len() / dimension * width, "the tile has the wrong size");
    let by_axis: Vec<f64> = (0..dimension)
        .flat_map(|axis| columns.iter().skip(axis).step_by(dimension))
        .copied()
        .collect();
    vectorize!(|| {
        for (output, point) in
            output.chunks_exact_mut(width.max(1)).zip(rows.chunks_exact(dimension))
        {
            output.fill(0.0);
            for (&x, axis) in point.iter().zip(by_axis.chunks_exact(width)) {
                for (sum, y) in output.iter_mut().zip(axis) {
                    *sum += factor * (x - y) * (x - y);
                }
            }
        }
    });
}

/// `factor (|x|^2 + |y|^2 - 2 <x, y>)`, whose error grows with the distance from the origin.
fn by_inner_products(
    rows: &[f64],
    columns: &[f64],
    dimension: usize,
    factor: f64,
    output: &mut [f64],
) {
    let (height, width) = (rows.len() / dimension, columns.len() / dimension);
    assert_eq!(output.len(), height * width, "the tile has the wrong size");
    let (row_norms, column_norms) =
        (squared_norms(rows, dimension), squared_norms(columns, dimension));
    for (output, row_norm) in output.chunks_exact_mut(width.max(1)).zip(row_norms) {
        output
            .iter_mut()
            .zip(&column_norms)
            .for_each(|(entry, column_norm)| *entry = factor * (row_norm + column_norm));
    }
    multiply_add(
        MatMut::from_column_major_slice_mut(output, width, height),
        -2.0 * factor,
        MatRef::from_row_major_slice(columns, width, dimension),
        MatRef::from_column_major_slice(rows, dimension, height),
    );
}

pub(crate) fn squared_norms(points: &[f64], dimension: usize) -> Vec<f64> {
    let mut norms = vec![0.0; points.len() / dimension];
    vectorize!(dimension, |d| {
        for (norm, point) in norms.iter_mut().zip(points.chunks_exact(d)) {
            *norm = dot(point, point);
        }
    });
    norms
}

/// The allowance for rounding in a sum over coordinates, in units of the scalar's resolution and
/// relative to the sum of the terms' magnitudes. Errors mostly cancel, hence the square root.
pub(crate) fn summation_allowance(dimension: usize) -> f64 {
    1.0 + 0.5 * (dimension as f64).sqrt()
}
