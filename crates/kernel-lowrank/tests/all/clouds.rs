use kernel_exact::{Gaussian, Kernel, Points};
use linear_operator::{LinearOperator, Matrix, Real};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Up to `most` points in the unit ball: many on its sphere, where the bounds are tight, and some
/// repeated.
pub fn ball(dimension: usize, most: usize) -> impl Strategy<Value = Points> {
    let point = (
        prop::collection::vec(-1.0..1.0f64, dimension),
        prop_oneof![Just(1.0), 0.0..1.0f64],
        1..3usize,
    );
    prop::collection::vec(point, 1..=most / 2).prop_map(move |points| {
        let coordinates = points.into_iter().flat_map(|(direction, radius, copies)| {
            let norm = direction.iter().map(|x| x * x).sum::<f64>().sqrt().max(1e-9);
            direction.iter().map(|x| x / norm * radius).collect::<Vec<_>>().repeat(copies)
        });
        Points::new(coordinates.collect(), dimension).unwrap()
    })
}

pub fn pairs(
    dimensions: impl Strategy<Value = usize>,
    most: usize,
) -> impl Strategy<Value = (Points, Points)> {
    dimensions.prop_flat_map(move |dimension| (ball(dimension, most), ball(dimension, most)))
}

/// With eta spread evenly in its logarithm.
pub fn gaussians(low: f64, high: f64) -> impl Strategy<Value = Gaussian> {
    (low.ln()..high.ln()).prop_map(|log| Gaussian::new(log.exp()).unwrap())
}

/// Well-spread points in the unit cube.
pub fn cube(count: usize, dimension: usize, phase: f64) -> Points {
    // Roots of primes have no rational relation, so their multiples fill the cube.
    let steps = [2.0, 3.0, 5.0, 7.0, 11.0].map(f64::sqrt);
    let coordinate =
        |index: usize, axis: usize| ((index as f64 + phase) * steps[axis]).fract() - 0.5;
    let coordinates = (0..count * dimension).map(|k| coordinate(k / dimension, k % dimension));
    Points::new(coordinates.collect(), dimension).unwrap()
}

/// The true entry at a row and a column.
pub fn exact(kernel: impl Kernel, rows: &Points, columns: &Points) -> impl Fn(usize, usize) -> f64 {
    let x = rows.to_vec();
    let y = columns.to_vec();
    let d = rows.dimension();
    move |row, column| kernel.evaluate(&x[row * d..][..d], &y[column * d..][..d])
}

/// The largest `error(operator's entry, true entry)`.
pub fn worst<T: Real>(
    operator: &dyn LinearOperator<T>,
    exact: impl Fn(usize, usize) -> f64,
    error: fn(f64, f64) -> f64,
) -> f64 {
    let matrix = Matrix::from_operator(operator);
    let width = operator.columns();
    matrix
        .as_slice()
        .iter()
        .enumerate()
        .map(|(k, entry)| error(entry.widen(), exact(k / width, k % width)))
        .inspect(|error| assert!(!error.is_nan(), "an entry is NaN"))
        .fold(0.0, f64::max)
}

pub fn absolute(found: f64, exact: f64) -> f64 {
    (found - exact).abs()
}

pub fn logarithmic(found: f64, exact: f64) -> f64 {
    assert!(found > 0.0, "an entry is {found}");
    (found.ln() - exact.ln()).abs()
}
