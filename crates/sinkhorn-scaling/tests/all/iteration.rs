use std::ops::ControlFlow;

use linear_operator::{Interrupt, Matrix, Weights, Workspace};
use proptest::prelude::*;
use sinkhorn_scaling::small::kl_divergence;
use sinkhorn_scaling::{Acceleration, Error, Sinkhorn, StopReason};

use crate::dense::{Problem, l1, problems, seeded};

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

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn both_kinds_of_step_reach_the_optimum_and_its_dual_value(problem in problems()) {
        let optimum = problem.optimum();
        let value = problem.eta * problem.objective(&optimum) + problem.p.entropy() + problem.q.entropy();
        for &acceleration in Acceleration::CHOICES {
            let (scaling, plan) = problem.scale::<f64>(&Sinkhorn::new().acceleration(acceleration));
            prop_assert_eq!(scaling.stop_reason(), StopReason::Converged);
            prop_assert!(l1(&plan, &optimum) < 1e-7 && (scaling.iterate().dual_objective() - value).abs() < 1e-12);
        }
    }

    #[test]
    fn an_unbalanced_scaling_closes_its_duality_gap(problem in problems(), penalty in 0.05..50.0f64, mass in 0.1..10.0f64) {
        let problem = Problem { p: Weights::new(problem.p.iter().map(|p| mass * p).collect()).unwrap(), ..problem };
        let general_kl = |a: &[f64], b: &[f64]| kl_divergence(a, b) - a.iter().sum::<f64>() + b.iter().sum::<f64>();
        let [p, q] = [&problem.p, &problem.q].map(|weights| weights.iter().collect::<Vec<_>>());
        let product: Vec<f64> = p.iter().flat_map(|p| q.iter().map(move |q| p * q)).collect();
        for &acceleration in Acceleration::CHOICES {
            let (scaling, plan) = problem.scale::<f64>(&Sinkhorn::new().acceleration(acceleration).unbalanced(penalty));
            let (rows, columns) = problem.sums(&plan);
            let cost: f64 = plan.iter().zip(&problem.cost).map(|(entry, cost)| entry * cost * problem.eta).sum();
            let primal = cost + general_kl(&plan, &product) + penalty * (general_kl(&rows, &p) + general_kl(&columns, &q));
            prop_assert!((primal - scaling.iterate().dual_objective()).abs() < 1e-10);
            prop_assert!((scaling.iterate().mass() - rows.iter().sum::<f64>()).abs() < 1e-12);
        }
    }

    #[test]
    fn accepted_iterates_never_lower_the_dual(problem in problems(), sharpness in 1.0..60.0f64) {
        let problem = Problem { eta: sharpness * problem.eta, ..problem };
        let mut duals = Vec::new();
        let scaling = Sinkhorn::new().solve_observed(&problem.kernel::<f64>(), &problem.p, &problem.q, &mut Workspace::default(), |iterate, _| {
            duals.push(iterate.dual_objective());
            ControlFlow::Continue(())
        });
        prop_assert_eq!(scaling.unwrap().stop_reason(), StopReason::Converged);
        prop_assert!(duals.windows(2).all(|pair| pair[1] >= pair[0] - 1e-11));
    }
}

#[test]
fn acceleration_saves_most_iterations() {
    let problem = tilted_line(400.0);
    let iterations = |acceleration| {
        problem.scale::<f64>(&Sinkhorn::new().acceleration(acceleration)).0.iterations()
    };
    let (plain, accelerated) = (iterations(Acceleration::Plain), iterations(Acceleration::Lbfgs));
    assert!(23 * accelerated < plain, "{accelerated} against {plain}");
}

#[test]
fn a_warm_start_at_the_solution_takes_one_iteration() {
    let problem = tilted_line(50.0);
    let potentials = problem.scale::<f64>(&Sinkhorn::new()).0.iterate().next_column_potentials();
    assert_eq!(problem.scale::<f64>(&Sinkhorn::new().warm_start(potentials)).0.iterations(), 1);
}

