//! Clouds to test on, and the direct computations that results are compared with.

use kernel_exact::{Kernel, Points};

/// Row-major coordinates of well-spread points in the unit cube around the origin.
pub fn cube_coordinates(count: usize, dimension: usize, phase: f64) -> Vec<f64> {
    // Roots of primes have no rational relation, so their multiples fill the cube.
    let primes = (2u32..).filter(|&number| (2..number).all(|divisor| number % divisor != 0));
    let steps: Vec<f64> = primes.take(dimension).map(|prime| f64::from(prime).sqrt()).collect();
    (0..count)
        .flat_map(|index| {
            steps.iter().map(move |step| ((index as f64 + phase) * step).fract() - 0.5)
        })
        .collect()
}

pub fn cube(count: usize, dimension: usize, phase: f64) -> Points {
    Points::new(cube_coordinates(count, dimension, phase), dimension).unwrap()
}

pub fn squared_distance(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(a, b)| (a - b).powi(2)).sum()
}

/// `function` of the points of a row and a column.
pub fn at_pairs<F: Fn(&[f64], &[f64]) -> f64>(
    rows: &Points,
    columns: &Points,
    function: F,
) -> impl Fn(usize, usize) -> f64 + use<F> {
    let x = rows.to_vec();
    let y = columns.to_vec();
    let d = rows.dimension();
    move |row, column| function(&x[row * d..][..d], &y[column * d..][..d])
}

/// For each of `outputs`, the logarithms of the terms of a Gaussian product with `exp(logs)`.
pub fn log_terms(eta: f64, outputs: &Points, inputs: &Points, logs: &[f64]) -> Vec<Vec<f64>> {
    let cost = at_pairs(outputs, inputs, squared_distance);
    let terms_of = |i| logs.iter().enumerate().map(|(j, log)| log - eta * cost(i, j)).collect();
    (0..outputs.len()).map(terms_of).collect()
}

pub fn log_sum_exp(logs: &[f64]) -> f64 {
    let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    top + logs.iter().map(|log| (log - top).exp()).sum::<f64>().ln()
}

/// Potentials that send each point far from itself, with roughness and some zero weights.
pub fn rough_potentials(eta: f64, points: &Points) -> Vec<f64> {
    let potential = |(index, point): (usize, &[f64])| {
        let smooth = eta * (0.6 * point[0] + 0.4 * point[0] * point[0]);
        if index % 50 == 7 { f64::NEG_INFINITY } else { smooth + 3.0 * (index as f64).sin() }
    };
    points.to_vec().chunks(points.dimension()).enumerate().map(potential).collect()
}

/// Fails on a NaN too.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, allowed: f64) {
    assert!((found - expected).abs() <= allowed, "{found} is not within {allowed:e} of {expected}");
}

/// Positive semidefinite, with a diagonal that varies and only the required method.
pub struct Polynomial;

impl Kernel for Polynomial {
    fn evaluate(&self, x: &[f64], y: &[f64]) -> f64 {
        (2.0 + x.iter().zip(y).map(|(a, b)| a * b).sum::<f64>()).powi(3)
    }
}
