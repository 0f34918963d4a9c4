use numeric_core::{finite_positive, same_total};

#[test]
fn only_finite_positive_numbers_pass() {
    for good in [1e-320, 1.0, f64::MAX] {
        assert_eq!(finite_positive(good), Some(good));
    }
    for bad in [0.0, -0.0, -1.0, f64::INFINITY, f64::NAN] {
        assert_eq!(finite_positive(bad), None);
    }
}

#[test]
fn totals_are_compared_at_the_scalars_resolution_whatever_their_size() {
    for total in [1e-200, 1.0, 1e200] {
        assert!(same_total::<f64>(total, total * (1.0 + 1e-15)));
        assert!(!same_total::<f64>(total, total * (1.0 + 1e-7)));
        assert!(same_total::<f32>(total, total * (1.0 + 1e-7)));
        assert!(!same_total::<f32>(total, total * (1.0 + 1e-5)));
    }
}

#[test]
fn totals_that_are_not_finite_never_match() {
    assert!(!same_total::<f64>(f64::NAN, 1.0));
    assert!(!same_total::<f64>(f64::INFINITY, f64::INFINITY));
}
