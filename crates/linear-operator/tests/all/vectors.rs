use linear_operator::{Error, Real, Weights};
use numeric_core::{exp_in_place, largest, ln_in_place};

fn exp_is_accurate<T: Real>() {
    let lowest = T::SMALLEST.ln();
    let inputs: Vec<T> =
        (0..20_011).map(|k| T::narrow(lowest * (0.999 - f64::from(k) / 11_000.0))).collect();
    let mut outputs = inputs.clone();
    exp_in_place(&mut outputs);
    for (input, output) in inputs.iter().zip(outputs) {
        let error = output.widen() / input.widen().exp() - 1.0;
        assert!(error.abs() <= 2.0 * T::RESOLUTION, "exp({input:?}) is off by {error:e}");
    }
    let mut ends = [f64::NEG_INFINITY, 2.0 * lowest, -1e30, 0.0].map(T::narrow);
    exp_in_place(&mut ends);
    assert_eq!(ends.map(T::widen), [0.0, 0.0, 0.0, 1.0]);
}

#[test]
fn exp_is_within_two_units_in_the_last_place_and_zero_below_its_range() {
    exp_is_accurate::<f32>();
    exp_is_accurate::<f64>();
}

#[test]
fn ln_is_accurate_over_the_whole_range_and_near_one() {
    let inputs: Vec<f64> = (-7000..7000)
        .flat_map(|k| [(0.1001 * f64::from(k)).exp(), 1.0 + 1e-9 * f64::from(k)])
        .collect();
    let mut outputs = inputs.clone();
    ln_in_place(&mut outputs);
    for (input, output) in inputs.iter().zip(outputs) {
        assert!(
            (output - input.ln()).abs() <= 3.0 * f64::EPSILON * input.ln().abs(),
            "ln({input})"
        );
    }
}

#[test]
fn the_largest_entry_is_found_in_any_position() {
    for position in 0..37 {
        let values: Vec<f32> = (0..37).map(|k| if k == position { -1.0 } else { -2.0 }).collect();
        assert_eq!(largest(&values), -1.0);
    }
}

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
