//! Clouds of high dimension, with settings as in single-cell work.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};

use nys_sink::{Error, LinearOperator, Method, Progress, RelativeTo, Solver, StopReason};

use crate::bounds::bounds;
use crate::random::Random;
use crate::reference::{self, Sample, costs};

/// Six types of cell, in shares that depend on the seed.
fn population(seed: u64, len: usize) -> Sample {
    const DIMENSION: usize = 12;
    let types = Random::new(0).mild(6, DIMENSION, 0.0).coordinates;
    let random = &mut Random::new(seed);
    let common: Vec<usize> =
        (0..6).chain([0; 6].map(|_| random.pick(&[0, 1, 2, 3, 4, 5]))).collect();
    let mut coordinates = Vec::new();
    for _ in 0..len {
        let centre = &types[random.pick(&common) * DIMENSION..][..DIMENSION];
        coordinates.extend(centre.iter().map(|x| 8.0 * x + random.normal()));
    }
    Sample { coordinates, weights: vec![1.0 / len as f64; len] }
}

fn relative() -> Solver {
    Solver::new().reg(0.005).relative_to(RelativeTo::Mean)
}

#[test]
fn a_few_passes_give_what_many_iterations_do() {
    let [x, y] = [population(1, 4400).cloud(), population(2, 4000).cloud()];
    for solver in
        [relative(), relative().penalties(0.045, f64::INFINITY), relative().penalties(1.0, 50.0)]
    {
        let solver = solver.marginal_tolerance(1e-3);
        let sparse = solver.solve(&x, &y).unwrap();
        let dense = solver.method(Method::Dense).marginal_tolerance(1e-5).solve(&x, &y).unwrap();
        assert!(sparse.is_certified() && sparse.method() == Method::Sparse, "{sparse:?}");
        assert!(sparse.iterations() <= 7 && dense.iterations() > 14, "{sparse:?} {dense:?}");
        assert!(
            sparse.lower_bound() <= dense.upper_bound()
                && dense.lower_bound() <= sparse.upper_bound()
        );
        let ratio = sparse.transport_cost().unwrap() / dense.transport_cost().unwrap();
        assert!((ratio - 1.0).abs() < 1e-3);

        let plan = sparse.plan().unwrap();
        let expected = dense.plan().unwrap().barycentric_map().unwrap();
        let map = plan.barycentric_map().unwrap();
        assert!(map.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.05));
        let exported: f64 = plan.to_sparse(0.999).unwrap().masses().iter().sum();
        assert!((exported / sparse.mass().unwrap() - 0.9993).abs() < 1e-3);
    }
}

#[test]
fn the_plan_of_a_sparse_solve_has_exact_marginals_either_way_round() {
    let [x, y] = [population(1, 700).cloud(), population(2, 600).cloud()];
    for (source, target) in [(&x, &y), (&y, &x)] {
        let plan = relative().method(Method::Sparse).solve(source, target).unwrap().plan().unwrap();
        for plan in [plan.transposed(), plan] {
            let mut sums = vec![0.0; plan.rows()];
            plan.apply(&vec![1.0; plan.columns()], &mut sums);
            assert!(sums.iter().all(|sum| (sum * sums.len() as f64 - 1.0).abs() < 1e-5));
            let first = plan.row(0).unwrap();
            let entries = plan.to_dense().unwrap();
            assert!(first.iter().zip(entries).all(|(a, b)| (a - b).abs() < 1e-3 * sums[0]));
        }
    }
}

