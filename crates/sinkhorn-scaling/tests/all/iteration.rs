use std::ops::ControlFlow;
use std::sync::OnceLock;

use linear_operator::{Interrupt, Matrix, Weights, Workspace};
use proptest::prelude::*;
use sinkhorn_scaling::small::kl_divergence;
use sinkhorn_scaling::{Acceleration, Error, Sinkhorn, StopReason};

use crate::dense::{Problem, Solved, l1, listed, problems, seeded};

/// Points on a line, with weights that tilt opposite ways: slow for the plain iteration.
fn tilted_line(eta: f64) -> Problem {
    let weights = |sign: f64| {
        Weights::new((0..40).map(|k| 2.0 + sign * (f64::from(k) / 20.0 - 1.0)).collect())
            .unwrap()
            .normalized()
    };
    let cost = (0..1600).map(|k| (f64::from(k / 40 - k % 40) / 40.0).powi(2)).collect();
    Problem { cost, eta, p: weights(1.0), q: weights(-1.0) }
}

/// The Kullback-Leibler divergence between measures of any mass.
fn general_kl(first: &[f64], second: &[f64]) -> f64 {
    kl_divergence(first, second) - first.iter().sum::<f64>() + second.iter().sum::<f64>()
}

/// The objective whose dual an unbalanced scaling raises.
fn unbalanced_primal(problem: &Problem, plan: &[f64], penalty: f64) -> f64 {
    let p = listed(&problem.p);
    let q = listed(&problem.q);
    let product: Vec<f64> = p.iter().flat_map(|p| q.iter().map(move |q| p * q)).collect();
    let cost: f64 =
        plan.iter().zip(&problem.cost).map(|(entry, cost)| entry * cost * problem.eta).sum();
    let marginals =
        general_kl(&problem.row_sums(plan), &p) + general_kl(&problem.column_sums(plan), &q);
    cost + general_kl(plan, &product) + penalty * marginals
}

fn times(factor: f64, weights: &Weights) -> Weights {
    Weights::new(weights.iter().map(|weight| factor * weight).collect()).unwrap()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn both_kinds_of_step_reach_the_optimum_and_its_dual_value(problem in problems()) {
        let optimum = problem.optimum();
        let entropies = problem.p.entropy() + problem.q.entropy();
        let value = problem.eta * problem.objective(&optimum) + entropies;
        for &acceleration in Acceleration::CHOICES {
            let sinkhorn = Sinkhorn::new().acceleration(acceleration);
            let Solved { scaling, plan } = problem.scale::<f64>(&sinkhorn);
            prop_assert_eq!(scaling.stop_reason(), StopReason::Converged);
            prop_assert!(l1(&plan, &optimum) < 1e-7);
            prop_assert!((scaling.iterate().dual_objective() - value).abs() < 1e-12);
        }
    }

    #[test]
    fn an_unbalanced_scaling_closes_its_duality_gap(
        problem in problems(),
        penalty in 0.05..50.0f64,
        mass in 0.1..10.0f64,
    ) {
        let problem = Problem { p: times(mass, &problem.p), ..problem };
        for &acceleration in Acceleration::CHOICES {
            let sinkhorn = Sinkhorn::new().acceleration(acceleration).unbalanced(penalty);
            let Solved { scaling, plan } = problem.scale::<f64>(&sinkhorn);
            let primal = unbalanced_primal(&problem, &plan, penalty);
            let plan_mass: f64 = problem.row_sums(&plan).iter().sum();
            prop_assert!((primal - scaling.iterate().dual_objective()).abs() < 1e-10);
            prop_assert!((scaling.iterate().mass() - plan_mass).abs() < 1e-12);
        }
    }

    #[test]
    fn accepted_iterates_never_lower_the_dual(problem in problems(), sharpness in 1.0..60.0f64) {
        let problem = Problem { eta: sharpness * problem.eta, ..problem };
        let mut duals = Vec::new();
        let scaling = Sinkhorn::new().solve_observed(
            &problem.kernel::<f64>(),
            &problem.p,
            &problem.q,
            &mut Workspace::default(),
            |iterate, _| {
                duals.push(iterate.dual_objective());
                ControlFlow::Continue(())
            },
        );
        prop_assert_eq!(scaling.unwrap().stop_reason(), StopReason::Converged);
        prop_assert!(duals.windows(2).all(|pair| pair[1] >= pair[0] - 1e-11));
    }
}

