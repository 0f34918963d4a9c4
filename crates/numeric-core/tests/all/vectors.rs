use numeric_core::{
    Real, Vector, column_sizes, dot, exp_in_place, largest, ln_in_place, simd_function,
    squared_distance, through_f64,
};

fn exp_is_accurate<T: Real>() {
    let lowest = T::SMALLEST.ln();
    // From just above the normal range to most of the way to overflow, and not in whole vectors.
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

simd_function! {
    fn extremes_with_one(simd, value: T) -> [T; 2] {
        let vector = Vector::<T, S>::constant(simd, value.widen());
        let one = Vector::constant(simd, 1.0);
        [vector.max(one).largest(), vector.min(one).largest()]
    }
}

#[test]
fn every_instruction_set_drops_a_nan_that_is_clamped() {
    assert_eq!(extremes_with_one(f32::NAN), [1.0, 1.0]);
    assert_eq!(extremes_with_one(f64::NAN), [1.0, 1.0]);
    assert_eq!(extremes_with_one(3.0f32), [3.0, 1.0]);
    assert_eq!(extremes_with_one(-3.0f64), [1.0, -3.0]);
}

#[test]
fn sums_over_pairs_take_every_entry_at_any_length() {
    for len in 0..30 {
        let left: Vec<f64> = (1..=len).map(f64::from).collect();
        let right: Vec<f64> = left.iter().map(|value| 3.0 * value).collect();
        let squares = f64::from(len * (len + 1) * (2 * len + 1) / 6);
        assert_eq!(dot(&left, &right), 3.0 * squares);
        assert_eq!(squared_distance(&left, &right), 4.0 * squares);
    }
}

#[test]
fn column_sizes_are_magnitudes_and_never_zero() {
    assert_eq!(column_sizes(&[1.0, 0.0, -3.0, 0.0], 2), [3.0, f64::MIN_POSITIVE]);
}

fn sum_through_f64<T: Real>() -> f64 {
    let mut output = [T::nan()];
    through_f64(&[1.0, 2.5].map(T::narrow), &mut output, |input, output| {
        output[0] = input.iter().sum();
    });
    output[0].widen()
}

#[test]
fn a_wide_product_serves_both_scalars() {
    assert_eq!(sum_through_f64::<f32>(), 3.5);
    assert_eq!(sum_through_f64::<f64>(), 3.5);
}