#[test]
fn each_way_of_stopping_is_reported() {
    let problem = tilted_line(50.0);
    let stop = |sinkhorn: Sinkhorn| problem.scale::<f32>(&sinkhorn).0;
    let limited = stop(Sinkhorn::new().max_iterations(3));
    assert_eq!((limited.stop_reason(), limited.iterations()), (StopReason::IterationLimit, 3));
    let stalled = stop(Sinkhorn::new().marginal_tolerance(1e-15));
    assert!(
        stalled.stop_reason() == StopReason::Stalled && stalled.iterate().marginal_error() < 1e-5
    );

    let (kernel, seen) = (problem.kernel::<f64>(), std::sync::OnceLock::new());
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
    let (kernel, half) = (Matrix::from_fn(2, 2, |_, _| 1.0f64), Weights::uniform(2).unwrap());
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
    let heavier = Problem {
        p: Weights::new(balanced.p.iter().map(|p| 100.0 * p).collect()).unwrap(),
        ..balanced.clone()
    };
    for &acceleration in Acceleration::CHOICES {
        let sinkhorn = Sinkhorn::new().acceleration(acceleration).marginal_tolerance(1e-7);
        let scaling = heavier.scale::<f64>(&sinkhorn.clone().unbalanced(1e5)).0;
        assert!(scaling.iterations() <= 2 * balanced.scale::<f64>(&sinkhorn).0.iterations());
        assert!((scaling.iterate().mass() - 10.0).abs() < 1e-3);
    }
}

#[test]
fn the_next_column_potentials_are_the_plain_steps() {
    let problem = tilted_line(20.0);
    for sinkhorn in [Sinkhorn::new(), Sinkhorn::new().unbalanced(2.0)] {
        let run = |iterations| {
            problem
                .scale::<f64>(
                    &sinkhorn.clone().acceleration(Acceleration::Plain).max_iterations(iterations),
                )
                .0
        };
        let (next, second) = (run(1).iterate().next_column_potentials(), run(2));
        // An unbalanced step also adds a constant.
        let differences: Vec<f64> =
            next.iter().zip(second.iterate().column_potentials()).map(|(a, b)| a - b).collect();
        assert!(differences.iter().all(|difference| (difference - differences[0]).abs() < 1e-12));
    }
}

#[test]
fn the_tolerance_is_relative_to_the_mass() {
    let unit = tilted_line(20.0);
    let tiny = |weights: &Weights| {
        Weights::new(weights.iter().map(|weight| 1e-12 * weight).collect()).unwrap()
    };
    let (scaling, _) =
        Problem { p: tiny(&unit.p), q: tiny(&unit.q), ..unit }.scale::<f64>(&Sinkhorn::new());
    assert!(scaling.iterate().marginal_error() <= 1e-21);
}

#[test]
fn a_little_mass_crosses_a_wide_gap_in_few_iterations() {
    // Plain steps raise the potential by 0.002 at a time, and it must rise by nearly 300.
    let (p, q) = (Weights::uniform(2).unwrap(), Weights::new(vec![0.4995, 0.5005]).unwrap());
    let problem = Problem { cost: vec![0.0, 1.0, 1.0, 0.0], eta: 300.0, p, q };
    let scaling = problem.scale::<f64>(&Sinkhorn::new().max_iterations(100)).0;
    assert_eq!(scaling.stop_reason(), StopReason::Converged);
}

#[test]
fn columns_of_negligible_weight_stay_within_a_factor_of_three() {
    let problem = tilted_line(300.0);
    let q = Weights::new((0..40).map(|k| (-0.4 * f64::from(k - 10).powi(2)).exp()).collect())
        .unwrap()
        .normalized();
    let scaling = Problem { q: q.clone(), ..problem }.scale::<f64>(&Sinkhorn::new()).0;
    let worst = (0..40)
        .map(|j| (scaling.iterate().column_sum(j) / q.get(j)).ln().abs())
        .fold(0.0, f64::max);
    assert!(worst < 3f64.ln(), "{worst} after {}", scaling.iterations());
}
