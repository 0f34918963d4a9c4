use kernel_exact::{Dense, Error, Gaussian, Limits, Points};
use linear_operator::{Direction, Interrupt, LinearOperator, Matrix, Real, Workspace};

use crate::clouds::{assert_close, at_pairs, cube, log_sum_exp, log_terms, squared_distance};

const ETA: f64 = 2.0;

/// What `new` and `rescaled` make of one problem.
fn both_ways<T: Real>(x: &Points, y: &Points, limits: &Limits<'_>) -> [Result<Dense<T>, Error>; 2] {
    let kernel = Gaussian::new(ETA).unwrap();
    let potentials: Vec<f64> = (0..y.len()).map(|j| (j as f64).sin()).collect();
    [Dense::new(&kernel, x, y, limits), Dense::rescaled(&kernel, x, y, &potentials, limits)]
}

fn entries_are_the_kernels<T: Real>(dimension: usize) {
    // More than one tile each way, and no whole number of them.
    let x = cube(70, dimension, 0.0);
    let y = cube(530, dimension, 0.3);
    let cost = at_pairs(&x, &y, squared_distance);
    for operator in both_ways::<T>(&x, &y, &Limits::new()).map(Result::unwrap) {
        assert_eq!([operator.rows(), operator.columns()], [70, 530]);
        let accuracy = operator.accuracy().unwrap();
        let allowed = accuracy.relative() + accuracy.product();
        assert!(allowed < 1e5 * T::RESOLUTION);
        let matrix = Matrix::from_operator(&operator);
        for row in 0..x.len() {
            for column in 0..y.len() {
                assert_close(
                    matrix.get(row, column).widen().ln(),
                    -ETA * cost(row, column),
                    allowed,
                );
            }
        }
    }
}

#[test]
fn every_entry_is_the_kernels_within_the_declared_error() {
    for dimension in [2, 9] {
        entries_are_the_kernels::<f32>(dimension);
        entries_are_the_kernels::<f64>(dimension);
    }
}

fn rescaling_keeps_the_range<T: Real>() {
    // Every entry is below exp(-800), and the potentials are those of a translation by 3.
    let eta = 200.0;
    let kernel = Gaussian::new(eta).unwrap();
    let x = cube(40, 1, 0.0);
    let y = cube(50, 1, 0.3).transformed(&[-3.0], None);
    let potentials: Vec<f64> = y.to_vec().iter().map(|y| 6.0 * eta * y).collect();
    let log_sums = |operator: &Dense<T>| {
        let mut sums = vec![f64::NAN; x.len()];
        operator.log_apply(
            Direction::Forward,
            &potentials,
            &mut sums,
            &mut Workspace::default(),
        )?;
        Ok::<_, linear_operator::Error>(sums)
    };

    let plain = Dense::new(&kernel, &x, &y, &Limits::new()).unwrap();
    assert!(matches!(log_sums(&plain), Err(linear_operator::Error::Underflow { .. })));

    let rescaled = Dense::rescaled(&kernel, &x, &y, &potentials, &Limits::new()).unwrap();
    let accuracy = rescaled.accuracy().unwrap();
    let allowed = accuracy.relative() + accuracy.product();
    assert!(allowed < 1e5 * T::RESOLUTION);
    let expected = log_terms(eta, &x, &y, &potentials);
    for (found, terms) in log_sums(&rescaled).unwrap().into_iter().zip(expected) {
        assert_close(found, log_sum_exp(&terms), allowed);
    }
}

#[test]
fn rescaling_keeps_in_range_what_would_underflow() {
    rescaling_keeps_the_range::<f32>();
    rescaling_keeps_the_range::<f64>();
}

fn budget_counts_the_entries<T: Real>() {
    let x = cube(30, 2, 0.0);
    let y = cube(20, 2, 0.3);
    let bytes = 30 * 20 * size_of::<T>();
    assert!(
        both_ways::<T>(&x, &y, &Limits::new().with_max_memory(bytes)).iter().all(Result::is_ok)
    );
    for outcome in both_ways::<T>(&x, &y, &Limits::new().with_max_memory(bytes - 1)) {
        assert!(matches!(outcome, Err(Error::OverBudget { needed, .. }) if needed == bytes as f64));
    }
}

#[test]
fn the_budget_must_hold_every_entry_in_its_scalar() {
    budget_counts_the_entries::<f32>();
    budget_counts_the_entries::<f64>();
}

#[test]
fn a_matrix_beyond_the_budget_is_refused_before_it_is_allocated() {
    // Its 8 TB could not be allocated.
    let points = Points::new(vec![0.0f32; 1_000_000], 1).unwrap();
    for outcome in both_ways::<f64>(&points, &points, &Limits::new()) {
        assert!(matches!(outcome, Err(Error::OverBudget { needed: 8e12, .. })));
    }
}

#[test]
fn an_interrupt_stops_the_build() {
    let points = cube(200, 2, 0.0);
    let limits = Limits::new().with_interrupt(Interrupt::new(&|| true));
    let narrow = both_ways::<f32>(&points, &points, &limits).map(Result::unwrap_err);
    let wide = both_ways::<f64>(&points, &points, &limits).map(Result::unwrap_err);
    assert!(narrow.iter().chain(&wide).all(|error| matches!(error, Error::Interrupted)));
}

#[test]
fn clouds_of_different_dimensions_are_refused() {
    for outcome in both_ways::<f64>(&cube(3, 2, 0.0), &cube(2, 3, 0.0), &Limits::new()) {
        assert!(matches!(outcome, Err(Error::DimensionMismatch { rows: 2, columns: 3, .. })));
    }
}

#[test]
fn only_rescaling_refuses_exponents_too_large_to_resolve() {
    let far = Points::new(vec![1e8], 1).unwrap();
    let [plain, rescaled] = both_ways::<f64>(&far, &far, &Limits::new());
    assert!(plain.is_ok());
    assert!(matches!(rescaled, Err(Error::TooSharp { .. })));
}

#[test]
#[should_panic(expected = "invalid potentials")]
fn rescaling_needs_finite_potentials() {
    let points = cube(2, 1, 0.0);
    let kernel = Gaussian::new(ETA).unwrap();
    let _ = Dense::<f64>::rescaled(&kernel, &points, &points, &[0.0, f64::NAN], &Limits::new());
}
