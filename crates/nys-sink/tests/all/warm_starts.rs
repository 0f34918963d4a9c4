//! A warm start may save work, and can neither cost much nor make a bound false.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use nys_sink::{
    Cloud, Cost, CostMatrix, Error, Method, Potentials, Progress, Solution, Solver, StopReason,
    WarmStart,
};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use rand::RngExt;

use crate::bounds::assert_holds;
use crate::paths::PathCounts;
use crate::random::{Random, seeded};
use crate::reference::{self, Sample};
use crate::simplex::exact_cost;

fn moved(sample: &Sample, mut movement: impl FnMut(f64) -> f64) -> Sample {
    Sample {
        coordinates: sample.coordinates.iter().map(|&x| movement(x)).collect(),
        ..sample.clone()
    }
}

fn first_points(sample: &Sample, len: usize) -> Sample {
    let coordinates = sample.coordinates[..len * sample.dimension()].to_vec();
    Sample { coordinates, weights: sample.weights[..len].to_vec() }
}

fn solve(solver: &Solver, start: impl Into<WarmStart>, x: &Sample, y: &Sample) -> Solution {
    solver.clone().warm_start(start.into()).solve(&x.cloud(), &y.cloud()).unwrap()
}

fn noise(random: &mut Random, size: f64, [x, y]: [&Sample; 2]) -> WarmStart {
    let [f, g] = [x, y].map(|cloud| (0..cloud.len()).map(|_| size * random.normal()).collect());
    WarmStart::Potentials(Potentials::new(f, g).unwrap())
}

fn assert_same_run(first: &Solution, second: &Solution) {
    assert_eq!(format!("{first:?}"), format!("{second:?}"));
}

/// The solution of a problem that is near this one, or has nothing to do with it.
fn earlier_solution(
    random: &mut Random,
    solver: &Solver,
    [x, y]: [&Sample; 2],
    eta: f64,
) -> Solution {
    let mut solver = solver.clone().eta(eta * random.pick(&[1.0, 1.0, 1.0, 0.3, 5.0]));
    let step = random.log_uniform(1e-3, 1.0) / eta.sqrt();
    let earlier_y = match random.0.random_range(0..5) {
        0 => moved(y, |y| y + 7.0),
        1 | 2 => moved(y, |y| y + step * random.normal()),
        3 => Sample { coordinates: y.coordinates.repeat(2), weights: y.weights.repeat(2) },
        _ => random.awkward(5, y.dimension()),
    };
    match random.0.random_range(0..8) {
        0 => solver = solver.unbalanced(1.0 / eta),
        1 => solver = solver.cost(Cost::Euclidean),
        2 => solver = solver.max_iterations(1),
        _ => {}
    }
    solve(&solver, WarmStart::Auto, x, &earlier_y)
}

#[test]
fn the_bounds_hold_and_close_from_any_start() {
    let paths = PathCounts::default();
    let property = |seed: u64| {
        let random = &mut Random::new(seed);
        let dimension = random.pick(&[1, 2, 3, 10]);
        let [x, y] = [0; 2].map(|_| {
            let len = random.0.random_range(2..20);
            random.awkward(len, dimension)
        });
        let spread = (x.variance() + y.variance()).max(1e-3);
        let eta = random.log_uniform(1.0, 1e3) / spread;
        let penalty = random.0.random_bool(0.2).then(|| spread * random.log_uniform(0.1, 10.0));
        let solver = penalty.into_iter().fold(Solver::new().eta(eta), Solver::unbalanced);
        let start = if random.0.random_bool(0.2) {
            let size = spread * random.pick(&[1e-3, 1.0, 1e3, 1e200]);
            noise(random, size, [&x, &y])
        } else {
            WarmStart::from(&earlier_solution(random, &solver, [&x, &y], eta))
        };
        let cold = solve(&solver, WarmStart::Auto, &x, &y);
        let warm = solve(&solver, start, &x, &y);
        assert_holds(&warm, &reference::solve(&x, &y, eta, penalty));
        assert!(warm.is_certified(), "seed {seed}: {warm:?}");
        paths.note("cases");
        paths.note_if(format!("{warm:?}") == format!("{cold:?}"), "discarded");
        paths.note_if(2 * warm.iterations() <= cold.iterations(), "twice as fast");
        paths.note_if(warm.iterations() > 2 * cold.iterations() + 10, "far slower");
        Ok(())
    };
    TestRunner::new(seeded(600)).run(&any::<u64>(), property).unwrap();
    paths.print();
    let cases = paths.count("cases");
    assert!(10 * paths.count("discarded") > cases && 10 * paths.count("twice as fast") > cases);
    assert!(50 * paths.count("far slower") < cases);
}

