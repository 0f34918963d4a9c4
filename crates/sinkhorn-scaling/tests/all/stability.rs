use linear_operator::{Real, Weights};
use proptest::prelude::*;
use sinkhorn_scaling::Sinkhorn;
use sinkhorn_scaling::small::{entropy, kl_divergence, paper_accuracy};

use crate::dense::{MOST_ENTRIES, Problem, distribution, l1, problems, seeded, signs};

fn projection<T: Real>(problem: &Problem) -> Vec<f64> {
    problem.scale::<T>(&Sinkhorn::new().marginal_tolerance(32.0 * T::RESOLUTION)).plan
}

fn two_by_two(kernel: [f64; 4]) -> Problem {
    let half = Weights::uniform(2).unwrap();
    Problem {
        cost: kernel.iter().map(|entry| -entry.ln()).collect(),
        eta: 1.0,
        p: half.clone(),
        q: half,
    }
}

/// A problem, and two joint distributions at most 1 apart.
#[derive(Debug)]
struct ClosePlans {
    problem: Problem,
    first: Vec<f64>,
    second: Vec<f64>,
}

fn close_plans() -> impl Strategy<Value = ClosePlans> {
    problems()
        .prop_flat_map(|problem| {
            let len = problem.cost.len();
            (Just(problem), distribution(len), distribution(len), 1.0..12.0f64, 1e-6..0.5f64)
        })
        .prop_map(|(problem, first, other, power, share)| {
            // A plan near a vertex is where entropy changes fastest.
            let first: Vec<f64> = Weights::new(first.iter().map(|x| x.powf(power)).collect())
                .unwrap()
                .normalized()
                .iter()
                .collect();
            let second = first
                .iter()
                .zip(other.iter())
                .map(|(a, b)| (1.0 - share) * a + share * b)
                .collect();
            ClosePlans { problem, first, second }
        })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_projection_is_one_lipschitz_in_the_log_of_the_kernel(
        problem in problems(),
        signs in signs(MOST_ENTRIES),
        size in 0.001..2.0f64,
    ) {
        let other = problem.perturbed(&signs, size);
        prop_assert!(l1(&projection::<f64>(&problem), &other.optimum()) <= size + 1e-10);
        prop_assert!(l1(&projection::<f32>(&problem), &other.optimum()) <= size + 1e-4);
    }

    #[test]
    fn the_two_by_two_family_has_its_closed_form(e in 1e-4..0.999f64, d in 1e-4..0.999f64) {
        let problem = two_by_two([1.0 - e, e, 1.0 - d, d]);
        let own = (d * (1.0 - e)).sqrt();
        let other = (e * (1.0 - d)).sqrt();
        let diagonal = own / (2.0 * (own + other));
        let expected = [diagonal, 0.5 - diagonal, 0.5 - diagonal, diagonal];
        prop_assert!(l1(&projection::<f64>(&problem), &expected) < 1e-11);
        prop_assert!(l1(&projection::<f32>(&problem), &expected) < 1e-4);
    }

    #[test]
    fn the_objective_is_stable_in_the_marginals(problem in problems(), iterations in 1..4usize) {
        let plan = problem.scale::<f64>(&Sinkhorn::new().max_iterations(iterations)).plan;
        let delta = problem.marginal_error(&plan);
        prop_assume!(delta <= 1.0);
        let change = problem.objective(&plan) - problem.objective(&problem.optimum());
        prop_assert!(change.abs() <= problem.modulus(delta) + 1e-12);
    }

    #[test]
    fn the_objective_is_stable_in_the_cost(
        problem in problems(),
        signs in signs(MOST_ENTRIES),
        size in 0.001..2.0f64,
    ) {
        let other = problem.perturbed(&signs, size);
        let plan = projection::<f64>(&problem);
        let value = problem.objective(&plan);
        let bound = size / problem.eta;
        prop_assert!((value - other.objective(&plan)).abs() <= bound + 1e-12);
        prop_assert!((value - other.objective(&other.optimum())).abs() <= bound + 1e-10);
    }

    #[test]
    fn the_objective_is_stable_in_the_plan(plans in close_plans()) {
        let ClosePlans { problem, first, second } = plans;
        let change = problem.objective(&first) - problem.objective(&second);
        prop_assert!(change.abs() <= problem.modulus(l1(&first, &second)) + 1e-14);
    }

    #[test]
    fn entropy_is_continuous(plans in close_plans()) {
        let ClosePlans { problem, first, second } = plans;
        let delta = l1(&first, &second).max(1e-300);
        let bound = delta * (2.0 * problem.size() as f64 / delta).ln();
        prop_assert!((entropy(&first) - entropy(&second)).abs() <= bound + 1e-14);
    }

    #[test]
    fn the_bregman_remainder_is_kl_over_eta(plans in close_plans()) {
        let ClosePlans { problem, first, second } = plans;
        let slope = |k: usize| problem.cost[k] + (1.0 + first[k].ln()) / problem.eta;
        let linear: f64 = (0..first.len()).map(|k| slope(k) * (second[k] - first[k])).sum();
        let remainder = problem.objective(&second) - problem.objective(&first) - linear;
        prop_assert!((remainder - kl_divergence(&second, &first) / problem.eta).abs() < 1e-12);
    }

    #[test]
    fn the_choice_of_eps_prime_suffices(
        log_n in 0.7..16.0f64,
        eta_share in 0.0..1.0f64,
        log_tolerance in -20.0..0.0f64,
        log_cost in 0.0..8.0f64,
    ) {
        let n = log_n.exp().round();
        let tolerance = log_tolerance.exp();
        let cost = log_cost.exp();
        let eta = n.powf(eta_share);
        let delta = paper_accuracy(tolerance, eta, cost, n as usize);
        let error = delta * (2.0 * cost + 3.0 / eta) + 2.0 * delta * (2.0 * n / delta).ln() / eta;
        prop_assert!(error <= tolerance / 2.0);
        // It is not smaller than the paper's, either.
        prop_assert!(error >= tolerance / 26.0);
    }
}

