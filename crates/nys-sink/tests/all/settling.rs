//! The further iterations that outputs need: when they run, and what they achieve.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use nys_sink::{Cloud, Method, Solver, StopReason};

use crate::random::Random;
use crate::reference::Sample;

fn histogram(weight: impl Fn(f64) -> f64) -> Cloud {
    let bins: Vec<f64> = (0..200).map(f64::from).collect();
    let weights = bins.iter().map(|&t| weight(t)).collect();
    Cloud::new(bins, 1).unwrap().with_weights(weights).unwrap()
}

fn normal(random: &mut Random, len: usize) -> Sample {
    Sample { coordinates: (0..2 * len).map(|_| random.normal()).collect(), weights: vec![1.0; len] }
}

#[test]
fn the_tails_of_a_histogram_go_to_the_tails_of_the_other() {
    let a = histogram(|t| (-(t - 40.0).powi(2) / 50.0).exp());
    let b = histogram(|t| {
        (-(t - 150.0).powi(2) / 200.0).exp() + 0.3 * (-(t - 90.0).powi(2) / 8.0).exp()
    });
    for solver in [Solver::new(), Solver::new().marginal_tolerance(1e-3)] {
        let solver = solver.reg(1.0);
        let there = solver.solve(&a, &b).unwrap().plan().unwrap();
        let back = solver.solve(&b, &a).unwrap().plan().unwrap().transposed();
        for map in [there, back].map(|plan| plan.barycentric_map().unwrap()) {
            assert!(
                (map[14] - 81.0).abs() < 0.06 && (map[17] - 82.3).abs() < 0.06,
                "{:?}",
                &map[14..18]
            );
            assert!(map.windows(2).all(|pair| pair[0] <= pair[1] + 1e-9));
        }
    }
}

#[test]
fn a_rare_value_among_many_equal_weights_is_mapped_right() {
    // Counts that fall by a third with each level, down to single points.
    let counts = |ratio: f64| -> Vec<usize> {
        (0..)
            .map(|level| (40_000.0 * ratio.powi(level)) as usize)
            .take_while(|&count| count > 0)
            .collect()
    };
    let sides = [counts(0.67), counts(0.75)];
    let [x, y] = sides.each_ref().map(|counts| {
        let levels =
            counts.iter().enumerate().flat_map(|(level, &count)| vec![level as f64; count]);
        Cloud::new(levels.collect(), 1).unwrap()
    });
    let [merged_x, merged_y] = sides.each_ref().map(|counts| Sample {
        coordinates: (0..counts.len()).map(|level| level as f64).collect(),
        weights: counts.iter().map(|&count| count as f64).collect(),
    });
    let exact = crate::reference::solve(&merged_x, &merged_y, 1.0, None).plan;
    let last_row = &exact[exact.len() - merged_y.len()..];
    let expected =
        last_row.iter().zip(0..).map(|(mass, level)| mass * f64::from(level)).sum::<f64>()
            / last_row.iter().sum::<f64>();
    let map =
        Solver::new().eta(1.0).solve(&x, &y).unwrap().plan().unwrap().barycentric_map().unwrap();
    assert!((map[x.len() - 1] - expected).abs() < 0.02, "{} is not {expected}", map[x.len() - 1]);
}

#[test]
fn the_plan_is_settled_once_and_only_when_it_is_asked_for() {
    let random = &mut Random::new(1);
    let x = random.mild(300, 2, 0.0).cloud();
    let y = random.mild(200, 2, 0.0).cloud();
    let solution = Solver::new().eta(500.0).tolerance(1e-2).solve(&x, &y).unwrap();
    let before = format!("{solution:?}");
    assert!(solution.marginal_error().unwrap() > 1e-3);
    let status = solution.settle().unwrap();
    assert!(status.shortfall().is_none() && status.marginal_error() <= 1e-3);
    assert!(status.iterations() > solution.iterations());
    assert_eq!(solution.clone().settle().unwrap().iterations(), status.iterations());
    assert_eq!(format!("{solution:?}"), before);
}

