//! Squared distances between two tiles of points, row-major.

use faer::{MatMut, MatRef};
use numeric_core::{dot, multiply_add, vectorize};

/// The largest dimension in which distances come from differences. A matrix product has a set-up
/// to repay, but is faster for many coordinates; where exactly it takes over is a judgement.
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
    // With each axis in one run, the innermost loop vectorises across the columns.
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
    let height = rows.len() / dimension;
    let width = columns.len() / dimension;
    assert_eq!(output.len(), height * width, "the tile has the wrong size");
    let row_norms = squared_norms(rows, dimension);
    let column_norms = squared_norms(columns, dimension);
    for (output, row_norm) in output.chunks_exact_mut(width.max(1)).zip(row_norms) {
        for (entry, column_norm) in output.iter_mut().zip(&column_norms) {
            *entry = factor * (row_norm + column_norm);
        }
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
