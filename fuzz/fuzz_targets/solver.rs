//! Any small problem gives an error, or finite values whose bounds hold the dense answer.

#![no_main]

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../crates/nys-sink/tests/all/reference.rs"]
mod reference;

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use libfuzzer_sys::fuzz_target;
use nys_sink::{Acceleration, Cloud, Method, Precision, Sampler, Solver, WarmStart};
use reference::Sample;

/// Mostly a small whole number times a power of two, so that ties and wide ranges are common; and
/// sometimes any bits at all.
fn number(input: &mut Unstructured<'_>) -> Result<f64> {
    let exponent: i8 = input.arbitrary()?;
    if exponent == i8::MAX {
        return input.arbitrary();
    }
    Ok(f64::from(input.arbitrary::<i8>()?) * 2f64.powi(i32::from(exponent) / 6 - 4))
}

fn sample(input: &mut Unstructured<'_>, dimension: usize) -> Result<Sample> {
    let (len, weighted): (usize, bool) = (input.int_in_range(1..=6)?, input.arbitrary()?);
    let coordinates = (0..len * dimension).map(|_| number(input)).collect::<Result<_>>()?;
    let weights = (0..len)
        .map(|_| if weighted { number(input).map(f64::abs) } else { Ok(1.0) })
        .collect::<Result<_>>()?;
    Ok(Sample { coordinates, weights })
}

fn check(input: &mut Unstructured<'_>) -> Result<()> {
    let method = *input.choose(Method::CHOICES)?;
    let mut solver = Solver::new()
        .method(method)
        .precision(*input.choose(Precision::CHOICES)?)
        .sampler(*input.choose(Sampler::CHOICES)?)
        .acceleration(*input.choose(Acceleration::CHOICES)?)
        .warm_start(input.choose(&[WarmStart::Auto, WarmStart::Cold])?.clone())
        .align(!input.arbitrary::<bool>()?)
        .max_iterations(*input.choose(&[60, 1, 3])?)
        .max_memory(1 << 26);
    let [eta, tolerance, penalty] = [0; 3].map(|_| {
        input.arbitrary::<bool>().and_then(|given| given.then(|| number(input)).transpose())
    });
    let eta = eta?;
    let tolerance = tolerance?;
    let penalty = penalty?;
    for (value, set) in [eta, tolerance, penalty].into_iter().zip([
        Solver::eta,
        Solver::tolerance,
        Solver::unbalanced,
    ]) {
        solver = value.into_iter().fold(solver, set);
    }
    if input.ratio(1, 4)? {
        solver = solver.rank(input.int_in_range(0..=14)?);
    }
    // A grid in three dimensions can have millions of nodes, which only slows the search.
    let dimension =
        *input.choose(if method == Method::Grid { &[1, 2][..] } else { &[1, 2, 3, 9] })?;
    let x = sample(input, dimension)?;
    let y = sample(input, dimension)?;
    let cloud = |it: &Sample| {
        Cloud::new(it.coordinates.clone(), dimension)?.with_weights(it.weights.clone())
    };
    let Ok(solution) = cloud(&x).and_then(|source| solver.solve(&source, &cloud(&y)?)) else {
        return Ok(());
    };

    let distance = solution.sinkhorn_distance();
    let cost = solution.regularized_cost();
    let lower = cost - (distance - solution.lower_bound());
    let upper = cost + (solution.upper_bound() - distance);
    let finite = [distance, lower, upper, solution.transport_cost().unwrap()]
        .iter()
        .all(|value| value.is_finite());
    assert!(
        finite && lower <= cost && cost <= upper,
        "{solution:?} {solver:?} {penalty:?} {x:?} {y:?}"
    );
    let dense = reference::solve(&x, &y, solution.eta(), penalty);
    let judges = (dense.value + dense.gap + dense.rounding).is_finite();
    assert!(
        !judges || dense.is_within(lower, upper),
        "{} + {}: {solution:?} {solver:?} {penalty:?} {x:?} {y:?}",
        dense.value,
        dense.gap
    );
    if let Ok(moved) = solution.plan().and_then(|plan| plan.barycentric_map()) {
        assert!(
            moved.iter().all(|x| x.is_finite()),
            "{moved:?} {solution:?} {solver:?} {penalty:?} {x:?} {y:?}"
        );
    }
    Ok(())
}

fuzz_target!(|bytes: &[u8]| {
    // Running out of bytes is no finding.
    let _ = check(&mut Unstructured::new(bytes));
});
