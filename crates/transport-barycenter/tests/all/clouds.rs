use std::ops::ControlFlow;
use std::time::Duration;

use nys_sink::{Cloud, Solver, StopReason};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use transport_barycenter::{Barycenter, BarycenterSolver, Error};

fn normal(seed: u64, count: usize) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| random.sample(StandardNormal)).collect()
}

fn affine(coordinates: &[f64], scales: [f64; 2], shift: f64) -> Cloud {
    Cloud::new(
        coordinates.iter().zip(scales.iter().cycle()).map(|(x, scale)| scale * x + shift).collect(),
        2,
    )
    .unwrap()
}

fn wasserstein(x: &Cloud, y: &Cloud) -> f64 {
    Solver::new().exact(true).tolerance(0.0).solve(x, y).unwrap().exact().unwrap().value()
}

fn deviation(barycenter: &Barycenter, axis: usize) -> f64 {
    let cloud = barycenter.cloud();
    let values: Vec<f64> =
        cloud.points().to_vec().into_iter().skip(axis).step_by(cloud.dimension()).collect();
    let mean = |power| {
        values
            .iter()
            .zip(cloud.weights().iter())
            .map(|(x, weight)| weight * x.powi(power))
            .sum::<f64>()
    };
    (mean(2) - mean(1).powi(2)).sqrt()
}

#[test]
fn translated_copies_give_the_translated_cloud_unless_it_is_biased() {
    let x = normal(0, 400);
    let weighted = |shift| {
        affine(&x, [1.0; 2], shift).with_weights((1..=200).map(f64::from).collect()).unwrap()
    };
    let clouds = [weighted(0.0), weighted(1e6)];
    let solver = BarycenterSolver::new().shares(vec![3.0, 1.0]).reg(1.0);
    let found = solver.of_clouds(&clouds).unwrap();
    assert!(found.converged() && wasserstein(found.cloud(), &weighted(2.5e5)) < 1e-4);
    assert!((found.objective() - 2.0 * 0.1875e12).abs() <= found.objective_error() + 1e-3);
    assert!(
        deviation(&solver.debiased(false).of_clouds(&clouds).unwrap(), 0)
            < 0.8 * deviation(&found, 0)
    );
}

#[test]
fn scaled_copies_give_the_mean_scale() {
    let x = normal(1, 600);
    let clouds =
        [affine(&x, [1.0, 1.0], 0.0), affine(&x, [3.0, 0.5], 2.0), affine(&x, [2.0, 3.0], 4.0)];
    let expected = affine(&x, [2.0, 1.5], 2.0);
    let least = clouds.iter().map(|cloud| wasserstein(&expected, cloud)).sum::<f64>() / 3.0;
    assert!(
        wasserstein(BarycenterSolver::new().of_clouds(&clouds).unwrap().cloud(), &expected) < 3e-3
    );
    let exact = BarycenterSolver::new().reg(0.0).of_clouds(&clouds).unwrap();
    assert!(exact.converged() && (exact.objective() - least).abs() < 1e-4 * least);
}

#[test]
fn on_a_line_it_is_the_mean_of_the_quantiles() {
    let mut lists = [normal(2, 150), normal(3, 150).iter().map(|x| x.exp()).collect()];
    let clouds = lists.clone().map(|list| Cloud::new(list, 1).unwrap());
    lists.iter_mut().for_each(|list| list.sort_by(f64::total_cmp));
    let expected =
        Cloud::new(lists[0].iter().zip(&lists[1]).map(|(x, y)| 0.3 * x + 0.7 * y).collect(), 1)
            .unwrap();
    for (solver, allowed) in
        [(BarycenterSolver::new(), 1e-3), (BarycenterSolver::new().reg(0.0), 1e-20)]
    {
        let found = solver.shares(vec![0.3, 0.7]).of_clouds(&clouds).unwrap();
        assert!(found.converged() && wasserstein(found.cloud(), &expected) < allowed);
    }
}

#[test]
fn gaussians_of_any_sizes_give_the_mean_deviations_at_any_size() {
    let clouds =
        [affine(&normal(4, 2400), [1.0, 4.0], 0.0), affine(&normal(5, 1800), [3.0, 1.0], 0.0)];
    for size in [300, 1500] {
        let found = BarycenterSolver::new().size(size).of_clouds(&clouds).unwrap();
        assert_eq!(found.cloud().len(), size);
        assert!(
            (deviation(&found, 0) - 2.0).abs() < 0.1 && (deviation(&found, 1) - 2.5).abs() < 0.1
        );
    }
}