#[test]
fn acceleration_saves_most_iterations() {
    let problem = tilted_line(400.0);
    let iterations = |acceleration| {
        problem.scale::<f64>(&Sinkhorn::new().acceleration(acceleration)).scaling.iterations()
    };
    let plain = iterations(Acceleration::Plain);
    let accelerated = iterations(Acceleration::Lbfgs);
    assert!(23 * accelerated < plain, "{accelerated} against {plain}");
}

#[test]
fn a_warm_start_at_the_solution_takes_one_iteration() {
    let problem = tilted_line(50.0);
    let potentials =
        problem.scale::<f64>(&Sinkhorn::new()).scaling.iterate().next_column_potentials();
    assert_eq!(
        problem.scale::<f64>(&Sinkhorn::new().warm_start(potentials)).scaling.iterations(),
        1
    );
}

#[test]
fn each_way_of_stopping_is_reported() {
    let problem = tilted_line(50.0);
    let stop = |sinkhorn: Sinkhorn| problem.scale::<f32>(&sinkhorn).scaling;
    let limited = stop(Sinkhorn::new().max_iterations(3));
    assert_eq!(limited.stop_reason(), StopReason::IterationLimit);
    assert_eq!(limited.iterations(), 3);
    let stalled = stop(Sinkhorn::new().marginal_tolerance(1e-15));
    assert_eq!(stalled.stop_reason(), StopReason::Stalled);
    assert!(stalled.iterate().marginal_error() < 1e-5);

    // The interrupt is raised once the observer has let an iterate pass, and stays raised.
    let kernel = problem.kernel::<f64>();
    let seen = OnceLock::new();
    let requested = || seen.get().is_some();
    let run = |verdict: ControlFlow<()>| {
        Sinkhorn::new().solve_observed(
            &kernel,
            &problem.p,
            &problem.q,
            &mut Workspace::new(Interrupt::new(&requested)),
            |_, _| {
                verdict?;
                seen.get_or_init(|| ());
                verdict
            },
        )
    };
    assert_eq!(run(ControlFlow::Break(())).unwrap().stop_reason(), StopReason::Observer);
    assert_eq!(run(ControlFlow::Continue(())).unwrap().stop_reason(), StopReason::Interrupted);
    assert!(matches!(
        run(ControlFlow::Continue(())),
        Err(Error::Operator(linear_operator::Error::Interrupted))
    ));
}

#[test]
fn bad_input_is_a_typed_error() {
    let kernel = Matrix::from_fn(2, 2, |_, _| 1.0f64);
    let half = Weights::uniform(2).unwrap();
    let new = Sinkhorn::new;
    let nan = f64::NAN;
    for sinkhorn in [
        new().marginal_tolerance(nan),
        new().marginal_tolerance(0.0),
        new().unbalanced(-1.0),
        new().smoothing(2.0),
        new().max_iterations(0),
        new().warm_start(vec![0.0, nan]),
    ] {
        assert!(
            matches!(sinkhorn.solve(&kernel, &half, &half), Err(Error::InvalidSetting { .. })),
            "{sinkhorn:?}"
        );
    }
    assert!(matches!(
        new().solve(&kernel, &half, &Weights::uniform(3).unwrap()),
        Err(Error::WrongLength { found: 3, .. })
    ));
    assert!(matches!(
        new().solve(&kernel, &half, &Weights::new(vec![1.0; 2]).unwrap()),
        Err(Error::UnequalMass { .. })
    ));
    let negative = Matrix::from_fn(2, 2, |row, _| if row == 0 { 1.0f64 } else { -1.0 });
    let outcome = new().solve(&negative, &half, &half);
    assert!(matches!(
        outcome,
        Err(Error::Operator(linear_operator::Error::NotPositive { index: 1, .. }))
    ));
}

#[test]
fn unequal_masses_under_a_heavy_penalty_converge_as_fast_as_equal_ones() {
    let balanced = tilted_line(20.0);
    let heavier = Problem { p: times(100.0, &balanced.p), ..balanced.clone() };
    for &acceleration in Acceleration::CHOICES {
        let sinkhorn = Sinkhorn::new().acceleration(acceleration).marginal_tolerance(1e-7);
        let scaling = heavier.scale::<f64>(&sinkhorn.clone().unbalanced(1e5)).scaling;
        assert!(scaling.iterations() <= 2 * balanced.scale::<f64>(&sinkhorn).scaling.iterations());
        assert!((scaling.iterate().mass() - 10.0).abs() < 1e-3);
    }
}

