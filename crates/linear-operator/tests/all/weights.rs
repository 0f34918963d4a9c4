use linear_operator::{Error, Weights};

#[test]
fn bad_weights_are_refused_with_their_row() {
    assert!(matches!(Weights::new(vec![]), Err(Error::NoWeights)));
    assert!(matches!(Weights::new(vec![0.0, 0.0]), Err(Error::ZeroWeights)));
    for bad in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(Weights::new(vec![1.0, bad]), Err(Error::InvalidWeight { index: 1, .. })));
    }
}

#[test]
fn weights_normalize_at_the_ends_of_the_range() {
    for unit in [5e307, 1e-310] {
        let weights = Weights::new(vec![unit, 0.0, 3.0 * unit]).unwrap().normalized();
        assert!((weights.get(2) - 0.75).abs() < 1e-12);
        assert!((weights.entropy() - 0.562_335_144_618_808).abs() < 1e-12);
    }
}