#[test]
fn a_flat_start_does_not_stay_flat() {
    let mirrored: Vec<f64> =
        normal(6, 200).chunks(2).flat_map(|x| [x[0], x[1], x[0], -x[1]]).collect();
    let clouds = [affine(&normal(7, 600), [1.0, 0.0], 0.0), affine(&mirrored, [1.0, 1.0], 0.0)];
    assert!((deviation(&BarycenterSolver::new().of_clouds(&clouds).unwrap(), 1) - 0.5).abs() < 0.1);
}

#[test]
fn the_objective_is_that_of_the_points_returned_even_if_they_have_not_converged() {
    let clouds =
        [affine(&normal(8, 300), [1.0, 2.0], 0.0), affine(&normal(9, 200), [2.0, 1.0], 1.0)];
    for limit in [1, 2, 100] {
        let found = BarycenterSolver::new().max_iterations(limit).of_clouds(&clouds).unwrap();
        assert_eq!((found.converged(), found.warning().is_none()), (limit == 100, limit == 100));
        let solver = Solver::new().reg(found.reg()).divergence(true).tolerance(1e-7);
        let divergence =
            |cloud| solver.solve(found.cloud(), cloud).unwrap().divergence().unwrap().value();
        let expected = clouds.iter().map(divergence).sum::<f64>() / 2.0;
        assert!((found.objective() - expected).abs() <= found.objective_error() + 1e-6);
    }
}

#[test]
fn small_clouds_with_isolated_points_converge() {
    for seed in 0..30 {
        let clouds = [
            affine(&normal(seed, 300), [1.0, 2.0], 0.0),
            affine(&normal(seed + 100, 200), [2.0, 1.0], 1.0),
        ];
        assert!(
            BarycenterSolver::new().max_iterations(60).of_clouds(&clouds).unwrap().converged(),
            "seed {seed}"
        );
    }
}

#[test]
fn single_points_give_their_mean() {
    let clouds = [0.0, 4.0].map(|x| Cloud::new(vec![x], 1).unwrap());
    for solver in [BarycenterSolver::new(), BarycenterSolver::new().reg(0.0).size(3)] {
        let found = solver.of_clouds(&clouds).unwrap();
        assert!(found.converged() && (found.objective() - 4.0).abs() < 1e-9);
        assert!(found.cloud().points().to_vec().iter().all(|&x| x == 2.0));
    }
}

#[test]
fn bad_input_and_limits_are_named() {
    let clouds = [affine(&normal(0, 100), [1.0; 2], 0.0), affine(&normal(1, 100), [2.0; 2], 0.0)];
    let refusal = |solver: BarycenterSolver| solver.of_clouds(&clouds).unwrap_err();
    let new = BarycenterSolver::new;
    assert!(matches!(
        refusal(new().shares(vec![1.0])),
        Error::ShareCount { found: 1, inputs: 2, .. }
    ));
    assert!(matches!(refusal(new().shares(vec![1.0, -1.0])), Error::InvalidShare { index: 1, .. }));
    assert!(matches!(refusal(new().shares(vec![0.0; 2])), Error::InvalidSetting { .. }));
    assert!(matches!(refusal(new().reg(f64::NAN)), Error::InvalidSetting { name: "reg", .. }));
    assert!(matches!(refusal(new().size(usize::MAX)), Error::OverBudget { .. }));
    assert!(matches!(refusal(new().time_limit(Duration::ZERO)), Error::Stopped { .. }));
    assert!(matches!(new().of_clouds(&[]), Err(Error::NoInputs)));
    let line = Cloud::new(vec![0.0], 1).unwrap();
    assert!(matches!(
        new().of_clouds(&[clouds[0].clone(), line]),
        Err(Error::Mismatch { index: 1, .. })
    ));

    let stops = new().observer(|it| {
        if it.problems_done() >= 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert_eq!(stops.of_clouds(&clouds).unwrap().stop_reason(), StopReason::Interrupted);
}
