//! Estimates, against products of small problems, whose values are known.

use std::ops::ControlFlow;
use std::time::Duration;

use nys_sink::{Cloud, Error, Solver, StopReason};

use crate::random::Random;
use crate::reference::{self, Sample};

const ETA: f64 = 3.0;

/// Every point of `first` beside every point of `second`.
fn product([first, second]: [&Sample; 2]) -> Cloud {
    let pairs = first.points().flat_map(|a| second.points().map(move |b| [a, b].concat()));
    let weights = first.weights.iter().flat_map(|a| second.weights.iter().map(move |b| a * b));
    let cloud = Cloud::new(pairs.flatten().collect(), first.dimension() + second.dimension());
    cloud.unwrap().with_weights(weights.collect()).unwrap()
}

/// Two clouds of 40,000 points in eight dimensions, and the values of `x` against `y` and of each against itself.
fn problem(change: impl Fn(&mut Sample)) -> ([Cloud; 2], [f64; 3]) {
    let random = &mut Random::new(3);
    let mut x = [0; 2].map(|_| random.mild(200, 4, 0.0));
    let y = [0; 2].map(|_| random.mild(200, 4, 0.2));
    change(&mut x[0]);
    let value = |x: &[Sample; 2], y: &[Sample; 2]| {
        x.iter().zip(y).map(|(x, y)| reference::solve(x, y, ETA, None).value).sum()
    };
    ([product(x.each_ref()), product(y.each_ref())], [value(&x, &y), value(&x, &x), value(&y, &y)])
}

#[test]
fn samples_find_the_values_even_with_a_light_cluster_far_out() {
    let far_out = |sample: &mut Sample| {
        sample.coordinates[0] += 30.0;
        sample.weights[0] *= 0.05;
    };
    for ([x, y], [cross, of_x, of_y]) in [problem(|_| ()), problem(far_out)] {
        let estimate = Solver::new().eta(ETA).divergence(true).estimate(&x, &y).unwrap();
        assert!(estimate.sample_size().is_some_and(|size| size < 10_000), "{estimate:?}");
        assert!(
            estimate.estimated_error() <= estimate.tolerance() && estimate.shortfall().is_none()
        );
        let most = 3.0 * estimate.estimated_error();
        assert!((estimate.regularized_cost() - cross).abs() <= most, "{estimate:?} {cross}");
        assert!((estimate.divergence().unwrap() - (cross - 0.5 * (of_x + of_y))).abs() <= most);
    }
}

#[test]
fn a_stopped_estimate_says_so_and_its_error_covers_the_value() {
    let ([x, y], [cross, ..]) = problem(|_| ());
    let solver = Solver::new().eta(ETA).tolerance(1e-7);
    let after_three = solver.clone().observer(|progress| match progress.problems_done() {
        0..3 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    });
    let at_once = solver.time_limit(Duration::ZERO);
    for (solver, reason, is_sampled) in
        [(after_three, StopReason::Interrupted, true), (at_once, StopReason::TimeLimit, false)]
    {
        let estimate = solver.estimate(&x, &y).unwrap();
        assert_eq!(
            (estimate.shortfall(), estimate.sample_size().is_some()),
            (Some(reason), is_sampled)
        );
        assert!((estimate.regularized_cost() - cross).abs() <= 3.0 * estimate.estimated_error());
        assert!(estimate.estimated_error().is_finite() && estimate.warning().is_some());
    }
}

#[test]
fn what_samples_cannot_tell_is_refused() {
    let cloud = Cloud::new(vec![0.0, 1.0], 1).unwrap();
    for solver in [Solver::new().exact(true), Solver::new().rank(5)] {
        assert!(matches!(solver.estimate(&cloud, &cloud), Err(Error::ConflictingSettings { .. })));
    }
}