#[test]
fn a_translation_changes_nothing() {
    let random = &mut Random::new(1);
    let [x, y] = [random.mild(90, 2, 0.0), random.mild(70, 2, 0.0)];
    let solver = Solver::new().eta(500.0);
    let first = solve(&solver, WarmStart::Auto, &x, &y);
    let second = solve(&solver, &first, &moved(&x, |x| x - 3.0), &moved(&y, |y| y + 1.0));
    assert!(first.iterations() > 20 && second.iterations() == 1);
}

#[test]
fn potentials_that_do_not_fit_are_discarded() {
    let random = &mut Random::new(2);
    let [x, y] = [random.mild(90, 2, 0.0), random.mild(70, 2, 0.0)];
    let shifted = moved(&y, |y| y + 1.0);
    for solver in [Solver::new().eta(500.0), Solver::new().eta(500.0).unbalanced(1.0)] {
        let unshifted = solve(&solver, WarmStart::Auto, &x, &y).potentials().unwrap();
        let cold = solve(&solver, WarmStart::Auto, &x, &shifted);
        for start in [WarmStart::Potentials(unshifted), noise(random, 1000.0, [&x, &y])] {
            assert_same_run(&solve(&solver, start, &x, &shifted), &cold);
        }
    }
}

#[test]
fn every_method_refuses_potentials_of_the_wrong_length() {
    let cloud = Random::new(3).mild(10, 2, 0.0).cloud();
    let start = WarmStart::Potentials(Potentials::new(vec![0.0; 10], vec![0.0; 9]).unwrap());
    for &method in Method::CHOICES {
        let solver = Solver::new().eta(0.5).method(method).warm_start(start.clone());
        assert!(matches!(solver.solve(&cloud, &cloud), Err(Error::WrongLength { .. })), "{method}");
    }
}

#[test]
fn a_solution_starts_a_problem_with_other_points() {
    let random = &mut Random::new(4);
    let [x, y] = [random.mild(750, 2, 0.0), random.mild(700, 2, 0.0)];
    for cost in [Cost::SquaredEuclidean, Cost::Euclidean] {
        let solver = Solver::new().cost(cost).eta(1000.0).method(Method::Streamed);
        let first = solve(&solver, WarmStart::Auto, &first_points(&x, 749), &first_points(&y, 698));
        let cold = solve(&solver, WarmStart::Auto, &x, &y);
        let warm = solve(&solver, &first, &x, &y);
        assert!(warm.is_certified() && warm.iterations() < cold.iterations(), "{warm:?} {cold:?}");
    }
}

#[test]
fn the_old_plan_corrects_the_start_for_points_that_have_moved() {
    let random = &mut Random::new(5);
    let [x, y] = [random.mild(1200, 12, 0.0), random.mild(1000, 12, 0.0)];
    let solver = Solver::new().eta(30.0).method(Method::Sparse);
    let first = solve(&solver, WarmStart::Auto, &x, &y);
    let nudged = moved(&y, |y| y + 0.002 * random.normal());
    let error_from = |start: WarmStart| {
        solve(&solver.clone().max_iterations(1), start, &x, &nudged).marginal_error().unwrap()
    };
    let from_solution = error_from(WarmStart::from(&first));
    assert!(from_solution < 0.1 * error_from(WarmStart::Potentials(first.potentials().unwrap())));
}

#[test]
fn a_solution_starts_a_matrix_of_the_same_shape_and_no_other_kind_of_problem() {
    let random = &mut Random::new(6);
    let [x, y] = [random.mild(40, 1, 0.0), random.mild(30, 1, 0.0)];
    let matrix = |y: &Sample| CostMatrix::new(reference::costs(&x, y), y.len()).unwrap();
    let solver = Solver::new().eta(500.0);
    let from = |start: &Solution, y: &Sample| {
        solver.clone().warm_start(start.into()).solve_matrix(&matrix(y)).unwrap()
    };
    let first = solver.solve_matrix(&matrix(&y)).unwrap();
    assert!(first.iterations() > 10 && from(&first, &y).iterations() == 1);
    let shorter = first_points(&y, 20);
    assert_same_run(&from(&first, &shorter), &solver.solve_matrix(&matrix(&shorter)).unwrap());
    let of_clouds = solve(&solver, WarmStart::Auto, &x, &y);
    assert_same_run(&from(&of_clouds, &y), &first);
    assert_same_run(&solve(&solver, &first, &x, &y), &of_clouds);
}