#[test]
fn the_lipschitz_bound_is_approached() {
    let problem = two_by_two([1.0; 4]);
    let other = problem.perturbed(&[1.0, -1.0, -1.0, 1.0], 0.01);
    let moved = l1(&projection::<f64>(&problem), &projection::<f64>(&other));
    assert!((0.009_99..=0.01).contains(&moved), "{moved}");
}

#[test]
fn the_entropy_bound_is_approached() {
    let n = 30.0;
    let delta = 0.5;
    let mut spread = vec![0.5 * delta / (n * n - 1.0); 900];
    spread[0] = 1.0 - 0.5 * delta;
    assert!((0.9..=1.0).contains(&(entropy(&spread) / (delta * (2.0 * n / delta).ln()))));
}

#[test]
fn the_projection_is_not_lipschitz_in_the_kernel() {
    let limit = |c: f64| 0.5 / (c.sqrt() + 1.0);
    for d in [1e-4, 1e-8, 1e-12] {
        let plan = |c: f64| projection::<f64>(&two_by_two([1.0 - c * d, c * d, 1.0 - d, d]));
        // The kernels are 3 d apart, and the plans stay a constant apart.
        assert!((l1(&plan(2.0), &plan(0.5)) - 4.0 * (limit(0.5) - limit(2.0))).abs() < 1e-3);
    }
}

#[test]
fn the_helpers_treat_zeros_by_convention() {
    assert_eq!(entropy(&[0.0, 1.0]), 0.0);
    assert_eq!(kl_divergence(&[0.0, 1.0], &[0.5, 0.5]), 2f64.ln());
    assert_eq!(kl_divergence(&[0.5, 0.5], &[0.0, 1.0]), f64::INFINITY);
}
