//! An estimate of the error that an approximate kernel causes, from a sample of true rows and columns.

use linear_operator::Direction;
use numeric_core::join;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use sinkhorn_scaling::Iterate;

use super::context::Context;
use crate::error::Error;
use crate::policy::outputs::ESTIMATE_SAMPLE;

/// The mean logarithm of the true plan's sums over the computed ones, by rows and by columns, in
/// units of cost.
pub(super) fn sampled_error(context: &Context<'_>, iterate: &Iterate) -> Result<f64, Error> {
    let (rows, columns) = join(
        || mean_log_ratio(context, iterate, Direction::Forward),
        || mean_log_ratio(context, iterate, Direction::Transpose),
    );
    Ok(iterate.mass() * (0.5 * (rows? + columns?)).abs() / context.problem.eta)
}

fn mean_log_ratio(
    context: &Context<'_>,
    iterate: &Iterate,
    direction: Direction,
) -> Result<f64, Error> {
    let Context { problem, geometry, .. } = *context;
    let (own_weights, other_weights) =
        direction.output_input(geometry.row_weights(), geometry.column_weights());
    let (own_potentials, other_potentials) =
        direction.output_input(iterate.row_potentials(), iterate.column_potentials());
    let sum = |index: usize| match direction {
        Direction::Forward => iterate.row_sum(index),
        Direction::Transpose => iterate.column_sum(index),
    };
    let drawn = draw(own_weights.len(), sum, iterate.mass(), context.settings.operator.seed);

    let tolerance = problem.budget.for_estimate(problem.tolerance, problem.eta);
    let lines = geometry.true_lines(problem.eta, direction, &drawn, tolerance)?;
    let logs: Vec<f64> =
        other_potentials.iter().enumerate().map(|(j, g)| g + other_weights.log(j)).collect();
    let mut products = vec![0.0; drawn.len()];
    lines.log_apply(Direction::Forward, &logs, &mut products, &mut context.workspace())?;

    let log_ratios = drawn.iter().zip(products).map(|(&i, product)| {
        own_weights.log(i) + own_potentials[i] + product - sum(i).max(f64::MIN_POSITIVE).ln()
    });
    Ok(log_ratios.sum::<f64>() / drawn.len() as f64)
}

/// One index below `len`, by mass, from each of many equal slices of the total.
fn draw(len: usize, mass: impl Fn(usize) -> f64, total: f64, seed: u64) -> Vec<usize> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut index = 0;
    let mut passed = mass(0);
    let from_slice = |slice: usize| {
        let level = (slice as f64 + random.random::<f64>()) / ESTIMATE_SAMPLE as f64 * total;
        while passed < level && index + 1 < len {
            index += 1;
            passed += mass(index);
        }
        index
    };
    (0..ESTIMATE_SAMPLE).map(from_slice).collect()
}
