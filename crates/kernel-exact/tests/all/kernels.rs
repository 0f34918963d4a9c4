use kernel_exact::{Error, Exponential, Gaussian, Kernel, Points};

use crate::clouds::{Polynomial, assert_close, at_pairs, cube, squared_distance};

/// On both sides of the dimension at which inner products take over from differences.
const DIMENSIONS: [usize; 6] = [1, 2, 3, 6, 7, 40];

fn tile(kernel: &dyn Kernel, x: &Points, y: &Points) -> Vec<f64> {
    let mut values = vec![f64::NAN; x.len() * y.len()];
    kernel.evaluate_tile(&x.to_vec(), &y.to_vec(), x.dimension(), &mut values);
    values
}

fn assert_follows(kernel: &dyn Kernel, formula: impl Fn(&[f64], &[f64]) -> f64) {
    for dimension in DIMENSIONS {
        let x = cube(5, dimension, 0.0);
        let y = cube(19, dimension, 0.3);
        let rounding = kernel.rounding(dimension, x.radius().max(y.radius()));
        assert!(rounding < 1e-12);
        let exact = at_pairs(&x, &y, &formula);
        let single = at_pairs(&x, &y, |x, y| kernel.evaluate(x, y));
        for (row, values) in tile(kernel, &x, &y).chunks(y.len()).enumerate() {
            for (column, &found) in values.iter().enumerate() {
                let expected = exact(row, column);
                let allowed = rounding * expected.abs() * (1.0 + expected.abs().ln().abs());
                assert_close(found, expected, allowed);
                assert_close(single(row, column), expected, allowed);
            }
        }
        let point = x.gather(&[1]);
        assert_eq!(kernel.diagonal(&point), formula(&point, &point));
    }
}

#[test]
fn the_gaussian_follows_its_formula_within_its_allowance() {
    assert_follows(&Gaussian::new(3.0).unwrap(), |x, y| (-3.0 * squared_distance(x, y)).exp());
}

#[test]
fn the_exponential_follows_its_formula_within_its_allowance() {
    let formula = |x: &[f64], y: &[f64]| (-3.0 * squared_distance(x, y).sqrt()).exp();
    assert_follows(&Exponential::new(3.0).unwrap(), formula);
}

#[test]
fn the_provided_methods_follow_evaluate() {
    assert_follows(&Polynomial, |x, y| Polynomial.evaluate(x, y));
}

#[test]
fn cancellation_neither_lifts_the_gaussian_above_one_nor_exceeds_its_allowance() {
    let kernel = Gaussian::new(1.0).unwrap();
    let far = cube(30, 10, 0.0).transformed(&[1e4; 10], None);
    let values = tile(&kernel, &far, &far);
    assert!(values.iter().all(|&value| value <= 1.0));
    for &diagonal in values.iter().step_by(far.len() + 1) {
        assert_close(diagonal, 1.0, kernel.rounding(10, far.radius()));
    }
}

#[test]
fn the_exponential_is_one_at_coincident_points_however_far_out() {
    let far = cube(30, 10, 0.0).transformed(&[1e4; 10], None);
    let values = tile(&Exponential::new(1.0).unwrap(), &far, &far);
    for &diagonal in values.iter().step_by(far.len() + 1) {
        assert_close(diagonal, 1.0, f64::EPSILON);
    }
}

#[test]
fn eta_must_be_finite_and_positive() {
    for eta in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(Gaussian::new(eta), Err(Error::NotPositive { name: "eta", .. })));
        assert!(matches!(Exponential::new(eta), Err(Error::NotPositive { name: "eta", .. })));
    }
}

#[test]
fn sharpness_is_refused_from_its_limit_on() {
    let kernel = Gaussian::new(1e13).unwrap();
    assert_eq!(kernel.sharpness(9.0).unwrap(), 8.1e14);
    assert!(matches!(kernel.sharpness(10.0), Err(Error::TooSharp { value: 1e15, .. })));
}