/// The solves that a divergence makes, each of which reports once before it has any bound of its own.
fn count_solves(solver: &Solver, start: &Solution, x: &Sample, y: &Sample) -> usize {
    let solves = Arc::new(AtomicUsize::new(0));
    let is_iterating = AtomicBool::new(false);
    let counted = Arc::clone(&solves);
    let observer = move |progress: &Progress| {
        let now = progress.iterations() > 0;
        let was = is_iterating.swap(now, Ordering::Relaxed);
        counted.fetch_add(usize::from(now && !was), Ordering::Relaxed);
        ControlFlow::Continue(())
    };
    let warm = solve(&solver.clone().observer(observer), start, x, y);
    let cold = solve(solver, WarmStart::Auto, x, y);
    let [warm, cold] = [&warm, &cold].map(|solution| solution.divergence().unwrap());
    assert!(warm.lower_bound() <= cold.upper_bound() && cold.lower_bound() <= warm.upper_bound());
    solves.load(Ordering::Relaxed)
}

#[test]
fn only_the_term_of_an_unchanged_cloud_is_kept() {
    let random = &mut Random::new(7);
    let [x, y] = [random.mild(60, 2, 0.0), random.mild(50, 2, 0.5)];
    let solver = Solver::new().eta(50.0).tolerance(1e-3).divergence(true);
    let first = solve(&solver, WarmStart::Auto, &x, &y);
    let stretched = moved(&x, |x| 1.1 * x);
    let mut reweighted = y.clone();
    reweighted.weights[0] *= 2.0;
    assert_eq!(count_solves(&solver, &first, &x, &y), 1);
    assert_eq!(count_solves(&solver, &first, &stretched, &y), 2);
    assert_eq!(count_solves(&solver, &first, &stretched, &reweighted), 3);
    for other in [
        solver.clone().eta(60.0),
        solver.clone().tolerance(1e-10),
        solver.clone().unbalanced(1.0),
        solver.clone().cost(Cost::Euclidean),
    ] {
        assert_eq!(count_solves(&other, &first, &x, &y), 3);
    }
}

#[test]
fn a_solution_keeps_nothing_of_the_call_that_it_started_from() {
    let random = &mut Random::new(8);
    let [x, y] = [random.mild(60, 2, 0.0), random.mild(50, 2, 0.5)];
    let solver = Solver::new().eta(50.0).divergence(true);
    let is_over = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&is_over);
    let observer = move |_: &Progress| {
        if flag.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let first = solve(&solver.clone().observer(observer), WarmStart::Auto, &x, &y);
    is_over.store(true, Ordering::Relaxed);
    let stretched = moved(&x, |x| 1.01 * x);
    let second = solve(&solver, &first, &stretched, &y);
    drop(first);
    assert_eq!(Arc::strong_count(&is_over), 1);

    let gradients = |solution: &Solution| solution.divergence().unwrap().gradients().unwrap();
    let warm = gradients(&second);
    let cold = gradients(&solve(&solver, WarmStart::Auto, &stretched, &y));
    let mut pairs = warm.target_coordinates().iter().zip(cold.target_coordinates());
    assert!(warm.shortfall().is_none() && pairs.all(|(a, b)| (a - b).abs() < 1e-9));
}

#[test]
fn each_problem_of_a_batch_has_its_own_start() {
    let random = &mut Random::new(9);
    let [xs, ys]: [Vec<Cloud>; 2] =
        [0; 2].map(|_| (0..3).map(|_| random.mild(40, 2, 0.0).cloud()).collect());
    let solver = Solver::new().eta(300.0);
    let first = solver.solve_batch(&xs, &ys).unwrap();
    let from = |starts| solver.clone().warm_start(WarmStart::Each(starts)).solve_batch(&xs, &ys);
    let second = from(vec![(&first[0]).into(), WarmStart::Auto, (&first[2]).into()]).unwrap();
    let iterations: Vec<usize> = second.iter().map(Solution::iterations).collect();
    assert!(iterations == [1, first[1].iterations(), 1] && first[1].iterations() > 10);
    assert!(matches!(from(vec![WarmStart::Auto]), Err(Error::InvalidSetting { .. })));
    assert!(matches!(from(vec![WarmStart::Cold; 3]), Err(Error::ConflictingSettings { .. })));
}

