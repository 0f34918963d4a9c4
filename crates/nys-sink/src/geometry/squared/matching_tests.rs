//! The refined upper bounds. A solve looks for them only on large clouds, so they are tested directly.

use kernel_exact::{Gaussian, Points, Streamed};
use linear_operator::{LinearOperator, Weights, Workspace};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use sinkhorn_scaling::{Scaling, Sinkhorn};

use super::distances::SquaredDistances;
use crate::certify::assessment::{Assessment, assess};
use crate::operators::pair::{Measure, Pair};
use crate::problem::marginals::Penalties;

/// Points on a coarse or a fine lattice, so that some cuts meet ties, with weights over many decades.
fn measure(random: &mut ChaCha8Rng, dimension: usize, most_points: usize) -> Measure {
    let len = random.random_range(1..most_points);
    let steps = if random.random() { 3 } else { 1000 };
    let decades = random.random_range(0.1..12.0);
    let mut coordinate = |_| f64::from(random.random_range(-steps..=steps)) / f64::from(steps);
    let points = Points::new((0..len * dimension).map(&mut coordinate).collect(), dimension);
    let weights = (0..len).map(|_| 0.1f64.powf(decades * random.random::<f64>())).collect();
    Measure::new(points.unwrap(), Weights::new(weights).unwrap().normalized())
}

struct Case {
    geometry: SquaredDistances,
    eta: f64,
    operator: Streamed<f64>,
    /// After a few iterations.
    early: Scaling,
    optimum: f64,
}

impl Case {
    fn new(seed: u64, most_columns: usize) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let dimension = random.random_range(1..5);
        let rows = measure(random, dimension, 30);
        let columns = measure(random, dimension, most_columns);
        let eta = 10f64.powf(random.random_range(-1.0..2.0));
        let kernel = Gaussian::new(eta).unwrap();
        let operator = Streamed::new(&kernel, &rows.points, &columns.points, 1e-13).unwrap();
        let scale = |iterations| {
            let sinkhorn = Sinkhorn::new().marginal_tolerance(1e-10).max_iterations(iterations);
            sinkhorn.solve(&operator, &rows.weights, &columns.weights).unwrap()
        };
        let optimum = scale(2000).iterate().dual_objective() / eta;
        let early = scale(random.random_range(1..10));
        Self {
            geometry: SquaredDistances::new(Pair { rows, columns }),
            eta,
            operator,
            early,
            optimum,
        }
    }
}

/// Checks the bound after `refine` against the optimum. Returns the shares of the cases in which it is twice as tight as
/// before, and within twice the true gap.
fn check(most_columns: usize, refine: impl Fn(&mut Assessment, &Case)) -> [f64; 2] {
    let cases = std::env::var("PROPTEST_CASES").map_or(600, |text| text.parse().unwrap());
    let mut tighter = 0;
    let mut nearly_met = 0;
    for seed in 0..cases {
        let case = Case::new(seed, most_columns);
        let Case { geometry, eta, operator, early, optimum } = &case;
        let plain =
            assess(geometry, *eta, Penalties::BALANCED, operator.accuracy(), early.iterate());
        let mut refined = plain;
        refine(&mut refined, &case);
        let gap = refined.gaps.iteration;
        assert!(*optimum <= refined.value + gap + refined.gaps.operator, "seed {seed}");
        tighter += u64::from(gap < 0.5 * plain.gaps.iteration);
        nearly_met += u64::from(gap < plain.gaps.iteration && gap < 2.0 * (optimum - plain.value));
    }
    println!("{cases} cases, {tighter} twice as tight, {nearly_met} within twice the true gap");
    [tighter, nearly_met].map(|count| count as f64 / cases as f64)
}

#[test]
fn the_refined_bound_is_above_the_optimum_and_often_far_tighter() {
    let [tighter, nearly_met] = check(30, |assessment, case| {
        let Case { geometry, eta, operator, early, .. } = case;
        assessment.refine(geometry, *eta, operator, early.iterate(), &mut Workspace::default());
    });
    // A bound that is never near the truth could be wrong without failing.
    assert!(tighter > 0.5 && nearly_met > 0.02);
}

#[test]
fn the_refined_bound_along_the_tree_is_above_the_optimum_and_sometimes_near_it() {
    let [_, nearly_met] = check(400, |assessment, case| {
        assessment.refine_along_tree(&case.geometry, case.eta, case.early.iterate());
    });
    assert!(nearly_met > 0.002);
}
