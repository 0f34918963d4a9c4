//! What the streamed operator offers beyond the accuracy of its sums, which `conformance` checks.

use std::sync::atomic::{AtomicUsize, Ordering};

use kernel_exact::{Cutoff, Error, Gaussian, Points, Streamed};
use linear_operator::{Direction, Interrupt, LinearOperator, Real, Weights, Workspace};

use crate::clouds::{
    assert_close, at_pairs, cube, log_sum_exp, log_terms, rough_potentials, squared_distance,
};

fn streamed<T: Real>(eta: f64, x: &Points, y: &Points) -> Streamed<T> {
    Streamed::new(&Gaussian::new(eta).unwrap(), x, y, 1e3 * T::RESOLUTION).unwrap()
}

fn largest_terms_are_found(eta: f64, x: &Points, y: &Points) {
    const COUNT: usize = 3;
    let logs = rough_potentials(eta, y);
    let operator = streamed::<f64>(eta, x, y);
    let largest =
        operator.map_rows(&logs, Cutoff::largest(COUNT), &|_, terms| terms.largest(COUNT));
    let sums =
        operator.map_rows(&logs, Cutoff::share(1e-7), &|row, terms| (row, terms.normalize()));
    for (row, terms) in log_terms(eta, x, y, &logs).iter().enumerate() {
        let mut falling: Vec<usize> = (0..y.len()).collect();
        falling.sort_by(|&a, &b| terms[b].total_cmp(&terms[a]));
        assert_eq!(largest[row].len(), COUNT);
        for (&(input, log), &expected) in largest[row].iter().zip(&falling) {
            assert_eq!(input, expected);
            assert_close(log, terms[expected], 1e-8);
        }
        assert_eq!(sums[row].0, row);
        assert_close(sums[row].1, log_sum_exp(terms), 1e-7);
    }
}

#[test]
fn the_largest_terms_and_their_sums_are_those_of_a_full_search() {
    // The last dimension is too high to be sorted.
    for (dimension, eta) in [(1, 1e5), (2, 3e3), (3, 1e3), (3, 30.0), (5, 300.0), (9, 300.0)] {
        largest_terms_are_found(eta, &cube(1500, dimension, 0.0), &cube(1100, dimension, 0.4));
    }
}

/// The strips of inputs that a product works through, counted by its questions to the interrupt.
fn strips_visited<T: Real>(eta: f64, points: &Points) -> usize {
    let questions = AtomicUsize::new(0);
    let count = || {
        questions.fetch_add(1, Ordering::Relaxed);
        false
    };
    let mut workspace = Workspace::new(Interrupt::new(&count));
    let logs = vec![0.0; points.len()];
    let mut sums = logs.clone();
    let operator = streamed::<T>(eta, points, points);
    operator.log_apply(Direction::Forward, &logs, &mut sums, &mut workspace).unwrap();
    questions.load(Ordering::Relaxed)
}

#[test]
fn a_sharp_kernel_skips_most_inputs() {
    let points = cube(4000, 2, 0.0);
    assert!(4 * strips_visited::<f32>(1e4, &points) < strips_visited::<f32>(1.0, &points));
    assert!(4 * strips_visited::<f64>(1e4, &points) < strips_visited::<f64>(1.0, &points));
}

fn sweep_gives_the_mean_log_entry<T: Real>(rows: usize) {
    let eta = 50.0;
    let x = cube(rows, 2, 0.0);
    let y = cube(600, 2, 0.4);
    let logs = rough_potentials(eta, &y);
    let weights = Weights::new((0..rows).map(|row| (1 + row % 3) as f64).collect()).unwrap();
    let cost = at_pairs(&x, &y, squared_distance);
    let mut expected = 0.0;
    for (row, terms) in log_terms(eta, &x, &y, &logs).iter().enumerate() {
        let log_sum = log_sum_exp(terms);
        for (column, term) in terms.iter().enumerate() {
            expected -= weights.get(row) * (term - log_sum).exp() * eta * cost(row, column);
        }
    }

    let mut potentials = vec![0.0; x.len()];
    let mut output = vec![0.0; y.len()];
    let found = streamed::<T>(eta, &x, &y)
        .log_sweep(&logs, &weights, &mut potentials, &mut output, &mut Workspace::default())
        .unwrap();
    assert_close(found.unwrap() / expected, 1.0, 1e4 * T::RESOLUTION);
}

#[test]
fn a_sweep_gives_the_plans_sum_of_log_entries() {
    // Too few rows to be sorted, and then enough.
    for rows in [100, 400] {
        sweep_gives_the_mean_log_entry::<f32>(rows);
        sweep_gives_the_mean_log_entry::<f64>(rows);
    }
}

fn product_is_interrupted<T: Real>() {
    let points = cube(300, 2, 0.0);
    let mut workspace = Workspace::new(Interrupt::new(&|| true));
    let operator = streamed::<T>(1.0, &points, &points);
    let outcome =
        operator.log_apply(Direction::Forward, &[0.0; 300], &mut [0.0; 300], &mut workspace);
    assert!(matches!(outcome, Err(linear_operator::Error::Interrupted)));
}

#[test]
fn an_interrupted_product_is_an_error() {
    product_is_interrupted::<f32>();
    product_is_interrupted::<f64>();
}

#[test]
fn what_cannot_be_computed_is_refused() {
    let kernel = Gaussian::new(1.0).unwrap();
    let line = cube(3, 1, 0.0);
    let against =
        |columns: &Points, tolerance| Streamed::<f64>::new(&kernel, &line, columns, tolerance);
    for tolerance in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(against(&line, tolerance), Err(Error::NotPositive { .. })));
    }
    assert!(matches!(against(&cube(3, 2, 0.0), 1e-3), Err(Error::DimensionMismatch { .. })));
    assert!(matches!(against(&line.transformed(&[1e8], None), 1e-3), Err(Error::TooSharp { .. })));
}
