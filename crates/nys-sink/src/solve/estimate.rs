//! An estimate of the error that an approximate kernel causes, from a sample of true rows and columns.

use kernel_exact::{Gaussian, Streamed};
use linear_operator::{Direction, Interrupt, LinearOperator, Workspace};
use numeric_core::join;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use sinkhorn_scaling::Iterate;

use crate::Error;
use crate::problem::{Measure, Problem};

const SAMPLE: usize = 256;

/// The mean logarithm of the true plan's sums over the computed ones, by rows and by columns, in
/// units of cost.
pub(super) fn sampled_error(
    problem: &Problem,
    iterate: &Iterate,
    seed: u64,
    interrupt: Interrupt<'_>,
) -> Result<f64, Error> {
    let (kernel, pair) = (Gaussian::new(problem.eta)?, &problem.pair);
    let tolerance = (0.02 * problem.tolerance * problem.eta / problem.mass()).clamp(1e-17, 3e-5);
    let side = |direction: Direction| -> Result<f64, Error> {
        let (own, other) = direction.output_input(&pair.rows, &pair.columns);
        let (own_potentials, other_potentials) =
            direction.output_input(iterate.row_potentials(), iterate.column_potentials());
        let sum = |index: usize| {
            if direction == Direction::Forward {
                iterate.row_sum(index)
            } else {
                iterate.column_sum(index)
            }
        };
        let drawn = draw(own, &sum, iterate.mass(), seed);
        let operator =
            Streamed::<f32>::new(&kernel, &own.points.select(&drawn), &other.points, tolerance)?;
        let logs: Vec<f64> =
            other_potentials.iter().enumerate().map(|(j, g)| g + other.weights.log(j)).collect();
        let mut products = vec![0.0; drawn.len()];
        operator.log_apply(
            Direction::Forward,
            &logs,
            &mut products,
            &mut Workspace::new(interrupt),
        )?;
        let ratios = drawn.iter().zip(products).map(|(&i, product)| {
            own.weights.log(i) + own_potentials[i] + product - sum(i).max(f64::MIN_POSITIVE).ln()
        });
        Ok(ratios.sum::<f64>() / drawn.len() as f64)
    };
    let (rows, columns) = join(|| side(Direction::Forward), || side(Direction::Transpose));
    Ok(iterate.mass() * (0.5 * (rows? + columns?)).abs() / problem.eta)
}

/// One point by mass from each of `SAMPLE` equal slices of the total.
fn draw(measure: &Measure, mass: &impl Fn(usize) -> f64, total: f64, seed: u64) -> Vec<usize> {
    let (mut random, mut index, mut passed) = (ChaCha8Rng::seed_from_u64(seed), 0, mass(0));
    let mut next = |slice: usize| {
        let level = (slice as f64 + random.random::<f64>()) / SAMPLE as f64 * total;
        while passed < level && index + 1 < measure.len() {
            index += 1;
            passed += mass(index);
        }
        index
    };
    (0..SAMPLE).map(&mut next).collect()
}
