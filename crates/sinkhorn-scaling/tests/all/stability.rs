use linear_operator::{Real, Weights};
use proptest::prelude::*;
use sinkhorn_scaling::Sinkhorn;
use sinkhorn_scaling::small::{entropy, kl_divergence, paper_accuracy};

use crate::dense::{Problem, distribution, l1, problems, seeded, signs};

fn projection<T: Real>(problem: &Problem) -> Vec<f64> {
    problem.scale::<T>(&Sinkhorn::new().marginal_tolerance(32.0 * T::RESOLUTION)).1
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
fn close_plans() -> impl Strategy<Value = (Problem, Vec<f64>, Vec<f64>)> {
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
            (problem, first, second)
        })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_projection_is_one_lipschitz_in_the_log_of_the_kernel(problem in problems(), signs in signs(36), size in 0.001..2.0f64) {
        let other = problem.perturbed(&signs, size);
        prop_assert!(l1(&projection::<f64>(&problem), &other.optimum()) <= size + 1e-10);
        prop_assert!(l1(&projection::<f32>(&problem), &other.optimum()) <= size + 1e-4);
    }

    #[test]
    fn the_two_by_two_family_has_its_closed_form(e in 1e-4..0.999f64, d in 1e-4..0.999f64) {
        let problem = two_by_two([1.0 - e, e, 1.0 - d, d]);
        let (own, other) = ((d * (1.0 - e)).sqrt(), (e * (1.0 - d)).sqrt());
        let a = own / (2.0 * (own + other));
        prop_assert!(l1(&projection::<f64>(&problem), &[a, 0.5 - a, 0.5 - a, a]) < 1e-11);
        prop_assert!(l1(&projection::<f32>(&problem), &[a, 0.5 - a, 0.5 - a, a]) < 1e-4);
    }

    #[test]
    fn the_objective_is_stable_in_the_marginals(problem in problems(), iterations in 1..4usize) {
        let plan = problem.scale::<f64>(&Sinkhorn::new().max_iterations(iterations)).1;
        let delta = problem.marginal_error(&plan);
        prop_assume!(delta <= 1.0);
        prop_assert!((problem.objective(&plan) - problem.objective(&problem.optimum())).abs() <= problem.modulus(delta) + 1e-12);
    }

    #[test]
    fn the_objective_is_stable_in_the_cost(problem in problems(), signs in signs(36), size in 0.001..2.0f64) {
        let (other, plan) = (problem.perturbed(&signs, size), projection::<f64>(&problem));
        prop_assert!((problem.objective(&plan) - other.objective(&plan)).abs() <= size / problem.eta + 1e-12);
        prop_assert!((problem.objective(&plan) - other.objective(&other.optimum())).abs() <= size / problem.eta + 1e-10);
    }

    #[test]
    fn the_objective_is_stable_in_the_plan((problem, first, second) in close_plans()) {
        prop_assert!((problem.objective(&first) - problem.objective(&second)).abs() <= problem.modulus(l1(&first, &second)) + 1e-14);
    }

    #[test]
    fn entropy_is_continuous((problem, first, second) in close_plans()) {
        let delta = l1(&first, &second).max(1e-300);
        prop_assert!((entropy(&first) - entropy(&second)).abs() <= delta * (2.0 * problem.size() as f64 / delta).ln() + 1e-14);
    }

    #[test]
    fn the_bregman_remainder_is_kl_over_eta((problem, first, second) in close_plans()) {
        let gradient = problem.cost.iter().zip(&first).map(|(cost, entry)| cost + (1.0 + entry.ln()) / problem.eta);
        let linear: f64 = gradient.zip(second.iter().zip(&first)).map(|(slope, (to, from))| slope * (to - from)).sum();
        let remainder = problem.objective(&second) - problem.objective(&first) - linear;
        prop_assert!((remainder - kl_divergence(&second, &first) / problem.eta).abs() < 1e-12);
    }

    #[test]
    fn the_choice_of_eps_prime_suffices(log_n in 0.7..16.0f64, eta_share in 0.0..1.0f64, log_tolerance in -20.0..0.0f64, log_cost in 0.0..8.0f64) {
        let (n, tolerance, cost) = (log_n.exp().round(), log_tolerance.exp(), log_cost.exp());
        let eta = n.powf(eta_share);
        let delta = paper_accuracy(tolerance, eta, cost, n as usize);
        let error = delta * (2.0 * cost + 3.0 / eta) + 2.0 * delta * (2.0 * n / delta).ln() / eta;
        // The second half shows that it is not smaller than the paper's, either.
        prop_assert!(error <= tolerance / 2.0 && error >= tolerance / 26.0);
    }
}

#[test]
fn the_lipschitz_bound_is_approached() {
    let problem = two_by_two([1.0; 4]);
    let moved = l1(
        &projection::<f64>(&problem),
        &projection::<f64>(&problem.perturbed(&[1.0, -1.0, -1.0, 1.0], 0.01)),
    );
    assert!((0.009_99..=0.01).contains(&moved), "{moved}");
}

#[test]
fn the_entropy_bound_is_approached() {
    let (n, delta) = (30.0, 0.5);
    let mut spread = vec![0.5 * delta / (n * n - 1.0); 900];
    spread[0] = 1.0 - 0.5 * delta;
    assert!((0.9..=1.0).contains(&(entropy(&spread) / (delta * (2.0 * n / delta).ln()))));
}

#[test]
fn the_projection_is_not_lipschitz_in_the_kernel() {
    let limit = |c: f64| 0.5 / (c.sqrt() + 1.0);
    for d in [1e-4, 1e-8, 1e-12] {
        let [first, second] =
            [2.0, 0.5].map(|c| projection::<f64>(&two_by_two([1.0 - c * d, c * d, 1.0 - d, d])));
        // The kernels are 3 d apart, and the plans stay a constant apart.
        assert!((l1(&first, &second) - 4.0 * (limit(0.5) - limit(2.0))).abs() < 1e-3);
    }
}

#[test]
fn the_helpers_treat_zeros_by_convention() {
    assert_eq!(entropy(&[0.0, 1.0]), 0.0);
    assert_eq!(kl_divergence(&[0.0, 1.0], &[0.5, 0.5]), 2f64.ln());
    assert_eq!(kl_divergence(&[0.5, 0.5], &[0.0, 1.0]), f64::INFINITY);
}