#[test]
fn the_next_column_potentials_are_the_plain_steps() {
    let problem = tilted_line(20.0);
    for sinkhorn in [Sinkhorn::new(), Sinkhorn::new().unbalanced(2.0)] {
        let plain = sinkhorn.acceleration(Acceleration::Plain);
        let run =
            |iterations| problem.scale::<f64>(&plain.clone().max_iterations(iterations)).scaling;
        let next = run(1).iterate().next_column_potentials();
        let second = run(2);
        // An unbalanced step also adds a constant.
        let differences: Vec<f64> =
            next.iter().zip(second.iterate().column_potentials()).map(|(a, b)| a - b).collect();
        assert!(differences.iter().all(|difference| (difference - differences[0]).abs() < 1e-12));
    }
}

#[test]
fn the_tolerance_is_relative_to_the_mass() {
    let unit = tilted_line(20.0);
    let tiny = Problem { p: times(1e-12, &unit.p), q: times(1e-12, &unit.q), ..unit };
    let scaling = tiny.scale::<f64>(&Sinkhorn::new()).scaling;
    assert!(scaling.iterate().marginal_error() <= 1e-21);
}

#[test]
fn a_little_mass_crosses_a_wide_gap_in_few_iterations() {
    // Plain steps raise the potential by 0.002 at a time, and it must rise by nearly 300.
    let p = Weights::uniform(2).unwrap();
    let q = Weights::new(vec![0.4995, 0.5005]).unwrap();
    let problem = Problem { cost: vec![0.0, 1.0, 1.0, 0.0], eta: 300.0, p, q };
    let scaling = problem.scale::<f64>(&Sinkhorn::new().max_iterations(100)).scaling;
    assert_eq!(scaling.stop_reason(), StopReason::Converged);
}

#[test]
fn columns_of_negligible_weight_stay_within_a_factor_of_three() {
    let problem = tilted_line(300.0);
    let q = Weights::new((0..40).map(|k| (-0.4 * f64::from(k - 10).powi(2)).exp()).collect())
        .unwrap()
        .normalized();
    let scaling = Problem { q: q.clone(), ..problem }.scale::<f64>(&Sinkhorn::new()).scaling;
    let worst = (0..40)
        .map(|j| (scaling.iterate().column_sum(j) / q.get(j)).ln().abs())
        .fold(0.0, f64::max);
    assert!(worst < 3f64.ln(), "{worst} after {}", scaling.iterations());
}

fn line_kernel(len: usize, eta: f64) -> Matrix<f64> {
    Matrix::from_fn(len, len, |row, column| (-eta * (row.abs_diff(column) as f64).powi(2)).exp())
}

fn tail(len: i32, ratio: f64) -> Weights {
    Weights::new((0..len).map(|k| ratio.powi(k)).collect()).unwrap().normalized()
}

#[test]
fn the_pointwise_tolerance_reaches_columns_that_the_marginal_error_does_not_see() {
    let kernel = line_kernel(60, 0.2);
    let p = tail(60, 0.5);
    let q = tail(60, 0.45);
    let coarse = Sinkhorn::new().marginal_tolerance(1e-3);
    assert!(coarse.solve(&kernel, &p, &q).unwrap().iterate().pointwise_error() > 0.01);
    let [fast, plain] = [Acceleration::Lbfgs, Acceleration::Plain].map(|acceleration| {
        let sinkhorn = coarse.clone().acceleration(acceleration).pointwise_tolerance(1e-6);
        let scaling = sinkhorn.solve(&kernel, &p, &q).unwrap();
        assert_eq!(scaling.stop_reason(), StopReason::Converged);
        assert!(
            (0..60).all(|j| (scaling.iterate().column_sum(j) / q.get(j) - 1.0).abs() < 1.001e-6)
        );
        scaling.iterations()
    });
    assert!(fast < plain, "{fast} against {plain}");
}

#[test]
fn symmetry_takes_a_few_iterations_at_any_sharpness_and_a_false_claim_does_no_harm() {
    let weights = tail(60, 0.9);
    let sinkhorn = Sinkhorn::new().symmetric(true);
    for eta in [0.001, 0.3, 3.0, 100.0] {
        let scaling = sinkhorn.solve(&line_kernel(60, eta), &weights, &weights).unwrap();
        assert!(scaling.stop_reason() == StopReason::Converged && scaling.iterations() <= 12);
    }
    let scaling = sinkhorn.solve(&line_kernel(60, 0.01), &weights, &tail(60, 1.0)).unwrap();
    assert_eq!(scaling.stop_reason(), StopReason::Converged);
}