#[test]
fn settling_keeps_to_the_solves_limits_and_can_be_taken_up_after_a_stop() {
    let random = &mut Random::new(1);
    let x = random.mild(300, 2, 0.0).cloud();
    let y = random.mild(200, 2, 0.0).cloud();
    let solver = Solver::new().eta(100.0).tolerance(1e-1);
    let limit = solver.solve(&x, &y).unwrap().iterations() + 2;
    let limited = solver.clone().max_iterations(limit).solve(&x, &y).unwrap();
    let status = limited.settle().unwrap();
    assert_eq!(
        (status.shortfall(), status.iterations()),
        (Some(StopReason::IterationLimit), limit)
    );
    assert_eq!(limited.gradients().unwrap().shortfall(), status.shortfall());

    let stop = Arc::new(AtomicBool::new(false));
    let seen = Arc::clone(&stop);
    let observer = move |_: &_| {
        if seen.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let watched = solver.observer(observer).solve(&x, &y).unwrap();
    stop.store(true, Ordering::Relaxed);
    assert_eq!(watched.settle().unwrap().shortfall(), Some(StopReason::Interrupted));
    stop.store(false, Ordering::Relaxed);
    assert_eq!(watched.settle().unwrap().shortfall(), None);
}

#[test]
fn a_cloud_against_itself_takes_a_few_iterations_and_has_no_gradient() {
    let x = normal(&mut Random::new(2), 200).cloud();
    for solver in
        [Solver::new(), Solver::new().marginal_tolerance(1e-6), Solver::new().unbalanced(1.0)]
    {
        let solution = solver.blur(0.05).divergence(true).solve(&x, &x).unwrap();
        assert!(solution.is_certified() && solution.iterations() <= 8, "{solution:?}");
        let potentials = solution.potentials().unwrap();
        assert_eq!(potentials.source(), potentials.target());
        let it = solution.divergence().unwrap().gradients().unwrap();
        let all = [
            it.source_coordinates(),
            it.target_coordinates(),
            it.source_weights(),
            it.target_weights(),
        ];
        assert!(all.concat().iter().all(|&x| x == 0.0));
    }
}

#[test]
fn padding_changes_nothing_however_far_out_it_is() {
    let random = &mut Random::new(3);
    let x = random.mild(40, 2, 0.0);
    let y = random.mild(30, 2, 0.2);
    let solver = Solver::new().eta(200.0).divergence(true);
    let plain = solver.solve(&x.cloud(), &y.cloud()).unwrap();
    for far in [1e3, 1e7, 1e30] {
        let mut padded = x.clone();
        padded.coordinates.extend([far, far, 0.5, 0.5, far, far]);
        padded.weights.extend([0.0; 3]);
        let solution = solver.solve(&padded.cloud(), &y.cloud()).unwrap();
        let potentials = solution.potentials().unwrap();
        assert_eq!(potentials.source()[..40], *plain.potentials().unwrap().source());
        assert!((potentials.source()[40] / (2.0 * far * far) - 1.0).abs() < 1e-2);
        let [found, expected] =
            [&solution, &plain].map(|it| it.divergence().unwrap().gradients().unwrap());
        assert_eq!(found.source_coordinates()[..80], *expected.source_coordinates());
        assert!(found.source_coordinates()[80..].iter().all(|&x| x == 0.0));
        assert!(found.source_weights().iter().all(|x| x.is_finite()));

        // From so far out, all goes to one corner of the target.
        let plan = solution.plan().unwrap();
        let map = plan.barycentric_map().unwrap();
        let best = plan.best_matches(1).unwrap().indices()[40];
        assert!((0..2).all(|axis| (map[80 + axis] - y.coordinates[2 * best + axis]).abs() < 1e-9));
        assert_eq!(map[80..82], map[84..]);
        assert_eq!(
            plan.to_sparse(0.99).unwrap().row_starts()[40..].iter().min(),
            plan.to_sparse(0.99).unwrap().row_starts().last()
        );
    }
}

#[test]
fn light_points_that_go_to_light_points_are_right_under_a_low_rank_kernel() {
    let random = &mut Random::new(4);
    let mut with_tail = |len: usize, ratio: f64| {
        let mut cloud = random.mild(len, 2, 0.0);
        for step in 1..6 {
            cloud.coordinates.extend([0.9 + 0.15 * f64::from(step); 2]);
            cloud.weights.push(1e-12 * ratio.powi(step));
        }
        cloud.cloud()
    };
    let x = with_tail(2000, 0.3);
    let y = with_tail(1500, 0.1);
    let solver = Solver::new().eta(12.0).tolerance(1e-4);
    let [exact, low_rank] = [Method::Streamed, Method::Nystrom].map(|method| {
        let solution = solver.clone().method(method).solve(&x, &y).unwrap();
        assert_eq!(solution.settle().unwrap().shortfall(), None);
        solution.plan().unwrap().barycentric_map().unwrap()
    });
    assert!(exact.iter().zip(low_rank).all(|(a, b)| (a - b).abs() < 2e-3));
}
