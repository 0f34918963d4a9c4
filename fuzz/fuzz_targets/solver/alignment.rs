//! The objective of an alignment is that of its plan, within the error that it states.

use gromov_wasserstein::{Alignment, GromovWasserstein, Space, Structure};
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use nys_sink::{Cost, Points};

use crate::input::{costs_between, optional, sample};
use crate::reference::Sample;

/// That of the sum over four indices, as a share of its largest term.
const ROUNDING: f64 = 1e-12;

pub fn run(input: &mut Unstructured<'_>) -> Result<()> {
    let solver = GromovWasserstein::new().max_iterations(5).max_memory(1 << 26);
    let solver = optional(input)?.into_iter().fold(solver, GromovWasserstein::reg);
    let (structure, cost) = *input.choose(&[
        (Structure::SquaredEuclidean, Cost::SquaredEuclidean),
        (Structure::Euclidean, Cost::Euclidean),
    ])?;
    let dimensions = [input.int_in_range(1..=3)?, input.int_in_range(1..=3)?];
    let clouds = [sample(input, dimensions[0])?, sample(input, dimensions[1])?];
    let Some(found) = align(&solver, structure, &clouds) else { return Ok(()) };

    let plan = found.plan().to_dense().expect("a small plan fits");
    let [within_x, within_y] = clouds.each_ref().map(|it| costs_between(cost, it, it));
    let [n, m] = clouds.each_ref().map(Sample::len);
    let mut objective = 0.0;
    for (first, second) in
        (0..n * m).flat_map(|first| (0..n * m).map(move |second| (first, second)))
    {
        let difference =
            within_x[first / m * n + second / m] - within_y[first % m * m + second % m];
        let mass = plan[first] * plan[second];
        objective += if mass == 0.0 { 0.0 } else { mass * difference * difference };
    }
    let largest = within_x.iter().chain(&within_y).copied().fold(0.0, f64::max);
    let slack = found.objective_error() + ROUNDING * largest * largest + f64::MIN_POSITIVE;
    assert!(
        (found.objective() - objective).abs() <= slack,
        "{found:?} beside {objective}: {solver:?} {structure:?} {clouds:?}"
    );
    Ok(())
}

fn align(
    solver: &GromovWasserstein,
    structure: Structure,
    clouds: &[Sample; 2],
) -> Option<Alignment> {
    let space = |it: &Sample| {
        let points = Points::new(it.coordinates.clone(), it.dimension()).ok()?;
        Space::new(points, structure).with_weights(it.weights.clone()).ok()
    };
    solver.solve(&space(&clouds[0])?, &space(&clouds[1])?).ok()
}