#[test]
fn isolated_points_cost_only_the_gradients_in_the_weights() {
    let random = &mut Random::new(10);
    let x = Sample {
        coordinates: (0..3 * 600).map(|_| random.normal()).collect(),
        weights: vec![1.0; 600],
    };
    let y = moved(&x, |x| x + 0.01 * random.normal());
    let solver = Solver::new().blur(0.05).divergence(true).max_iterations(5000);
    let gradients = |solver: Solver| {
        solve(&solver, WarmStart::Auto, &x, &y).divergence().unwrap().gradients().unwrap()
    };
    let found = gradients(solver.clone());
    assert_eq!(
        (found.shortfall(), found.coordinates_shortfall()),
        (Some(StopReason::Stalled), None)
    );

    let tight = gradients(solver.marginal_tolerance(1e-7).method(Method::Dense));
    let pairs = found.source_coordinates().iter().zip(tight.source_coordinates());
    let error: f64 = pairs.map(|(a, b)| (a - b).powi(2)).sum();
    assert!(error < 1e-4 * tight.source_coordinates().iter().map(|b| b * b).sum::<f64>());
}

#[test]
fn gradients_in_the_weights_of_many_isolated_points_are_given_up_early() {
    let random = &mut Random::new(10);
    let coordinates = (0..3 * 3000).map(|_| random.normal()).collect();
    let x = Sample { coordinates, weights: vec![1.0; 3000] };
    let y = moved(&x, |x| x + 0.01 * random.normal());
    let solver = Solver::new().blur(0.05).tolerance(6e-3).divergence(true).max_iterations(2000);
    let found = solve(&solver, WarmStart::Auto, &x, &y).divergence().unwrap().gradients().unwrap();
    assert_eq!(
        (found.shortfall(), found.coordinates_shortfall()),
        (Some(StopReason::Stalled), None)
    );
}

#[test]
fn the_plan_tells_which_operator_made_it() {
    let random = &mut Random::new(11);
    let [x, y] = [random.mild(60, 2, 0.0), random.mild(50, 2, 0.5)];
    let solver = Solver::new().eta(10.0).tolerance(1e-2).method(Method::Grid);
    let method_of_plan =
        |solver| solve(&solver, WarmStart::Auto, &x, &y).settle().unwrap().method();
    assert_eq!(method_of_plan(solver.clone().marginal_tolerance(1e-3)), Method::Grid);
    // A batch keeps no stored matrix, so its plan gets whichever operator is best.
    let [xs, ys] = [0.0, 0.5].map(|shift| [random.mild(3000, 2, shift).cloud()]);
    let batch = Solver::new().eta(2e4).method(Method::Dense).solve_batch(&xs, &ys).unwrap();
    assert_eq!(batch[0].method(), Method::Dense);
    assert_eq!(batch[0].settle().unwrap().method(), Method::Sparse);
}

#[test]
fn an_optimal_plan_is_a_start_that_changes_no_optimum() {
    let random = &mut Random::new(12);
    let solver = Solver::new().exact(true).tolerance(0.0);
    let [x, y] = [random.mild(14, 2, 0.0), random.mild(11, 2, 0.5)];
    let shares = |cloud: &Sample| {
        let total: f64 = cloud.weights.iter().sum();
        cloud.weights.iter().map(|weight| weight / total).collect::<Vec<_>>()
    };
    let optimum = exact_cost(&reference::costs(&x, &y), &shares(&x), &shares(&y)).unwrap();
    let near = moved(&y, |y| y + 0.01 * random.normal());
    let huge = moved(&y, |_| 1e10 * random.normal());
    for earlier_y in [y.clone(), near, huge, first_points(&y, 5)] {
        let earlier = solve(&solver, WarmStart::Auto, &x, &earlier_y);
        let exact = *solve(&solver, &earlier, &x, &y).exact().unwrap();
        assert!(exact.is_optimal() && (exact.value() - optimum).abs() < 1e-12 * optimum);
    }
}