#[test]
fn a_stop_after_the_first_pass_leaves_bounds_a_plan_and_a_forecast() {
    let [x, y] = [population(1, 4400).cloud(), population(2, 4000).cloud()];
    for solver in [relative(), relative().penalties(0.045, f64::INFINITY)] {
        let (value, _) = bounds(&solver.solve(&x, &y).unwrap());
        let forecast = Arc::new(Mutex::new(None));
        let heard = Arc::clone(&forecast);
        let observer = move |progress: &Progress| {
            *heard.lock().unwrap() = progress.time_left();
            if progress.iterations() < 1 {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let stopped = solver.observer(observer).solve(&x, &y).unwrap();
        assert_eq!((stopped.stop_reason(), stopped.iterations()), (StopReason::Interrupted, 1));
        let (lower, upper) = bounds(&stopped);
        assert!(0.3 * value < lower && lower < value && value < upper, "{stopped:?} {value}");
        assert!(forecast.lock().unwrap().is_some());

        assert_eq!(stopped.settle().unwrap().shortfall(), Some(StopReason::Interrupted));
        let mut sums = vec![0.0; y.len()];
        stopped.plan().unwrap().apply_transpose(&vec![1.0; x.len()], &mut sums);
        assert!(sums.iter().all(|sum| (sum * y.len() as f64 - 1.0).abs() < 1e-4));
    }
}

#[test]
fn each_side_gets_its_own_penalty_and_an_infinite_one_keeps_it_exact() {
    let random = &mut Random::new(3);
    for (n, m) in [(9, 14), (14, 9)] {
        let x = random.mild(n, 3, 0.0);
        let y = random.mild(m, 3, 0.2);
        for penalties in [[0.3, 15.0], [0.3, f64::INFINITY], [f64::INFINITY, 0.3]] {
            let expected = reference::solve_penalized(&x, &y, 20.0, penalties);
            let solver =
                Solver::new().eta(20.0).tolerance(1e-8).penalties(penalties[0], penalties[1]);
            let solution = solver.solve(&x.cloud(), &y.cloud()).unwrap();
            assert!(
                solution.is_certified()
                    && (solution.regularized_cost() - expected.value).abs() < 1e-8
            );
            let plan = solution.plan().unwrap().to_dense().unwrap();
            assert!(plan.iter().zip(&expected.plan).all(|(a, b)| (a - b).abs() < 1e-7));

            let gradients = solution.gradients().unwrap();
            let slopes = [gradients.source_weights()[0], gradients.target_weights()[0]];
            for (side, slope) in slopes.into_iter().enumerate() {
                let value = |step: f64| {
                    let mut clouds = [x.clone(), y.clone()];
                    clouds[side].weights[0] += step;
                    reference::solve_penalized(&clouds[0], &clouds[1], 20.0, penalties).value
                };
                assert!((slope - (value(1e-4) - value(-1e-4)) / 2e-4).abs() < 1e-5);
            }
        }
    }
}

#[test]
fn settings_can_be_relative_to_the_mean_median_or_largest_cost() {
    let random = &mut Random::new(4);
    for (n, m, dimension) in [(1, 1, 2), (6, 5, 1), (40, 30, 3), (1200, 1000, 12)] {
        let x = random.mild(n, dimension, 0.0);
        let y = random.mild(m, dimension, 0.1);
        let mut sorted = costs(&x, &y);
        sorted.sort_by(f64::total_cmp);
        let median = 0.5 * (sorted[(n * m - 1) / 2] + sorted[n * m / 2]);
        let mut padded = x.clone();
        padded.coordinates.extend(vec![1e7; dimension]);
        padded.weights.push(0.0);
        for (cost, unit, error) in [
            (RelativeTo::Mean, sorted.iter().sum::<f64>() / (n * m) as f64, 1e-12),
            (RelativeTo::Median, median, if n * m > 1_000_000 { 2e-3 } else { 1e-12 }),
            (RelativeTo::Max, sorted[n * m - 1], 1e-12),
        ] {
            let solver = Solver::new().reg(0.5).penalties(2.0, f64::INFINITY).relative_to(cost);
            let solution = solver.solve(&padded.cloud(), &y.cloud()).unwrap();
            assert!((solution.eta() * 0.5 * unit - 1.0).abs() < error, "{cost:?} {n}");
            let [source, target] = solution.penalties();
            assert!((source / (2.0 * unit) - 1.0).abs() < error && target == f64::INFINITY);
        }
    }
}

#[test]
fn settings_that_mean_nothing_are_refused() {
    let x = population(1, 3).cloud();
    let point = population(1, 1).cloud();
    for solver in [Solver::new().penalties(0.0, 1.0), Solver::new().penalties(1.0, f64::NAN)] {
        assert!(matches!(solver.solve(&x, &x), Err(Error::InvalidSetting { .. })));
    }
    assert!(matches!(relative().solve(&point, &point), Err(Error::InvalidSetting { .. })));
    for solver in [relative().eta(1.0), Solver::new().penalties(1.0, 2.0).divergence(true)] {
        assert!(matches!(solver.solve(&x, &x), Err(Error::ConflictingSettings { .. })));
    }
}
