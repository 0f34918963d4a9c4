//! Guesses at the iterations that a solve has left.

/// With a sparse model, each pass narrows the bounds by about this factor: it was 4 to 40 on the cells
/// and the cytometry, and least in the first passes.
const FALL_PER_PASS: f64 = 7.0;
/// The fall of the gap is noise until this many iterations have shown it.
const TELLING_ITERATIONS: usize = 3;

/// The passes that bounds this many tolerances apart still need.
pub(crate) fn passes_left(tolerances: f64) -> f64 {
    tolerances.log(FALL_PER_PASS).ceil().max(1.0)
}

/// The same for iterations, if these many have divided the gap by `fall` and go on at that rate.
pub(crate) fn iterations_left(tolerances: f64, iterations: usize, fall: f64) -> Option<f64> {
    (iterations >= TELLING_ITERATIONS && fall > 1.0)
        .then(|| (iterations as f64 * tolerances.log(fall)).max(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forecast_follows_the_rate_so_far_and_is_never_zero() {
        assert_eq!(iterations_left(16.0, 10, 4.0), Some(20.0));
        assert_eq!(iterations_left(0.5, 10, 4.0), Some(1.0));
        assert_eq!(iterations_left(16.0, 10, 0.9).or(iterations_left(16.0, 1, 4.0)), None);
        assert_eq!([passes_left(1000.0), passes_left(0.1)], [4.0, 1.0]);
    }
}
